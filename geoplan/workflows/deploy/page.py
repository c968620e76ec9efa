"""The report of `geoplan deploy`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.rasters.raster import Raster
from geoplan.io.sites.cell_table import COLUMNS
from geoplan.model import scales
from geoplan.planning.deployment.objectives import Measure
from geoplan.report import charts
from geoplan.report.distributions import rate_distribution, sinr_distribution, user_rates_mbps
from geoplan.report.layers import azimuths_deg, demand_layer, existing_layers, place_layers, ring
from geoplan.report.page import Figure, Listing, Page
from geoplan.report.servers import server_layer
from geoplan.report.webmap import RasterLayer, VectorLayer

#: As in summary.json.
Results = Mapping[str, Any]

_STOPS = {
    "target": "the target is met",
    "site-limit": "the site limit is reached",
    "budget": "the budget is spent",
    "no-candidates": "no candidate is left",
    "no-gain": "no further site helps",
}


def deployment_page(
    results: Results,
    measure: Measure,
    layers: Mapping[str, gpd.GeoDataFrame],
    rasters: Mapping[str, Raster],
) -> Page:
    before, after = rasters["before/sinr_db"], rasters["after/sinr_db"]
    change = replace(after, values=after.values - before.values)
    sites = _sites(layers["deployment"])
    return Page(
        title="Small-cell plan",
        figures=_figures(results),
        rasters=[
            RasterLayer("SINR after", after, scales.SINR),
            RasterLayer("SINR before", before, scales.SINR),
            RasterLayer("Change in SINR", change, scales.SINR_CHANGE),
            server_layer(
                rasters["after/best_server"],
                layers["cells"],
                layers["deployment"],
                name="Best server after",
            ),
            server_layer(rasters["before/best_server"], layers["cells"], name="Best server before"),
            demand_layer(rasters["users"]),
        ],
        vectors=[
            *place_layers(layers["candidates"], layers["excluded"], show=False),
            *existing_layers(layers["cells"]),
            VectorLayer("New sites", sites, ring(scales.VERMILLION, 8)),
        ],
        charts=[
            *_curves(results, measure),
            sinr_distribution({"Before": before, "After": after}, rasters["users"]),
            _rates(layers["cells"], layers["deployment"], rasters),
        ],
        listings=[
            _comparison(results["before"], results["after"]),
            *_other_users(results, measure),
            _ranking(sites, measure),
        ],
    )


def _rates(cells: pd.DataFrame, new: pd.DataFrame, rasters: Mapping[str, Raster]) -> charts.Chart:
    old, new = cells.set_index("cell_index"), new.set_index("cell_index")
    capacities_mbps = {
        "before": old["capacity_mbps"],
        "after": pd.concat([old["capacity_mbps_after"], new["capacity_mbps"]]),
    }
    rates_mbps = {
        when.capitalize(): user_rates_mbps(
            rasters[f"{when}/best_server"],
            rasters[f"{when}/spectral_efficiency"],
            rasters["users"],
            capacity_mbps,
        )
        for when, capacity_mbps in capacities_mbps.items()
    }
    return rate_distribution(rates_mbps, rasters["users"])


def _sites(deployment: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return one row per new site, with what a planner would want to read on the map."""
    users = deployment.groupby("rank")["users"].transform("sum").round(1)
    hidden = [name for name in COLUMNS if name != "site_id"]
    hidden += ["cost", "cell_index", "load", "capacity_mbps", "served_mbps"]
    sites = deployment.assign(users=users, azimuths_deg=azimuths_deg(deployment, ["rank"]))
    sites = sites.drop_duplicates("rank").drop(columns=hidden)
    return sites.assign(gain=sites["gain"].map("{:.4g}".format))


