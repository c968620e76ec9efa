"""From a project to the answer of `geoplan dimension`."""

from dataclasses import fields

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.project.file import Project
from geoplan.model.arrays import Ints
from geoplan.model.demand import Demand
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures
from geoplan.scene.evaluation import (
    Snapshot,
    snapshot,
    with_figures,
)
from geoplan.scene.radio import counted_cells, papers_scene, serving_cells
from geoplan.scene.rasters import users_raster
from geoplan.scene.scene import Scene
from geoplan.workflows.dimension import figures
from geoplan.workflows.dimension.nodes import demand_nodes
from geoplan.workflows.dimension.offer import Offer
from geoplan.workflows.dimension.result import DimensionResult
from geoplan.workflows.dimension.setup import cost_problem

#: A plan that carries less than this share of its traffic under interference earns a warning.
_WELL_SHORT = 0.95


def run(project: Project) -> DimensionResult:
    deadline = Deadline(project.settings.dimension.time_limit_s)
    scene = papers_scene(project, "dimension")
    settings = scene.settings.dimension
    nodes, demand = demand_nodes(scene)
    offer = Offer.gather(scene)
    problem, offered, sector = cost_problem(scene, offer, nodes, deadline)
    searched = problem if offered.all() else problem.only(offered)
    plan = plan_network(searched, settings.method, solver=settings.solver, deadline=deadline)
    plan = plan.among(problem, offered)
    if plan.lower_bound < plan.cost or settings.solver == "barrier":
        deadline.warn(scene.notes, "dimension.time_limit_s", settings.time_limit_s)

    sites = figures.ranked_sites(offer, plan)
    deployment = figures.deployment_table(scene, offer, sites)
    allocation = figures.allocation_table(plan, sector, deployment, nodes)
    nodes = figures.node_layer(nodes, plan, sites)
    served_mbps = float(nodes["served_mbps"].sum())

    counted = counted_cells(scene, serving_cells(offer.today, scene.pixels))
    before = snapshot(scene, offer.today, counted, demand)
    cells = scene.cells.assign(counted=counted, chosen=scene.cells.index.isin(deployment.index))
    rasters, after = {"users": users_raster(scene, demand)}, None
    if len(deployment):
        after = _under_interference(scene, offer, deployment, demand, served_mbps)
        rasters |= {f"after/{name}": raster for name, raster in after.rasters.items()}
        deployment = with_figures(deployment, after.cells)
    cells = _with_after(with_figures(cells, before.cells), _switched_on(offer, deployment), after)
    return DimensionResult(
        _scene=scene,
        shortfall=figures.shortfall(nodes),
        method=plan.method,
        unit="currency" if settings.minimise == "cost" else "kWh",
        cost=float(plan.cost),
        lower_bound=float(plan.lower_bound),
        demand_mbps=problem.total_mbps,
        served_mbps=served_mbps,
        breakdown=figures.tier_figures(sites, settings),
        before=before.network,
        after=after.network if after else None,
        deployment=deployment.reset_index(drop=True),
        allocation=allocation,
        candidates=offer.sites.drop(columns="kept").assign(chosen=plan.chosen),
        cells=cells,
        nodes=nodes,
        serving_areas=figures.serving_areas(scene.area, nodes, deployment),
        rasters=rasters,
        _surveys={"Plan": after.survey} if after else {},
    )


def _switched_on(offer: Offer, deployment: gpd.GeoDataFrame) -> Ints:
    """Return the plan's cells and then the margin's, which is their order in best_server.tif."""
    return np.concatenate([deployment.index.to_numpy(np.int64), np.flatnonzero(offer.distant)])


def _with_after(cells: gpd.GeoDataFrame, on: Ints, after: Snapshot | None) -> gpd.GeoDataFrame:
    """Give today's cells that stay on their figures, and their raster values, under the plan."""
    slots = pd.Series(range(len(on)), on, dtype="Int64")
    names = [figure.name for figure in fields(CellFigures)]
    found = pd.DataFrame(vars(after.cells) if after else None, on, names, dtype=float)
    return cells.assign(cell_index=slots.reindex(cells.index)).join(found.add_suffix("_after"))


def _under_interference(
    scene: Scene, offer: Offer, deployment: gpd.GeoDataFrame, demand: Demand, planned_mbps: float
) -> Snapshot:
    """Evaluate the plan's cells, and those of the margin, on the full SINR field."""
    on = _switched_on(offer, deployment)
    field = SignalField(offer.today.links, scene.pixels.points, offer.today.model, on)
    after = snapshot(scene, field, np.arange(len(on)) < len(deployment), demand)
    served_mbps = after.network.served_mbps
    if served_mbps < _WELL_SHORT * planned_mbps:
        scene.notes.warn(
            f"Under interference, with each user on the strongest cell, the plan carries "
            f"{served_mbps:,.0f} of the {planned_mbps:,.0f} Mbit/s that it was made for. For a "
            "safer plan, raise dimension.snr_gap_db or the group distances. Where macros are "
            "overloaded, dimension.bias_db moves users onto the small cells."
        )
    if (by_margin_mbps := after.cells.served_mbps[len(deployment) :].sum()) > 0.05 * served_mbps:
        scene.notes.warn(
            f"Under interference, {by_margin_mbps:,.0f} Mbit/s goes by cells in the margin that "
            "the plan does not pay for, and whose own users are not modelled."
        )
    return after
