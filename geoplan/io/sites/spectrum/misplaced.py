"""Finds the channel numbers in a column of frequencies, by the bands beside them."""

from collections.abc import Mapping

import pandas as pd

from geoplan.io.sites.layouts import Column
from geoplan.io.sites.spectrum.bands import channel_mhz, fits_band, in_band_named
from geoplan.io.sites.spectrum.names import band_name, technology_in
from geoplan.io.tables.table import Table
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

_RASTERS = ("LTE", "NR", "UMTS")


def with_channels_apart(
    table: Table, columns: Mapping[str, Column], notes: Notes
) -> tuple[Table, Mapping[str, Column]]:
    """Read as a channel each number that is no frequency of its row's band, but a channel of it."""
    column = columns.get("frequency_mhz")
    if column is None or "band" not in columns or column.is_mapped or "frequency_unit" in columns:
        return table, columns
    said = {f: table.text(columns[f].name) for f in ("band", "technology") if f in columns}
    rows = pd.DataFrame(said).reindex(columns=["band", "technology"]).astype("str").fillna("")
    rows["number"] = table.lenient_numbers(column.name, thousands=True).fillna(-1)
    kind = rows.groupby(list(rows), sort=False).ngroup().to_numpy()
    verdicts = [_verdict(*row) for row in rows.drop_duplicates().to_numpy()]
    is_frequency, is_channel = pd.DataFrame(verdicts).to_numpy(bool)[kind].T
    if column.unit not in (None, "mhz") or not (is_channel & ~is_frequency).any():
        return table, columns
    # 1850 is both in band 3, and is what the rest of its column is.
    if (is_frequency & ~is_channel).any():
        is_channel = is_channel & ~is_frequency
    notes.warn(
        f'In {table.key}, "{column.name}" is read as a channel number in {table.row_word}s '
        f"{listing(rows.index[is_channel])}, as it holds channels of their bands that are no "
        f"frequencies there. If it is in MHz, set {table.key}.columns = {{ frequency_mhz = "
        f'"{column.name}" }}.'
    )
    own = columns.get("channel", Column(f"{column.name} as a channel"))
    numbers = rows["number"].where(is_channel).astype("Int64").astype("str")
    apart = {
        column.name: table.text(column.name).mask(is_channel),
        own.name: table.text(own.name).fillna(numbers),
    }
    return table.with_frame(table.frame.assign(**apart)), {**columns, "channel": own}


def _verdict(band: str, technology: str, number: float) -> tuple[bool, bool]:
    """Return whether a number is a frequency of a band, and whether it is a channel of it."""
    name = band_name(band)
    named = technology_in(technology) or name.technology
    channels = [channel_mhz(number, raster) for raster in ([named] if named else _RASTERS)]
    is_channel = any(in_band_named(mhz, each) for mhz in channels for each in name.choices_mhz)
    return any(fits_band(number, each) for each in name.choices_mhz), is_channel and number > 0
