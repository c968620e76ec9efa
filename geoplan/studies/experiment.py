"""Runs a study on each seed, and sums the runs up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoplan.compute import progress
from geoplan.studies.findings import Curve, Finding, Graph, Plot, Study


class _Value(NamedTuple):
    published: str
    ours: float
    weight: float


@dataclass
class Run:
    """What one seed measured. NaN is a value that it lacks."""

    seed: int
    values: dict[str, _Value] = field(default_factory=dict)
    plots: dict[str, Plot] = field(default_factory=dict)
    #: By the plot's name, the curve's label and x.
    points: dict[str, dict[str, dict[float, float]]] = field(default_factory=dict)

    def figure(self, name: str, ours: float, published: str = "", *, weight: float = 1) -> None:
        """Record a figure. A ratio weighted by its denominator gives the ratio of the means."""
        self.values[name] = _Value(published, float(ours), weight)

    def curve(self, plot: Plot, label: str, x: ArrayLike, y: ArrayLike) -> None:
        self.plots[plot.name] = plot
        points = zip(*(np.asarray(axis, float).tolist() for axis in (x, y)), strict=True)
        self.points.setdefault(plot.name, {})[label] = dict(points)

    def __getitem__(self, name: str) -> float:
        return self.values[name].ours


@dataclass(frozen=True)
class Experiment:
    """How to run a study."""

    paper: str
    #: Fills in one seed's run. What is slow may be left out of the later seeds.
    measure: Callable[[Run], None]
    seeds: int
    assumed: Sequence[str]
    fitted: Sequence[str] = ()
    differs: Sequence[str] = ()

    def run(self, name: str, seeds: int | None) -> Study:
        runs = [Run(seed) for seed in range(seeds or self.seeds)]
        with progress.task(f"Reproducing {name}", len(runs)) as advance:
            for run in runs:
                self.measure(run)
                advance()
        findings = [found for figure in runs[0].values if (found := _finding(figure, runs))]
        graphs = [_graph(plot, runs) for plot in runs[0].plots.values()]
        notes = self.assumed, self.fitted, self.differs
        return Study(name, self.paper, len(runs), findings, *notes, graphs)


def _finding(name: str, runs: Sequence[Run]) -> Finding | None:
    values = [run.values[name] for run in runs if name in run.values and not np.isnan(run[name])]
    if not values:
        return None
    published, ours, weights = zip(*values, strict=True)
    if len(values) < len(runs):
        name += f" ({len(values)} seed{'s' * (len(values) > 1)})"
    spread = np.average(ours, weights=weights), np.median(ours), min(ours), max(ours)
    return Finding(name, published[0], *map(float, spread))


def _graph(plot: Plot, runs: Sequence[Run]) -> Graph:
    typical, curves = np.mean if plot.over_seeds == "mean" else np.median, []
    for label in runs[0].points[plot.name]:
        seeds = [own[label] for run in runs if label in (own := run.points.get(plot.name, {}))]
        points = {}
        for x in sorted(set().union(*seeds)):
            known = [y for own in seeds if not np.isnan(y := own.get(x, np.nan))]
            if len(known) >= (len(seeds) if plot.needs_every_seed else len(seeds) // 2 + 1):
                points[x] = float(typical(known))
        curves.append(Curve(label, list(points), list(points.values())))
    return Graph(plot, curves)
