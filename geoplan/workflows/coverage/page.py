"""The report of `geoplan coverage`."""

from collections.abc import Mapping

import geopandas as gpd

from geoplan.io.rasters.raster import Raster
from geoplan.model import scales
from geoplan.radio.metrics import NetworkFigures
from geoplan.report.distributions import rate_distribution, sinr_distribution, user_rates_mbps
from geoplan.report.layers import demand_layer, existing_layers
from geoplan.report.page import Figure, Listing, Page
from geoplan.report.servers import server_layer
from geoplan.report.webmap import RasterLayer

_BUSIEST = 10


def coverage_page(
    network: NetworkFigures, cells: gpd.GeoDataFrame, rasters: Mapping[str, Raster]
) -> Page:
    users, server, most_loaded = (
        rasters["users"],
        rasters["best_server"],
        cells.nlargest(_BUSIEST, "load"),
    )
    capacity_mbps = cells.set_index("cell_index")["capacity_mbps"]
    rates_mbps = user_rates_mbps(server, rasters["spectral_efficiency"], users, capacity_mbps)
    busiest = [
        (c.cell_id, c.tier, f"{c.users:,.1f}", f"{c.load:.0%}", f"{c.served_mbps:,.1f}")
        for c in most_loaded.itertuples()
    ]
    return Page(
        title="Coverage today",
        figures=[
            Figure(
                "Demand served",
                f"{network.served_mbps / network.demand_mbps:.0%}",
                f"overloaded cells: {network.overloaded_cells}",
            ),
            Figure(
                "Median SINR",
                f"{network.sinr_db.p50:.1f} dB",
                f"worst 5 % of users: {network.sinr_db.p5:.1f} dB",
            ),
            Figure(
                "Capacity",
                f"{network.capacity_mbps:,.0f} Mbit/s",
                f"median user: {network.rate_mbps.p50:.2f} Mbit/s",
            ),
            Figure(
                "Energy efficiency",
                f"{network.energy_efficiency_bit_per_j / 1e3:,.1f} kbit/J",
                f"drawing {network.power_w / 1e3:,.1f} kW",
            ),
        ],
        rasters=[
            RasterLayer("SINR", rasters["sinr_db"], scales.SINR),
            RasterLayer("Received power", rasters["rx_power_dbm"], scales.RX_POWER),
            server_layer(server, cells),
            demand_layer(users),
        ],
        vectors=existing_layers(cells),
        charts=[
            sinr_distribution({"Today": rasters["sinr_db"]}, users),
            rate_distribution({"Today": rates_mbps}, users),
        ],
        listings=[
            Listing(
                "Busiest cells",
                ("Cell", "Tier", "Users", "Load", "Served, Mbit/s"),
                busiest,
                n_text=2,
                caption="Load is the airtime that a cell's users ask for. Above 100 % some of "
                "their traffic is lost.",
                sites=most_loaded["site_id"].tolist(),
            )
        ],
    )
