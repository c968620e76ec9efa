"""Reads counters' values as Mbit/s or as load, and sets aside those that cannot be."""

import pandas as pd

from geoplan.io.project.demand import CounterSource
from geoplan.io.tables.numerals import as_counts
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import words_of
from geoplan.io.traffic.counter_units import (
    PERCENT,
    SHARE,
    UNITS,
    Unit,
    period_in,
    unit_in,
)
from geoplan.model.errors import InputError, listing
from geoplan.model.notes import Notes

_WITH_UNIT = r"^([-+]?[\d.,' ]*\d)\s*([%A-Za-z][A-Za-z/]*)$"
#: A load with no unit is in per cent if it passes this. Between 1 and this it could be either.
_MOST_SHARE = 5
#: No cell passes these. The first is about 16 layers of 256-QAM, less their overhead.
_MOST_BIT_S_HZ, _MOST_LOAD = 100, 2


def read_values(
    rows: Table, source: CounterSource, given: Unit | None, spacing_min: float | None, notes: Notes
) -> tuple[pd.Series, bool, str]:
    """Return the values, NaN where unusable, whether they are loads, and their unit in words.

    The rows also hold their cells' `bandwidth_mhz`.
    """
    text = rows.text("value")
    parts = text.str.extract(_WITH_UNIT)
    bare = rows.with_frame(parts[0].fillna(text).to_frame("value"))
    values = bare.lenient_numbers("value", thousands=True)
    values = values.where(values.abs() < float("inf"))
    warn_of_rows(rows, values < 0, "negative values, which are left out", notes)
    values = values.mask(values < 0)
    # A row of a wide table holds many values, so the rows' numbers do not tell them apart.
    usable = bare.text("value").mask(values.isna()).reset_index(drop=True)
    mark, place = "," if rows.decimal_comma else ".", f"In {rows.key}, the value"
    values = as_counts(values.set_axis(usable.index), usable, mark, place, notes, of_people=False)
    values = values.set_axis(text.index)
    if not (values > 0).any():
        raise InputError(f"{rows.label}: it holds no traffic. Check {rows.key}.column.")

    heading = rows.frame["heading"].str.strip()
    said = parts[1].fillna(heading)
    units = {own: given or _unit(rows, own, values) for own in said[values.notna()].unique()}
    known = {own: unit for own, unit in units.items() if unit}
    if not known:
        of = f' of "{next(iter(units))}"' if any(units) else ""
        raise InputError(
            f"{rows.label}: the unit{of} is not stated, is unknown or could be bits or bytes. Set "
            f"{rows.key}.unit to such as {UNITS}."
        )
    unknown = f"values in an unknown unit ({listing(units.keys() - known)}), which are left out"
    warn_of_rows(rows, values.notna() & ~said.isin(known), unknown, notes)
    kinds = {unit.kind for unit in known.values()}
    names = " or ".join(sorted({unit.name for unit in known.values()}))
    if "load" in kinds and len(kinds) > 1:
        raise InputError(f"{rows.label}: it mixes {names}. Choose one with {rows.key}.where.")

    seconds = 1.0
    if "volume" in kinds:
        minutes = stated_period_min(rows, source) or _period_min(rows, spacing_min, names)
        seconds, names = 60 * minutes, f"{names} in {minutes:,g} minutes"
    sizes = {own: u.size / (seconds if u.kind == "volume" else 1) for own, u in known.items()}
    values = values * said.map(sizes).astype(float)
    most = _MOST_LOAD if "load" in kinds else _MOST_BIT_S_HZ * rows.frame["bandwidth_mhz"]
    values = _possible(rows, values, values > most, names, notes)
    if "load" in kinds:
        warn_of_rows(rows, values > 1.001, "loads above 100 %, which are taken as full", notes)
        return values.clip(upper=1), True, f"PRB utilisation as {names}"
    return values, False, names


def stated_period_min(rows: Table, source: CounterSource) -> float | None:
    return source.period_minutes or period_in(f"{source.unit} {rows.frame['heading'].iloc[0]}")


def _period_min(rows: Table, spacing_min: float | None, units: str) -> float:
    """Take the time between rows, if counters are kept by it. Others may be hours picked out."""
    if spacing_min and (spacing_min <= 60 or spacing_min == 1440):
        return spacing_min
    apart = f", and rows {spacing_min:,g} minutes apart may be samples" if spacing_min else ""
    raise InputError(
        f"{rows.label}: it does not say how long its {units} were counted over{apart}. Set "
        f"{rows.key}.period_minutes: 60 for an hour, or 1440 for a day."
    )


def _possible(
    rows: Table, values: pd.Series, is_beyond: pd.Series, units: str, notes: Notes
) -> pd.Series:
    if is_beyond.sum() > (values > 0).sum() / 2:
        raise InputError(
            f"{rows.label}: as {units}, most values are more than their cells' channels could "
            f"carry. Check {rows.key}.unit and period_minutes, and the cells' bandwidths."
        )
    what = "values beyond what the cell's channel could carry, which are left out"
    warn_of_rows(rows, is_beyond, what, notes)
    return values.mask(is_beyond)


def warn_of_rows(rows: Table, is_bad: pd.Series, what: str, notes: Notes) -> None:
    """Count some values, and name their cells and rows."""
    if len(bad := rows.frame[is_bad.to_numpy()]):
        notes.warn(
            f"{rows.key} has {what}: {len(bad):,}, for {listing(bad['name'].unique())} "
            f"({rows.row_word} {listing(bad.index.unique().sort_values())})."
        )


def _unit(rows: Table, said: str, values: pd.Series) -> Unit | None:
    unit, most = unit_in(said), values.max()
    if unit is None and "utilisation" in words_of(said):
        is_prb = "rb" in words_of(said)
        return SHARE if most <= 1 else PERCENT if is_prb and _MOST_SHARE < most <= 100 else None
    if unit is PERCENT and most <= 1 and said != "%":
        raise InputError(
            f'{rows.label}: "{said}" never passes 1, so it could be a share that a spreadsheet '
            f'shows in per cent. Set {rows.key}.unit to "share" or "%".'
        )
    return unit
