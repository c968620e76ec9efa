"""What is the cheapest network that carries this demand?"""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.project import Project, load_project
from geoplan.io.raster import Raster
from geoplan.io.vector import with_positions
from geoplan.model.arrays import Ints
from geoplan.model.demand import Demand
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures, Network
from geoplan.workflows import dimension_figures as figures
from geoplan.workflows.dimension_nodes import demand_nodes
from geoplan.workflows.dimension_offer import Offer
from geoplan.workflows.dimension_problem import cost_problem
from geoplan.workflows.gis_files import Files
from geoplan.workflows.network import (
    Snapshot,
    counted_cells,
    receiver_of,
    snapshot,
    users_raster,
    with_figures,
)
from geoplan.workflows.result import Result
from geoplan.workflows.scene import Scene

if TYPE_CHECKING:
    from geoplan.report.page import Page

#: A plan that carries less than this share of its traffic under interference earns a warning.
_WELL_SHORT = 0.95


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DimensionResult(Result):
    """The chosen sites, what they cost, and how far from the least that can be."""

    _command = "dimension"
    #: The one that was used, which for "auto" is the one it chose.
    method: str
    #: Of `cost` and `lower_bound`: "currency", or "kWh" when energy is minimised.
    unit: str
    cost: float
    lower_bound: float
    demand_mbps: float
    served_mbps: float
    breakdown: list[figures.TierFigures]
    #: Today's network, and the plan, on the full SINR field. A plan with no site has none.
    before: Network
    after: Network | None
    deployment: gpd.GeoDataFrame
    allocation: pd.DataFrame
    candidates: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    serving_areas: gpd.GeoDataFrame
    #: By file name, such as "after/sinr_db".
    rasters: dict[str, Raster]

    @property
    def gap(self) -> float | None:
        """The share by which the cost exceeds its lower bound; None if that bound is nothing."""
        if self.cost <= self.lower_bound * (1 + 1e-9):
            return 0.0
        return self.cost / self.lower_bound - 1 if self.lower_bound > 0 else None

    @property
    def served_under_interference_mbps(self) -> float:
        return self.after.served_mbps if self.after else 0.0

    @property
    def unserved(self) -> gpd.GeoDataFrame:
        """The nodes whose demand is not met in full."""
        return self.nodes[self.nodes["reason"] != ""]

    @property
    def headline(self) -> str:
        if self.after is None:
            return "No candidate can carry any of the demand."
        macros, small = (tier.sites for tier in self.breakdown)
        carried = f"{self.served_mbps:,.0f} of " if self.shortfall else ""
        proof = f", at most {self.gap:.1%} above the least possible" if self.gap else ""
        return (
            f"{macros:,} macro and {small:,} small {'cell' if small == 1 else 'cells'} carry "
            f"{carried}{self.demand_mbps:,.0f} Mbit/s for {self.cost:,.0f}"
            f"{' kWh' if self.unit == 'kWh' else ''} over "
            f"{self._scene.settings.dimension.years:g} years"
            f"{', the least possible' if self.gap == 0 else proof}. Under interference "
            f"{self.served_under_interference_mbps / self.demand_mbps:.0%} of the demand is served."
        )

    def _figures(self) -> dict[str, Any]:
        names = ("method", "unit", "cost", "lower_bound", "gap", "demand_mbps", "served_mbps")
        return {name: getattr(self, name) for name in names} | {
            "served_under_interference_mbps": self.served_under_interference_mbps,
            "candidates": len(self.candidates),
            "nodes": len(self.nodes),
            "unserved_nodes": len(self.unserved),
            "breakdown": [asdict(tier) for tier in self.breakdown],
            "before": asdict(self.before),
            "after": self.after and asdict(self.after),
        }

    def _files(self) -> Files:
        names = ["cells", "candidates", "deployment", "nodes", "serving_areas"]
        names += ["unserved"] if self.shortfall else []
        tables = {"deployment": with_positions(self.deployment), "allocation": self.allocation}
        return Files({name: getattr(self, name) for name in names}, self.rasters, tables)

    def _page(self) -> "Page":
        from geoplan.report.dimensioning import dimensioning_page

        return dimensioning_page(self._figures(), self._files().layers, self.rasters)


def dimension(project: str | Path | None = None, **tables: Any) -> DimensionResult:
    """Choose the sites that carry the demand at least cost. The arguments are those of `coverage`.

    Demand that cannot be met is no error: the result holds a partial plan, and its `shortfall`.
    """
    return run(load_project(project, tables))


def run(project: Project) -> DimensionResult:
    scene = Scene.read(project)
    settings = scene.settings.dimension
    nodes, demand = demand_nodes(scene)
    offer = Offer.gather(scene)
    problem, sector = cost_problem(scene, offer, nodes)
    plan = plan_network(
        problem, settings.method, solver=settings.solver, time_limit_s=settings.time_limit_s
    )

    sites = figures.ranked_sites(offer, plan)
    deployment = figures.deployment_table(scene, offer, sites)
    allocation = figures.allocation_table(plan, sector, deployment, nodes)
    nodes = figures.node_layer(nodes, plan, sites)
    served_mbps = float(nodes["served_mbps"].sum())

    counted = counted_cells(scene, offer.today)
    before = snapshot(scene, offer.today, float(scene.cells["max_power_w"][counted].sum()), demand)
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
    field = SignalField(offer.today.links, scene.pixels.points, receiver_of(scene), on)
    after = snapshot(scene, field, float(deployment["max_power_w"].sum()), demand)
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
