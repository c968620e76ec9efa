"""Finds positions that lie far from all the others, and guesses how they got there."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from geoplan.io.geometry.crs import WGS84, apart_m, transformed
from geoplan.io.tables.table import Table
from geoplan.model.arrays import Floats
from geoplan.model.errors import RowsError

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
