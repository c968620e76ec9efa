"""Which antennas may be tuned and how far, by the keys of [tune] and the site file's columns."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.sites.cell_table import TUNING_LIMITS, is_assumed
from geoplan.model.arrays import Bools, Floats
from geoplan.model.cells import Cells
from geoplan.model.errors import InputError, listing, suggest
from geoplan.model.units import angle_between_deg
from geoplan.planning.tuning.antennas import AZIMUTH, BIAS, POWER, TILT, Antenna, Knob
from geoplan.scene.cells import mast_places
from geoplan.scene.scene import Scene
from geoplan.scene.tuning.changes import COLUMNS, NAMES

_ASSUMED = {
    "tilt": {
        "min_tilt_deg": "Electrical tilt can go down to {:g} degrees",
        "max_tilt_deg": "Electrical tilt can go up to {:g} degrees",
    },
    "azimuth": {"max_turn_deg": "An antenna can turn by {:g} degrees either way"},
    "power": {
        "max_power_cut_db": "Power can fall by {:g} dB",
        "max_power_rise_db": "Power can rise by {:g} dB",
    },
    "bias": {
        "min_bias_db": "Bias can go down to {:g} dB",
        "max_bias_db": "Bias can go up to {:g} dB",
    },
}
#: A search's time and memory grow with the square of their number.
MOST_ANTENNAS = 600
#: Carriers whose azimuths differ by less are on one antenna.
_SAME_WAY_DEG = 2.5


def stated_limits(scene: Scene) -> pd.DataFrame:
    """Return those of the limits, and `locked`, that the site file has, for each cell."""
    rows = scene.own_rows
    found = {
        name: rows.numbers(name, *TUNING_LIMITS[name]) for name in TUNING_LIMITS if rows.find(name)
    }
    if column := rows.find("locked", "lock", "is_locked"):
        found["locked"] = rows.flags(column)
    return pd.DataFrame({name: own.to_numpy() for name, own in found.items()}, scene.cells.index)


def antennas_of(scene: Scene, table: gpd.GeoDataFrame, cells: Cells) -> list[Antenna]:
    """Return the antennas that have a knob.

    `table` holds the scene's cells, and then any that could join their antennas, each with the
    limits of the row in `like`. `cells` starts with the same, as the links have them.
    """
    like, n = table.get("like", table.index), len(table)
    stated = stated_limits(scene).reindex(like).set_axis(table.index)
    is_sector, is_free = ~np.isnan(cells.grid_azimuth_deg[:n]), _free(scene, table, stated)
    tilts = is_sector & (scene.settings.radio.antennas == "3d") | (cells.antenna_file[:n] != "")
    can_move = {TILT: tilts, AZIMUTH: is_sector, POWER: True, BIAS: True}
    choices = {
        parameter: _choices(scene, table, stated, parameter, is_free & can_move[parameter])
        for parameter, name in NAMES.items()
        if name in scene.settings.tune.change
    }
    antennas = []
    for mast in _masts(table, is_sector):
        for own in mast:
            knobs = [
                Knob(parameter, np.array([cell]), found[cell])
                for parameter, found in choices.items()
                for cell in own
                if parameter != AZIMUTH
            ]
            if AZIMUTH in choices:  # as far as every carrier may go
                turns = sorted((choices[AZIMUTH][cell] for cell in own), key=len)[0]
                knobs.append(Knob(AZIMUTH, own, turns))
            siblings = [other[0] for other in mast if other is not own and is_sector[other[0]]]
            if knobs := [knob for knob in knobs if len(knob.choices) > 1]:
                antennas.append(Antenna(own, knobs, np.array(siblings, np.int64)))
    return antennas


def refuse_too_many(scene: Scene, antennas: Sequence[Antenna]) -> None:
    if (n_free := sum(own.cells[0] < len(scene.cells) for own in antennas)) > MOST_ANTENNAS:
        raise InputError(
            f"tune: {n_free:,} antennas are too many to tune at once (the limit is "
            f"{MOST_ANTENNAS}). Lower area.region_cells to plan by regions, or lock the rest with "
            "the column locked."
        )


def why_nothing(scene: Scene, cells: Cells) -> str:
    """Return why no antenna has a knob, and the remedy."""
    table, change = scene.cells, scene.settings.tune.change
    if not table["in_area"].any():
        return "no cell stands in the area, and those outside it are locked. Widen the area"
    if not (is_free := _free(scene, table, stated_limits(scene))).any():
        return "every cell in the area is locked. Free some in tune.locked or the column locked"
    if {"tilt", "azimuth"} >= set(change):
        if scene.settings.radio.reads_rasters and scene.settings.radio.rasters_include_antenna:
            return "the rasters hold the antennas' patterns. Give rasters of path loss alone"
        if np.isnan(cells.grid_azimuth_deg[: len(table)][is_free]).all():
            return (
                "the area's cells are omnis, which have no tilt or azimuth. Give their azimuths, "
                'or set tune.change = ["power", "bias"]'
            )
        if change == ["tilt"] and scene.settings.radio.antennas == "flat":
            return 'flat antennas have no tilt. Set radio.antennas = "3d", or format = 2'
    return f"the limits leave {listing(change)} no other whole value. Widen them in [tune]"


def note_limits(scene: Scene) -> None:
    settings, stated = scene.settings.tune, stated_limits(scene)
    for name in settings.change:
        sentences = {key: text for key, text in _ASSUMED[name].items() if key not in stated}
        scene.notes.assume_defaults(settings, "tune", sentences)


def _free(scene: Scene, table: gpd.GeoDataFrame, stated: pd.DataFrame) -> Bools:
    names, register = scene.settings.tune.locked, scene.sites.table.frame
    known = {name for own in (register, scene.cells) for name in (*own["cell_id"], *own["site_id"])}
    for name in names:
        if name not in known:
            near = [*scene.cells["site_id"].unique(), *scene.cells["cell_id"]]
            raise InputError(
                f'tune.locked: there is no cell or site "{name}". {suggest(name, near)}'
            )
    is_locked = table["cell_id"].isin(names) | table["site_id"].isin(names)
    if "locked" in stated:
        is_locked |= stated["locked"].eq(True)
    return np.asarray(table["in_area"] & ~is_locked)


def _choices(
    scene: Scene, table: gpd.GeoDataFrame, stated: pd.DataFrame, parameter: int, is_free: Bools
) -> list[Floats]:
    """Return each cell's differences from today that end on whole numbers within its limits."""
    settings, today = scene.settings.tune, table[COLUMNS[parameter]].fillna(0).to_numpy()

    def limit(name: str) -> Floats:
        own = stated.get(name, pd.Series(np.nan, table.index))
        return np.asarray(own.fillna(getattr(settings, name)), float)

    if parameter == AZIMUTH:
        low, high = today - limit("max_turn_deg"), today + limit("max_turn_deg")
    elif parameter == POWER:
        low, high = today - limit("max_power_cut_db"), today + limit("max_power_rise_db")
    else:
        least, most = (
            f"{end}_{'tilt_deg' if parameter == TILT else 'bias_db'}" for end in ("min", "max")
        )
        low, high = limit(least), limit(most)
        for name, is_beyond in ((least, today < low), (most, today > high)):
            _refuse_beyond(scene, stated, name, COLUMNS[parameter], is_beyond & is_free)
        low, high = np.minimum(low, today), np.maximum(high, today)

    # A register's powers are seldom whole dBm, so they move by whole decibels.
    start = today if parameter == POWER else today.round()
    steps = np.arange(-200, 201) * (settings.turn_step_deg if parameter == AZIMUTH else 1)
    found = [np.zeros(1)] * len(table)
    for cell in np.flatnonzero(is_free):
        value = start[cell] + steps
        within = (value >= low[cell] - 1e-9) & (value <= high[cell] + 1e-9)
        within &= (parameter != AZIMUTH) | ((steps != 0) & (steps != -180))
        found[cell] = np.union1d((value[within] - today[cell]).round(9), [0.0])
    return found


