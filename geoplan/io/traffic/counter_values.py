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


def read_values(
    rows: Table, source: CounterSource, given: Unit | None, spacing_min: float | None, notes: Notes
) -> tuple[pd.Series, bool, str]:
    """Return the values, NaN where unusable, whether they are loads, and their unit in words."""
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
        minutes = source.period_minutes or period_in(f"{source.unit} {heading.iloc[0]}")
        if not (minutes := minutes or spacing_min):
            raise InputError(
                f"{rows.label}: it does not say how long its {names} were counted over. Set "
                f"{rows.key}.period_minutes: 60 for an hour, or 1440 for a day."
            )
        seconds, names = 60 * minutes, f"{names} in {minutes:,g} minutes"
    sizes = {own: u.size / (seconds if u.kind == "volume" else 1) for own, u in known.items()}
    values = values * said.map(sizes).astype(float)
    if "load" in kinds:
        warn_of_rows(rows, values > 1.001, "loads above 100 %, which are taken as full", notes)
        return values.clip(upper=1), True, f"PRB utilisation as {names}"
    return values, False, names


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
