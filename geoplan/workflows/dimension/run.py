"""From a project to the answer of `geoplan dimension`."""

from dataclasses import dataclass, fields
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.model.arrays import Bools, totals
from geoplan.model.demand import Demand
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.network.planner import plan_under_interference
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures
from geoplan.scene.evaluation import Snapshot, snapshot, with_figures
from geoplan.scene.network_table import network_table
from geoplan.scene.radio import counted_cells, note_convergence, serving_cells
from geoplan.scene.rasters import users_raster
from geoplan.scene.scene import Scene
from geoplan.scene.weak.spots import Evaluated
from geoplan.scene.whatif.papers import papers_scene
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.dimension import figures, losses, notes
from geoplan.workflows.dimension.network_setup import by_carrier, network_problem
from geoplan.workflows.dimension.nodes import demand_nodes
from geoplan.workflows.dimension.offer import Offer
from geoplan.workflows.dimension.result import DimensionResult
from geoplan.workflows.dimension.setup import cost_problem
from geoplan.workflows.points import Service


@dataclass(frozen=True)
class _Built:
    """A plan's network: its field, which slots' power counts, and its evaluation."""

    field: SignalField
    counted: Bools
    snapshot: Snapshot


def run(variant: Variant) -> DimensionResult:
    settings = variant.settings.dimension
    deadline = Deadline(settings.time_limit_s)
    if settings.model == "network":
        return _under_network_model(by_carrier(variant.scene()), deadline)
    return _interference_free(papers_scene(variant, "dimension"), deadline)


def _under_network_model(scene: Scene, deadline: Deadline) -> DimensionResult:
    settings = scene.settings.dimension
    nodes, demand = demand_nodes(scene)
    offer = Offer.gather(scene, demand)
    notes.note_network(scene)
    problem = network_problem(scene, offer, demand)
    plan = plan_under_interference(problem, settings.method, deadline)
    deadline.warn(scene.notes, "dimension.time_limit_s", settings.time_limit_s)
    draft, field = plan.draft, plan.draft.state.field
    note_convergence(scene, loads.balance(field, demand))

    sites = figures.ranked_sites(offer, draft.chosen, problem.option_mbps(draft))
    counted = np.ones(len(offer.cells), np.bool_)
    counted[: len(scene.cells)] = counted_cells(scene, serving_cells(offer.today, scene.pixels))
    counted = counted[field.cell_at] | serving_cells(field, scene.pixels)
    after = snapshot(scene, field, counted, demand)
    rank = sites["rank"].reindex(offer.candidate[field.cell_at]).to_numpy(float)
    nodes = losses.node_layer(scene, nodes, demand, field, after.cells.load, rank)
    shortfall = losses.shortfall(nodes, settings.target)
    if not shortfall and draft.carried_mbps < (settings.target - 1e-6) * problem.demand_mbps:
        scene.notes.warn(
            f"The plan reaches its target only because cells outside the area serve "
            f"{draft.excess_mbps:,.0f} Mbit/s more than today, and their own users are not "
            "modelled. Offer more sites near the boundary, or widen the area."
        )
    return _result(
        scene,
        offer,
        demand,
        figures.deployment_table(scene, offer, sites),
        sites,
        nodes,
        _Built(field, counted, after),
        shortfall=shortfall,
        method=plan.method,
        cost=draft.cost,
        lower_bound=plan.lower_bound,
        demand_mbps=after.network.demand_mbps,
        served_mbps=after.network.served_mbps,
        outside_mbps=float(draft.cell_mbps[problem.outside].sum()),
        outside_today_mbps=problem.outside_mbps,
    )