def _refuse_beyond(
    scene: Scene, stated: pd.DataFrame, name: str, column: str, is_beyond: Bools
) -> None:
    """Refuse a stated limit that excludes today's value. A default one widens to hold it."""
    cells, rows = scene.cells, scene.own_rows
    is_beyond = is_beyond[: len(cells)] & ~is_assumed(cells, column).to_numpy()
    is_own = stated[name].notna().to_numpy()[: len(cells)] if name in stated else is_beyond & False
    remedy = "Widen the limit, or lock the cell"
    rows.refuse(is_beyond & is_own, name, f"excludes today's {column}. {remedy}")
    if name in scene.settings.tune.model_fields_set and is_beyond.any():
        beyond = cells[is_beyond]
        found = (
            f"{cell} ({value:g})"
            for cell, value in zip(beyond["cell_id"], beyond[column], strict=True)
        )
        raise InputError(
            f"tune.{name}: {getattr(scene.settings.tune, name):g} excludes today's {column} of "
            f"{listing(found)}. {remedy}s in tune.locked."
        )


def _masts(table: gpd.GeoDataFrame, is_sector: Bools) -> list[list[np.ndarray]]:
    """Return, for each mast in the area, the cells of each of its antennas."""
    azimuth_deg, masts = table["azimuth_deg"].fillna(0).to_numpy(), []
    for rows in mast_places(table).groupby(["x", "y"]).indices.values():
        ways: list[list[int]] = []
        for cell in rows[is_sector[rows]]:
            off_deg = [
                float(angle_between_deg(azimuth_deg[cell], azimuth_deg[way[0]])) for way in ways
            ]
            if off_deg and min(off_deg) < _SAME_WAY_DEG:
                ways[int(np.argmin(off_deg))].append(cell)
            else:
                ways.append([cell])
        ways.sort(key=lambda way: azimuth_deg[way[0]])
        masts.append([np.array(own) for own in (*ways, rows[~is_sector[rows]]) if len(own)])
    return masts
