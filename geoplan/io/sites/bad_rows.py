"""Sets aside the refused rows of a site database, and gives an account of them."""

from pathlib import Path

import pandas as pd

from geoplan.io.sites.sheet import Sheet
from geoplan.model.errors import RowsError, listing
from geoplan.model.notes import Notes

_ACCOUNT = ["file", "row", "reason"]


def set_aside(sheets: list[Sheet], error: RowsError, skipped: list[pd.DataFrame]) -> list[Sheet]:
    """Return the sheets without the refused rows, which are added to `skipped`."""
    rows = list(error.reasons)
    sheet = next((s for s in sheets if s.table.label == error.label), None)
    if sheet is None or len(rows) == len(sheet.table.frame):
        raise error
    own = pd.DataFrame(sheet.table.frame.loc[rows]).drop(columns=list(sheet.source.columns))
    own = own.astype("str").rename(columns={name: f"own_{name}" for name in _ACCOUNT})
    file = sheet.source.file
    name = file.as_posix() if isinstance(file, Path) else error.label
    account = pd.DataFrame({"file": name, "row": rows, "reason": error.reasons.values()}, rows)
    skipped.append(account.join(own))
    return [sheet.without(rows) if other is sheet else other for other in sheets]


def account_of(skipped: list[pd.DataFrame], notes: Notes) -> pd.DataFrame:
    """Return the rows that were set aside as one table, and warn of them."""
    if not skipped:
        return pd.DataFrame(columns=_ACCOUNT)
    account = pd.concat(skipped).sort_values(["file", "row"], ignore_index=True)
    for file, rows in account.groupby("file"):
        notes.warn(
            f"Rows of {file} were set aside, {len(rows):,} in all: {listing(rows['row'])}. "
            f"In the first, {rows['reason'].iloc[0]}."
        )
    return account