def _figures(results: Results) -> list[Figure]:
    def changed(label: str, name: str, unit: str, *, per: float = 1, digits: int = 0) -> Figure:
        old, new = results["before"][name] / per, results["after"][name] / per
        note = f"{old:,.{digits}f} → {new:,.{digits}f} {unit}"
        return Figure(label, f"{new / old - 1:+.1%}", note)

    return [
        Figure("New sites", f"{len(results['steps']):,}", _STOPS[results["stop"]]),
        changed("Capacity", "capacity_mbps", "Mbit/s"),
        changed("Served traffic", "served_mbps", "Mbit/s"),
        changed("Energy efficiency", "energy_efficiency_bit_per_j", "kbit/J", per=1e3, digits=1),
    ]


def _curves(results: Results, measure: Measure) -> list[charts.Chart]:
    steps = results["steps"]
    if not steps:
        return []
    values = np.array([steps[0]["value"] - steps[0]["gain"], *(step["value"] for step in steps)])
    power_w = np.array([results["before"]["power_w"], *(step["power_w"] for step in steps)])
    per_watt = values / power_w
    return [
        charts.by_site(title, "Change from today, %", 100 * (curve / curve[0] - 1))
        for title, curve in (
            (f"Gain in {measure.name}", values),
            (f"{measure.name.capitalize()} per watt", per_watt),
        )
    ]


def _comparison(before: Results, after: Results) -> Listing:
    def column(network: Results) -> dict[str, str]:
        return {
            "Capacity, Mbit/s": f"{network['capacity_mbps']:,.0f}",
            f"Served of {network['demand_mbps']:,.0f} Mbit/s": f"{network['served_mbps']:,.0f}",
            "Overloaded cells": f"{network['overloaded_cells']:,}",
            "Mean spectral efficiency, bit/s/Hz": f"{network['mean_spectral_efficiency']:.3f}",
            "SINR of the median user, dB": f"{network['sinr_db']['p50']:.1f}",
            "SINR of the worst 5 %, dB": f"{network['sinr_db']['p5']:.1f}",
            "Rate of the median user, Mbit/s": f"{network['rate_mbps']['p50']:.2f}",
            "Rate of the worst 5 %, Mbit/s": f"{network['rate_mbps']['p5']:.2f}",
            "Power at full load, kW": f"{network['power_w'] / 1e3:,.2f}",
        }

    old, new = column(before), column(after)
    return Listing(
        "Before and after",
        ("", "Before", "After"),
        [(label, old[label], new[label]) for label in old],
        caption="Capacity counts each cell that has a user, however few it has. Served traffic "
        "and user rates show what most users would notice.",
    )


def _other_users(results: Results, measure: Measure) -> list[Listing]:
    listings = []
    if scenarios := results["scenarios"]:
        rows = [
            (
                scenario["name"],
                f"{scenario['weight']:.0%}",
                *(f"{scenario[when][measure.field]:,.5g}" for when in ("before", "after")),
            )
            for scenario in scenarios
        ]
        title = f"{measure.name.capitalize()} by scenario, {measure.unit}"
        listings.append(Listing(title, ("Scenario", "Weight", "Before", "After"), rows))
    if sampled := results["sampled"]:
        rows = [
            (label, *(f"{sampled[f'{users}_{when}_mbps']:,.0f}" for when in ("before", "after")))
            for users, label in (("planned", "The users planned for"), ("fresh", "Fresh users"))
        ]
        caption = "A plan fitted to sampled users flatters itself. Trust the fresh users."
        header = ("", "Before", "After")
        listings.append(Listing("Capacity on sampled users, Mbit/s", header, rows, caption=caption))
    return listings


def _ranking(sites: gpd.GeoDataFrame, measure: Measure) -> Listing:
    rows = [
        (
            site.site_id,
            site.equipment + (" (forced)" if site.forced else ""),
            f"{site.geometry.x:.0f}, {site.geometry.y:.0f}",
            site.gain,
            f"{site.users:,.1f}",
        )
        for site in sites.itertuples()
    ]
    header = ("Site", "Equipment", "Easting, northing", f"Gain, {measure.unit}", "Users")
    caption = f"In the order chosen. Gain is the {measure.name} added to that of the sites above."
    return Listing(
        "New sites", header, rows, n_text=3, caption=caption, sites=sites["site_id"].tolist()
    )
