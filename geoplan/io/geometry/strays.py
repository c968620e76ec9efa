"""Finds positions that lie far from all the others, and guesses how they got there."""

from collections.abc import Iterator, Sequence
from typing import Any

import geopandas as gpd
import numpy as np

from geoplan.io.geometry.crs import WGS84, apart_m, transformed
from geoplan.io.tables.table import Table
from geoplan.model.arrays import Floats
from geoplan.model.errors import InputError, RowsError, listing
from geoplan.model.notes import Notes

#: The spread is the radius that holds this share of the rows.
_BULK = 0.75
#: A stray is this many spreads from the middle. A country's remote islands are within about 30.
_SPREADS = 100
#: Or this many, if it would lie among the others with its axes swapped.
_SPREADS_IF_SWAPPED = 10
_NEAREST_STRAY_M = 500_000
#: The radius of a town's network.
_TOWN_M = 50_000
#: A smaller share of rows cannot outvote the rest about where the decimal point goes.
_FEWEST_WITNESSES = 0.1
#: Mirrored groups that are nearer may be two real towns, on either side of Greenwich.
_NEAREST_MIRROR_M = 100_000
_AXES = ("longitude", "latitude")


def refuse_strays(table: Table) -> None:
    """Refuse the rows of a located table that are far from all the others."""
    if len(table.frame) < 2:
        return
    places = transformed(table.frame.bounds.to_numpy()[:, :2], table.frame.crs, WGS84)
    table.refuse(
        ~np.isfinite(places).all(axis=1),
        None,
        f"its position has no place in {table.frame.crs.name}. Check it, and {table.key}.crs",
    )
    _refuse_slipped_decimals(table, places)
    middle = np.median(places, axis=0)
    away_m = apart_m(places, middle)
    spread_m = float(np.quantile(away_m, _BULK, method="lower"))
    near_m = max(2 * spread_m, _TOWN_M)
    swapped = apart_m(places[:, ::-1], middle) < near_m
    spreads = np.where(swapped, _SPREADS_IF_SWAPPED, _SPREADS)
    bad = away_m > np.maximum(spreads * spread_m, _NEAREST_STRAY_M)
    complaints = []
    for place, distance_m in zip(places[bad], away_m[bad], strict=True):
        causes = (cause for cause, fixed in _repairs(place) if apart_m(fixed, middle) < near_m)
        remedy = next(causes, f"Correct it, or leave it out with {table.key}.where")
        complaints.append(
            f"longitude {place[0]:.8g}, latitude {place[1]:.8g} is {distance_m / 1000:,.0f} km "
            f"from most other rows. {remedy}"
        )
    refuse_each(table, bad, complaints)


def check_mirrored(table: Table, area: gpd.GeoSeries | None, notes: Notes) -> None:
    """Refuse two groups of rows that mirror each other, unless the area says which is right."""
    places = transformed(table.frame.bounds.to_numpy()[:, :2], table.frame.crs, WGS84)
    if not np.isfinite(places).all():
        return
    for cause, side, images in (
        ("the latitude's sign", places[:, 1] < 0, places * [1, -1]),
        ("the longitude's sign", places[:, 0] < 0, places * [-1, 1]),
        ("both signs", places[:, 0] < 0, -places),
        ("the order of longitude and latitude", places[:, 0] < places[:, 1], places[:, ::-1]),
    ):
        fewer = side if side.mean() <= 0.5 else ~side
        if fewer.mean() < _FEWEST_WITNESSES:
            continue
        middle = np.median(places[~fewer], axis=0)
        spread_m = max(np.max(apart_m(places[~fewer], middle)), _TOWN_M / 5)
        gap_m = np.min(apart_m(places[fewer], middle)) - spread_m
        is_image = apart_m(np.median(images[fewer], axis=0), middle) < max(spread_m, _TOWN_M)
        if not is_image or gap_m < max(_NEAREST_MIRROR_M, 2 * spread_m):
            continue
        groups = " and ".join(
            f"{table.row_word}s {listing(table.frame.index[rows])} (near longitude "
            f"{places[rows][0, 0]:.4g}, latitude {places[rows][0, 1]:.4g})"
            for rows in (fewer, ~fewer)
        )
        sentence = (
            f"two groups of positions mirror each other: {groups}. They differ in {cause}, and "
            "either may be the wrong one. Correct it"
        )
        if gap_m < _NEAREST_STRAY_M:
            notes.warn(f"In {table.key}, {sentence}, unless they are two towns.")
        elif area is None:
            raise InputError(f"{table.label}: {sentence}, or choose with {table.key}.where.")
        else:
            here = area.representative_point().to_crs(WGS84).get_coordinates().to_numpy()[0]
            is_nearer = np.min(apart_m(places[fewer], here)) < apart_m(middle, here)
            complaint = f"its position mirrors those in the area. Check {cause}"
            table.refuse(~fewer if is_nearer else fewer, None, complaint)
        return


def refuse_each(table: Table, bad: Any, complaints: Sequence[str]) -> None:
    """Refuse rows as `Table.refuse` does, each with a complaint of its own."""
    try:
        table.refuse(bad, None, complaints[0] if complaints else "")
    except RowsError as error:
        rows = table.frame.index[np.asarray(bad)].tolist()
        error.reasons = dict(zip(rows, complaints, strict=True))
        raise


def _refuse_slipped_decimals(table: Table, places: Floats) -> None:
    """Refuse rows, even a majority, that a tenfold coordinate would bring into the others' town."""
    for axis, name in enumerate(_AXES):
        size = np.abs(places[:, axis])
        small = size < size.max() / 3
        if not 0 < small.mean() <= 1 - _FEWEST_WITNESSES:
            continue
        fixed = places.copy()
        fixed[small, axis] *= 10
        in_town = apart_m(fixed, np.median(places[~small], axis=0)) < _TOWN_M
        if in_town.all() and apart_m(fixed[small], places[small]).min() > _NEAREST_STRAY_M:
            complaints = [
                f"{name} {value:.8g} seems to have a slipped decimal point: {10 * value:.8g} "
                "would put it beside the other rows. Correct it, or them"
                for value in places[small, axis]
            ]
            refuse_each(table, small, complaints)


def _repairs(place: Floats) -> Iterator[tuple[str, Floats]]:
    yield "They seem to be swapped", place[::-1]
    yield "Both seem to have the wrong sign", -place
    for name, is_axis in zip(_AXES, np.eye(2, dtype=bool), strict=True):
        yield f"The {name} seems to have the wrong sign", np.where(is_axis, -place, place)
        for factor in (10, 0.1):
            fixed = np.where(is_axis, factor * place, place)
            yield f"The {name} seems to have a slipped decimal point", fixed