def _interference_free(scene: Scene, deadline: Deadline) -> DimensionResult:
    settings = scene.settings.dimension
    nodes, demand = demand_nodes(scene)
    offer = Offer.gather(scene, demand)
    notes.note_interference_free(scene)
    problem, offered, sector = cost_problem(scene, offer, nodes, deadline)
    searched = problem if offered.all() else problem.only(offered)
    plan = plan_network(searched, settings.method, solver=settings.solver, deadline=deadline)
    plan = plan.among(problem, offered)
    if plan.lower_bound < plan.cost or settings.solver == "barrier":
        deadline.warn(scene.notes, "dimension.time_limit_s", settings.time_limit_s)

    gain = totals(plan.allocation.cell, plan.allocation.rate_mbps, len(offer.sites))
    sites = figures.ranked_sites(offer, plan.chosen, gain)
    deployment = figures.deployment_table(scene, offer, sites)
    nodes, built = figures.node_layer(nodes, plan, sites), None
    served_mbps = float(nodes["served_mbps"].sum())
    if len(deployment):
        on = np.concatenate([deployment.index.to_numpy(np.int64), np.flatnonzero(offer.distant)])
        field = SignalField(offer.today.links, scene.pixels.points, offer.today.model, on)
        counted = np.arange(len(on)) < len(deployment)
        built = _Built(field, counted, snapshot(scene, field, counted, demand))
        notes.warn_of_interference(scene, built.snapshot.cells.served_mbps, counted, served_mbps)
    return _result(
        scene,
        offer,
        demand,
        deployment,
        sites,
        nodes,
        built,
        shortfall=figures.shortfall(nodes),
        method=plan.method,
        cost=float(plan.cost),
        lower_bound=float(plan.lower_bound),
        demand_mbps=problem.total_mbps,
        served_mbps=served_mbps,
        allocation=figures.allocation_table(plan, sector, deployment, nodes),
    )


def _result(
    scene: Scene,
    offer: Offer,
    demand: Demand,
    deployment: gpd.GeoDataFrame,
    sites: gpd.GeoDataFrame,
    nodes: gpd.GeoDataFrame,
    built: _Built | None,
    **own: Any,
) -> DimensionResult:
    """Add what both models report to a model's own figures."""
    settings = scene.settings.dimension
    counted = counted_cells(scene, serving_cells(offer.today, scene.pixels))
    before = snapshot(scene, offer.today, counted, demand)
    cells = scene.cells.assign(counted=counted, chosen=scene.cells.index.isin(deployment.index))
    cells = with_figures(cells, before.cells)
    rasters, network, after = {"users": users_raster(scene, demand)}, None, _by_cell(built)
    if built:
        rasters |= {f"after/{name}": raster for name, raster in built.snapshot.rasters.items()}
        network = _network(scene, deployment, built)
        deployment = deployment.join(after)
    slots = after.pop("cell_index").astype("Int64").reindex(cells.index)
    return DimensionResult(
        _scene=scene,
        _evaluated=Evaluated(scene, built.field, demand, built.snapshot.cells) if built else None,
        model=settings.model,
        unit="currency" if settings.minimise == "cost" else "kWh",
        breakdown=figures.tier_figures(sites, settings),
        before=before.network,
        after=built.snapshot.network if built else None,
        deployment=deployment.reset_index(drop=True),
        network=network,
        candidates=offer.sites.drop(columns="kept").assign(
            chosen=offer.sites.index.isin(sites.index)
        ),
        cells=cells.assign(cell_index=slots).join(after.add_suffix("_after")),
        nodes=nodes,
        serving_areas=figures.serving_areas(scene.area, nodes, deployment),
        rasters=rasters,
        _surveys={"Plan": built.snapshot.survey} if built else {},
        _today=Service.of(before.rasters, scene.cells),
        **own,
    )


def _by_cell(built: _Built | None) -> pd.DataFrame:
    """Return the raster value and the figures of each cell that is on, by its row in the offer."""
    if built is None:
        names = ["cell_index", *(figure.name for figure in fields(CellFigures))]
        return pd.DataFrame(columns=names, dtype=float)
    on = built.field.cell_at
    return pd.DataFrame({"cell_index": np.arange(len(on)), **vars(built.snapshot.cells)}, on)


def _network(scene: Scene, deployment: gpd.GeoDataFrame, built: _Built) -> gpd.GeoDataFrame:
    counted = pd.Series(built.counted, built.field.cell_at)
    stays = scene.cells[scene.cells.index.isin(counted.index)]
    if len(stays) < len(scene.cells) and not (scene.settings.area.file or scene.settings.area.box):
        scene.notes.assume(
            "The area is drawn around today's sites. network.csv has fewer, so state this area "
            "when you evaluate it (area.file, area.bounds)."
        )
    new = deployment[~deployment["existing"]].sort_index()
    return network_table(
        scene,
        stays.assign(counted=counted.reindex(stays.index)),
        new,
        built.field,
        built.snapshot.serving,
    )
