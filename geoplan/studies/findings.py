"""What a study reports: each published figure beside ours, and what we had to assume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from geoplan.compute import progress

#: By name, each figure's published value and ours. NaN is a figure that a seed lacks.
Figures = dict[str, tuple[str, float]]


@dataclass(frozen=True)
class Finding:
    """One figure. Ours is measured once for each seed."""

    figure: str
    paper: str
    mean: float
    median: float
    least: float
    most: float


@dataclass(frozen=True)
class Study:
    """A paper's figures beside ours."""

    name: str
    paper: str
    #: The seeds are 0 to this less one.
    seeds: int
    findings: list[Finding]
    #: What the paper does not state.
    assumed: Sequence[str]
    #: What was chosen to match the paper.
    fitted: Sequence[str]


@dataclass(frozen=True)
class Experiment:
    """How to run a study."""

    paper: str
    #: From a seed to its figures.
    measure: Callable[[int], Figures]
    seeds: int
    assumed: Sequence[str]
    fitted: Sequence[str] = ()

    def run(self, name: str, seeds: int | None) -> Study:
        runs, seeds = [], seeds or self.seeds
        with progress.task(f"Reproducing {name}", seeds) as advance:
            for seed in range(seeds):
                runs.append(self.measure(seed))
                advance()
        findings = []
        for figure, (published, _) in runs[0].items():
            values = np.array([run[figure][1] for run in runs])
            if np.isnan(values).any():
                figure += f" ({np.isfinite(values).sum()} seeds)"
            if len(values := values[~np.isnan(values)]):
                spread = (float(of(values)) for of in (np.mean, np.median, np.min, np.max))
                findings.append(Finding(figure, published, *spread))
        return Study(name, self.paper, seeds, findings, self.assumed, self.fitted)
