"""The layers and tables that say what service a network gives, and on which carriers."""

from collections.abc import Mapping

import pandas as pd

from geoplan.io.rasters.raster import Raster
from geoplan.model import scales
from geoplan.model.channels import carrier_name
from geoplan.model.units import percent
from geoplan.report.page import Listing
from geoplan.report.webmap import RasterLayer

_LAYERS = {
    "throughput_mbps": ("Throughput", scales.THROUGHPUT),
    "indoor_throughput_mbps": ("Throughput indoors", scales.THROUGHPUT),
    "rsrp_dbm": ("RSRP", scales.RSRP),
    "rsrq_db": ("RSRQ", scales.RSRQ),
    "sinr_db": ("SINR", scales.SINR),
}
_MEASURES = {"rsrp_dbm": "RSRP of {:g} dBm", "throughput_mbps": "Throughput of {:g} Mbit/s"}
_BUSIEST, _MOST_LISTED = 10, 200


def service_layers(
    rasters: Mapping[str, Raster], *names: str, folder: str = "", title: str = "{}"
) -> list[RasterLayer]:
    """Return the layers of those of some rasters that a folder holds."""
    return [
        RasterLayer(title.format(_LAYERS[name][0]), rasters[folder + name], _LAYERS[name][1])
        for name in names
        if folder + name in rasters
    ]


def carrier_layers(
    rasters: Mapping[str, Raster], *names: str, folder: str = ""
) -> list[RasterLayer]:
    """Return layers for each carrier, if there are several."""
    folder += "carriers/"
    carriers = {name.split("/")[-2] for name in rasters if name.startswith(folder)}
    return [
        layer
        for mhz in sorted(carriers, key=float)
        for layer in service_layers(
            rasters, *names, folder=f"{folder}{mhz}/", title=f"{mhz} MHz: {{}}"
        )
        if len(carriers) > 1
    ]


def threshold_listing(tables: Mapping[str, pd.DataFrame]) -> list[Listing]:
    """Return the coverage of all carriers together, with columns for each named table."""
    overall = {name: table[table["carrier_mhz"].isna()] for name, table in tables.items()}
    columns = {
        f"{label} {name}".strip(): table[column].map(percent)
        for label, column in (("Area", "area_share"), ("People", "user_share"))
        for name, table in overall.items()
    }
    rows = list(zip(_labels(next(iter(overall.values()))), *columns.values(), strict=True))
    caption = "Each row takes everyone to be in that place. Throughput is at the busy hour."
    return [Listing("Coverage", ("At least", *columns), rows, caption=caption)] if rows else []


def carrier_listings(carriers: pd.DataFrame, thresholds: pd.DataFrame) -> list[Listing]:
    """Return what each carrier carries and whom it covers, if there are several."""
    if len(carriers) == 1:
        return []
    header = "Carrier", "Cells", "Served, Mbit/s", "Median load", "Overloaded", "Drawn, kW"
    rows = [
        (
            f"{carrier_name(c.carrier_mhz)} MHz {c.technology}",
            f"{c.cells:,}",
            f"{c.served_mbps:,.0f}",
            percent(c.median_load, 0),
            f"{c.overloaded_cells:,}",
            f"{c.drawn_w / 1e3:,.1f}",
        )
        for c in carriers.itertuples()
    ]
    caption = "Of the cells that stand in the area or serve it."
    listings = [Listing("Carriers", header, rows, caption=caption)]
    if own := {carrier_name(mhz): table for mhz, table in thresholds.groupby("carrier_mhz")}:
        shares = [table["user_share"].map(lambda s: percent(s, 0)) for table in own.values()]
        covered = list(zip(_labels(next(iter(own.values()))), *shares, strict=True))
        listings.append(Listing("People covered by each carrier, MHz", ("At least", *own), covered))
    return listings


def load_listing(cells: pd.DataFrame, when: str = "") -> Listing:
    """Return the overloaded cells or, if there are none, the busiest."""
    n_overloaded = int((cells["load"] > 1).sum())
    shown = cells.nlargest(min(n_overloaded, _MOST_LISTED) or _BUSIEST, "load")
    rows = [
        (
            c.cell_id,
            c.tier,
            carrier_name(c.frequency_mhz),
            f"{c.users:,.1f}",
            percent(c.load, 0),
            f"{c.served_mbps:,.1f}",
        )
        for c in shown.itertuples()
    ]
    caption = "Load is the airtime that a cell's users ask for. Above 100 % some traffic is lost."
    if n_overloaded > _MOST_LISTED:
        caption += f" These are the worst of {n_overloaded:,}; cells.geojson has them all."
    return Listing(
        f"{'Overloaded' if n_overloaded else 'Busiest'} cells {when}".strip(),
        ("Cell", "Tier", "MHz", "Users", "Load", "Served, Mbit/s"),
        rows,
        n_text=2,
        caption=caption,
        sites=shown["site_id"].tolist(),
    )


def _labels(thresholds: pd.DataFrame) -> list[str]:
    return [
        f"{_MEASURES[row.measure].format(row.threshold)} {row.place}".replace("-", "\N{MINUS SIGN}")
        for row in thresholds.itertuples()
    ]
