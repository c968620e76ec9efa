"""The answer of `geoplan rollout`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.export.vector import with_positions
from geoplan.io.rasters.raster import Raster
from geoplan.model.units import money, percent
from geoplan.radio.metrics import NetworkFigures
from geoplan.workflows.points import Service
from geoplan.workflows.weak_spots import ResultWithSpots

if TYPE_CHECKING:
    from geoplan.report.page import Page

#: What one action of each kind is called.
NOUNS = {
    "tune": "tuned antenna",
    "carrier": "carrier",
    "small-cell": "small cell",
    "macro": "macro",
}


@dataclass(frozen=True)
class RolloutYear:
    """A year's network once its actions are done, and today's under the same demand."""

    year: int
    network: NetworkFigures
    doing_nothing: NetworkFigures
    is_met: bool
    #: What the year's actions cost to do.
    cost: float
    #: The year's rent, upkeep and electricity, beyond those of doing nothing.
    running_cost: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RolloutResult(ResultWithSpots):
    """The actions of each year, and the network after them."""

    _command = "rollout"
    today: NetworkFigures
    years: list[RolloutYear]
    #: What the actions cost to do; and, discounted to the first year, that and the running costs.
    cost: float
    present_cost: float
    #: `year`, `action`, `site_id` and `cost`, and what each builds or tunes.
    actions: gpd.GeoDataFrame
    #: `year`, `cell_id`, `parameter`, `before` and `after`.
    changes: pd.DataFrame
    #: The new cells, and the existing ones, as they are in the last year.
    deployment: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    #: By year, from 1: the cell table of the whole network, margin included.
    networks: dict[int, gpd.GeoDataFrame]
    #: By file name, such as "years/2/sinr_db". "after" is the last year.
    rasters: dict[str, Raster]
    _caveat: str

    @property
    def headline(self) -> str:
        last, n = self.years[-1], len(self.years)
        share, nothing = (
            percent(own.served_mbps / own.demand_mbps) for own in (last.network, last.doing_nothing)
        )
        served = f"{share} of {last.network.demand_mbps:,.0f} Mbit/s in year {n}"
        if self.actions.empty:
            return (
                f"Nothing is {'done' if self.shortfall else 'needed'}: the network serves {served}."
            )
        counts = self.actions["action"].value_counts()
        parts = [
            f"{counts[a]:,} {noun}{'s' * int(counts[a] > 1)}"
            for a, noun in NOUNS.items()
            if a in counts
        ]
        what = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        return (
            f"For {money(self.cost, self._currency)}, the network serves {served} ({nothing} if "
            f"nothing is done). That takes {what}. It then draws "
            f"{last.network.drawn_w / 1000:,.1f} kW in place of "
            f"{last.doing_nothing.drawn_w / 1000:,.1f}.{self._caveat}"
        )

    def _figures(self) -> dict[str, Any]:
        years = [asdict(year) for year in self.years]
        return {
            "currency": self._currency,
            "cost": self.cost,
            "present_cost": self.present_cost,
            "today": asdict(self.today),
            "years": [year.pop("network") | year for year in years],
            "actions": {name: int((self.actions["action"] == name).sum()) for name in NOUNS},
        }

    def _files(self) -> Files:
        layers = {"cells": self.cells, "deployment": self.deployment, "actions": self.actions}
        tables = {"actions": with_positions(self.actions), "changes": self.changes}
        networks = {f"network_{year}": network for year, network in self.networks.items()}
        return Files(layers, self.rasters, tables, self._overview, networks=networks)

    def _service(self, when: str | int | None) -> Service:
        last = len(self.years)
        when = self._when(when, "after", "before", *range(last + 1))
        if isinstance(when, str) or when in (0, last):
            return super()._service("before" if when in ("before", 0) else "after")
        return Service(self.rasters, self._servers("best_server"), f"years/{when}/")

    def _page(self) -> "Page":
        from geoplan.workflows.rollout.page import rollout_page

        return self._with_spots(
            rollout_page(self), f"Weak spots that remain in year {len(self.years)}"
        )
