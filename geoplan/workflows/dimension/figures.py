"""The tables, layers and figures that a dimensioned network reports."""

from collections import Counter
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan.io.project.planners import DimensionSettings
from geoplan.io.sites.cell_table import COLUMNS
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.dimensioning.problem import Plan
from geoplan.scene.equipment import new_site_ids
from geoplan.scene.scene import Scene
from geoplan.workflows.dimension.offer import Offer

_REMEDIES = {
    "weak-signal": "too weak a signal (offer nearer sites, or lower min_spectral_efficiency)",
    "no-macro": "no macro over the small cells in reach (add macro_sites, or raise macro_cover_m)",
    "congestion": "too little bandwidth or power (offer more sites, or a wider channel)",
}


@dataclass(frozen=True)
class TierFigures:
    """What the chosen sites of one tier cost over the years, and what they carry."""

    tier: str
    sites: int
    new_sites: int
    capex: float
    #: Operation and maintenance.
    opex: float
    electricity: float
    cost: float
    energy_kwh: float
    served_mbps: float


def ranked_sites(offer: Offer, chosen: Bools, gain: Floats) -> gpd.GeoDataFrame:
    """Return the chosen candidates by `rank`, from the one whose `gain` in Mbit/s is greatest."""
    sites = offer.sites.assign(gain=gain)[chosen]
    sites = sites.iloc[np.argsort(-sites["gain"].round(6).to_numpy(), kind="stable")]
    return sites.assign(rank=np.arange(len(sites)) + 1)


def deployment_table(scene: Scene, offer: Offer, sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the chosen sites' cells, indexed as in the offer. They share each site's costs."""
    rank = sites["rank"].reindex(offer.candidate).set_axis(offer.cells.index).dropna()
    cells = offer.cells.loc[rank.sort_values(kind="stable").index]
    candidate = offer.candidate[cells.index]
    own, by_site = sites.loc[candidate].set_axis(cells.index), cells.groupby(candidate)
    is_old = own["existing"]
    site_id = pd.Series(new_site_ids(scene, own["rank"]), cells.index, dtype="str")
    cell_id = site_id + "-" + (by_site.cumcount() + 1).astype("str")
    cells = cells.assign(
        cell_id=cells["cell_id"].where(is_old, cell_id),
        site_id=cells["site_id"].where(is_old, site_id),
        operator=scene.cells["operator"].iloc[0],
        technology=cells["technology"].fillna(""),
    )
    costs = own[["capex", "opex_per_year", "energy_kwh", "cost"]]
    parts = [
        cells[COLUMNS],
        own[["rank", "equipment", "gain", "existing"]],
        costs.div(by_site["tier"].transform("size"), axis=0),
        own["candidate_id"],
        offer.mounts.loc[candidate].set_axis(cells.index),
    ]
    return gpd.GeoDataFrame(pd.concat(parts, axis=1), geometry=cells.geometry)


def tier_figures(sites: gpd.GeoDataFrame, settings: DimensionSettings) -> list[TierFigures]:
    def figures(tier: str) -> TierFigures:
        own = sites[sites["tier"] == tier]
        return TierFigures(
            tier=tier,
            sites=len(own),
            new_sites=int((~own["existing"]).sum()),
            capex=float(own["capex"].sum()),
            opex=float(own["opex_per_year"].sum() * settings.years),
            electricity=float(own["energy_kwh"].sum() * settings.price_per_kwh),
            cost=float(own["cost"].sum()),
            energy_kwh=float(own["energy_kwh"].sum()),
            served_mbps=float(own["gain"].sum()),
        )

    return [figures("macro"), figures("small")]


def allocation_table(
    plan: Plan, sector: Ints, deployment: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame
) -> pd.DataFrame:
    links = plan.allocation
    columns = {
        "cell_id": deployment["cell_id"].loc[sector[links.cell, links.node]].array,
        "node_id": nodes["node_id"].array[links.node],
        "bandwidth_mhz": links.bandwidth_mhz,
        "power_w": links.power_w,
        "rate_mbps": links.rate_mbps,
    }
    return pd.DataFrame(columns).iloc[np.lexsort((links.cell, links.node))].reset_index(drop=True)


def node_layer(nodes: gpd.GeoDataFrame, plan: Plan, sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Add what each node gets, the `rank` of the site that gives it most, and any `reason`."""
    links = pd.DataFrame(vars(plan.allocation)).sort_values("rate_mbps", kind="stable")
    main = links.groupby("node")["cell"].last().map(sites["rank"])
    return nodes.assign(
        served_mbps=np.minimum(plan.allocation.served_mbps(len(nodes)), nodes["demand_mbps"]),
        rank=main.reindex(nodes.index).astype("Int64"),
        reason=pd.array(plan.reason, "str"),
    )


def serving_areas(
    area: shapely.Geometry, nodes: gpd.GeoDataFrame, deployment: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """Return, for each site, the part of the area nearest to the nodes that it mainly serves."""
    nodes = nodes.sort_values("served_mbps", ascending=False, kind="stable")
    nodes = nodes[~nodes.get_coordinates().round(2).duplicated()]
    # Distant corners close every node's polygon, even that of a lone node.
    corners = shapely.get_coordinates(area.envelope.buffer(area.envelope.length).envelope)[:4]
    points = shapely.multipoints(np.concatenate([nodes.get_coordinates(), corners]))
    tiles = shapely.get_parts(shapely.voronoi_polygons(points, ordered=True))[: len(nodes)]
    merged = nodes[["rank", "geometry"]].set_geometry(tiles, crs=nodes.crs).dissolve("rank")
    sites = deployment.drop_duplicates("rank")[["rank", "site_id", "tier", "frequency_mhz", "gain"]]
    sites = sites[sites["rank"].isin(merged.index)].reset_index(drop=True)
    # Buffering by nothing drops the lines that clipping can leave.
    shapes = merged.geometry.loc[sites["rank"].to_numpy()].intersection(area).buffer(0)
    return gpd.GeoDataFrame(sites, geometry=shapes.array)


def shortfall(nodes: gpd.GeoDataFrame) -> str | None:
    """Return how much demand cannot be met and why, if any."""
    reasons = Counter(filter(None, nodes["reason"]))
    if not reasons:
        return None
    lost_mbps = (nodes["demand_mbps"] - nodes["served_mbps"]).sum()
    causes = "; ".join(f"{n:,} with {_REMEDIES[reason]}" for reason, n in reasons.most_common())
    return (
        f"{lost_mbps:,.4g} of {nodes['demand_mbps'].sum():,.5g} Mbit/s is not carried, at "
        f"{reasons.total():,} of {len(nodes):,} nodes: {causes}. They are in the layer unserved."
    )
