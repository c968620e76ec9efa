"""The answer of `geoplan tune`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.rasters.raster import Raster
from geoplan.model.units import percent
from geoplan.planning.deployment.objectives import Measure
from geoplan.planning.tuning.aim import AIMS, AimName
from geoplan.radio.metrics import NetworkFigures
from geoplan.radio.survey import Survey
from geoplan.workflows.result import records
from geoplan.workflows.weak_spots import ResultWithSpots

if TYPE_CHECKING:
    from geoplan.report.page import Page


@dataclass(frozen=True)
class TuneStep:
    """An antenna, and the objective's measure once it and those before it are changed."""

    rank: int
    site_id: str
    gain: float
    value: float


@dataclass(frozen=True)
class TuneTrial:
    """Today's network and the tuned one, on shadowing and demand that the search did not see."""

    before: NetworkFigures
    after: NetworkFigures


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TuneResult(ResultWithSpots):
    """The changes to make, and the network before and after them."""

    _command = "tune"
    before: NetworkFigures
    after: NetworkFigures
    #: The one that was tuned for, which is never "auto".
    objective: AimName
    #: `rank`, `cell_id`, `parameter`, `before` and `after`. An antenna's rows share a rank.
    changes: pd.DataFrame
    steps: list[TuneStep]
    trials: list[TuneTrial]
    #: The antennas that could change, and those whose change did not survive the checks.
    n_tunable: int
    n_left_out: int
    #: As tuned, with each one's figures before and after, and the `rank` of its change.
    cells: gpd.GeoDataFrame
    #: The cell table of the whole network as tuned, margin included.
    network: gpd.GeoDataFrame
    #: As `coverage` gives them, with `when`: "before" or "after".
    thresholds: pd.DataFrame
    #: By file name, such as "after/sinr_db".
    rasters: dict[str, Raster]
    _caveat: str
    _surveys: dict[str, Survey]

    @property
    def gain(self) -> float:
        """The change in the objective's measure, as a share of today's. A saving is negative."""
        return self._gain(self.before, self.after)

    @property
    def unseen_gains(self) -> list[float]:
        """The same in each of the trials."""
        return [self._gain(trial.before, trial.after) for trial in self.trials]

    @property
    def headline(self) -> str:
        before, after, n = self.before, self.after, len(self.steps)
        if not n:
            why = "survives the checks" if self.n_left_out else "within the limits would help"
            return f"No change is made: none {why}. Today {self._served(before)}."
        aim = f"Tuning {n:,} of {self.n_tunable:,} antennas changes {self._measure.name} by "
        aim += percent(self.gain, signed=True)
        if gains := self.unseen_gains:
            aim += f" as planned; expect {range_of(gains)}. That is the gain on shadowing and "
            aim += "demand that the search did not see"
        served = f"{self._served(after)} (today {before.served_mbps:,.0f})"
        return f"{aim}. As planned, {served}.{self._caveat}"

    @property
    def _measure(self) -> Measure:
        return AIMS[self.objective]

    def _gain(self, before: NetworkFigures, after: NetworkFigures) -> float:
        old, new = (getattr(each, self._measure.field) for each in (before, after))
        return float((new - old) / (old or 1))

    @staticmethod
    def _served(network: NetworkFigures) -> str:
        return f"the network serves {network.served_mbps:,.0f} of {network.demand_mbps:,.0f} Mbit/s"

    def _figures(self) -> dict[str, Any]:
        return {
            "before": asdict(self.before),
            "after": asdict(self.after),
            "objective": self.objective,
            "measure": self._measure.field,
            "gain": self.gain,
            "unseen_gains": self.unseen_gains,
            "tunable": self.n_tunable,
            "left_out": self.n_left_out,
            "steps": [asdict(step) for step in self.steps],
            "trials": [asdict(trial) for trial in self.trials],
            "thresholds": records(self.thresholds),
        }

    def _files(self) -> Files:
        tables = {"changes": self.changes, "thresholds": self.thresholds}
        return Files(
            {"cells": self.cells},
            self.rasters,
            tables,
            self._overview,
            networks={"network": self.network},
        )

    def _page(self) -> "Page":
        from geoplan.workflows.tune.page import tuning_page

        return self._with_spots(tuning_page(self))


def range_of(gains: list[float]) -> str:
    """Write the least and the greatest of some gains, or one figure if they read the same."""
    return " to ".join(dict.fromkeys(percent(own, signed=True) for own in (min(gains), max(gains))))
