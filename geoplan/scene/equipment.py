"""Resolves the equipment that a project names, and lays it out as cells."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.sites.cell_table import COLUMNS
from geoplan.model.arrays import Floats, Ints
from geoplan.model.equipment import PRESETS, TYPICAL, Equipment
from geoplan.model.errors import InputError, listing, suggest
from geoplan.scene.scene import Scene

#: For split spectrum: the first of these that the network does not use.
_SPARE_CARRIERS_MHZ = (2600, 2300, 2100, 1900)

#: The table of the project file whose spectrum and bias apply.
Question = Literal["deploy", "dimension"]


def resolve_equipment(scene: Scene, name: str, key: str, table: Question = "deploy") -> Equipment:
    """Return the preset or the project's own equipment of this name, with its carrier settled."""
    own = scene.settings.equipment.get(name)
    if own is None and name not in PRESETS:
        known = [*PRESETS, *scene.settings.equipment]
        raise InputError(f'{key}: there is no equipment "{name}". {suggest(name, known)}')
    given = own.model_dump(exclude_none=True) if own else {}
    preset = given.pop("preset", name if name in PRESETS else None)
    if preset is not None and preset not in PRESETS:
        raise InputError(f'equipment.{name}.preset: no "{preset}". {suggest(preset, PRESETS)}')
    base = PRESETS[preset] if preset else TYPICAL[given.get("tier", "small")]
    taken = {k: v for k, v in asdict(base).items() if v is not None and k not in given}
    if table == "deploy":  # it counts no running costs, so assumes none
        taken.pop("opex_per_year", None)
    scene.notes.assume(f"{name} has {listing(f'{k} = {v}' for k, v in taken.items())}.")

    rules, kit = getattr(scene.settings, table), replace(base, **given)
    bias_db = rules.bias_db if kit.tier == "small" else 0
    return replace(
        kit,
        bias_db=bias_db if kit.bias_db is None else kit.bias_db,
        frequency_mhz=kit.frequency_mhz or _frequency_mhz(scene, kit, table),
        bandwidth_mhz=kit.bandwidth_mhz or scene.settings.radio.bandwidth_mhz,
    )


def cells_of(
    sites: gpd.GeoSeries, kits: Sequence[Equipment], kit: Ints, heights_m: Floats
) -> gpd.GeoDataFrame:
    """Return the unnamed cells of `kits[kit[i]]` at `sites[i]`, each indexed by its site's i.

    An antenna is as near its equipment's height as the range `heights_m[i]` allows.
    """
    table = pd.DataFrame(map(asdict, kits))
    table = table.astype(dict.fromkeys(table.columns.drop(["tier", "sectors"]), float))
    site = np.repeat(np.arange(len(sites)), table["sectors"].to_numpy()[kit])
    cells = table.iloc[kit[site]].set_axis(site)
    is_sector, sector = cells["sectors"] > 1, cells.groupby(level=0).cumcount()
    cells = cells.assign(
        azimuth_deg=(360 * sector / cells["sectors"]).where(is_sector),
        height_m=np.clip(cells["height_m"].to_numpy(), *heights_m[site].T),
        tilt_deg=0.0,
        electrical_tilt_deg=np.nan,
        antenna=is_sector.map({True: "sector", False: "omni"}),
        eirp_dbm=cells["tx_power_dbm"] + cells["antenna_gain_dbi"],
        max_power_w=cells["max_power_w"] / cells["sectors"],
        always_on=False,
        assumed="",
    )
    columns = [name for name in COLUMNS if name in cells]
    return gpd.GeoDataFrame(cells[columns], geometry=sites.array[site])


def new_site_ids(scene: Scene, ranks: Iterable[int]) -> list[str]:
    """Name new sites by rank, apart from those of any earlier plan that is now built."""
    prefix = "new"
    while scene.cells["site_id"].str.startswith(prefix).any():
        prefix += "+"
    return [f"{prefix}-{rank:03d}" for rank in ranks]


def _frequency_mhz(scene: Scene, kit: Equipment, table: Question) -> float:
    """Return a new cell's carrier. Under split spectrum only small cells get their own."""
    rules, in_use = getattr(scene.settings, table), scene.cells["frequency_mhz"]
    is_split = rules.spectrum == "split"
    if is_split and kit.tier == "small":
        if rules.frequency_mhz in set(in_use[scene.cells["tier"] == "macro"]):
            raise InputError(
                f"{table}.frequency_mhz: the macros use {rules.frequency_mhz:g} MHz, so that is "
                'not split spectrum. Choose another, or set spectrum = "shared".'
            )
        spare = (mhz for mhz in _SPARE_CARRIERS_MHZ if mhz not in set(in_use))
        frequency_mhz = rules.frequency_mhz or next(spare, in_use.max() + 100)
        scene.notes.assume(f"A carrier at {frequency_mhz:g} MHz is free for the new small cells.")
        return float(frequency_mhz)
    if rules.frequency_mhz and not is_split:
        if rules.frequency_mhz not in set(in_use):
            scene.notes.warn(
                f"No existing cell is on {rules.frequency_mhz:g} MHz, so the new cells share "
                f"spectrum with none. Check {table}.frequency_mhz."
            )
        return float(rules.frequency_mhz)
    commonest_mhz = float(in_use.mode().iloc[0])
    if in_use.nunique() > 1:
        scene.notes.assume(f"New cells share the commonest carrier, {commonest_mhz:g} MHz.")
    return commonest_mhz
