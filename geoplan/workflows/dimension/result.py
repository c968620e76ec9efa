"""The answer of `geoplan dimension`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.export.vector import with_positions
from geoplan.io.rasters.raster import Raster
from geoplan.model.units import percent
from geoplan.radio.metrics import NetworkFigures
from geoplan.radio.survey import Survey
from geoplan.workflows.dimension import figures
from geoplan.workflows.result import Result

if TYPE_CHECKING:
    from geoplan.report.page import Page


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
    before: NetworkFigures
    after: NetworkFigures | None
    deployment: gpd.GeoDataFrame
    allocation: pd.DataFrame
    candidates: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    serving_areas: gpd.GeoDataFrame
    #: By file name, such as "after/sinr_db".
    rasters: dict[str, Raster]
    _surveys: dict[str, Survey]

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
        proof = f", at most {percent(self.gap)} above the least possible" if self.gap else ""
        return (
            f"{macros:,} macro and {small:,} small {'cell' if small == 1 else 'cells'} carry "
            f"{carried}{self.demand_mbps:,.0f} Mbit/s for {self.cost:,.0f}"
            f"{' kWh' if self.unit == 'kWh' else ''} over "
            f"{self._scene.settings.dimension.years:g} years"
            f"{', the least possible' if self.gap == 0 else proof}. Under interference "
            f"{percent(self.served_under_interference_mbps / self.demand_mbps, 0)} of the demand "
            f"is served.{self._scene.caveat}"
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
        from geoplan.workflows.dimension.page import dimensioning_page

        return dimensioning_page(self._figures(), self._files().layers, self.rasters, self._surveys)
