"""What a study reports: each published figure beside ours, its charts, and what we assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

#: Ends the name of every figure and curve that rests on a value chosen to match its paper.
FITTED = " (fitted)"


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
class Plot:
    """The frame of a chart."""

    #: Its file's stem.
    name: str
    title: str
    x_label: str
    y_label: str
    #: By curve, the points (x, y) that the paper's text gives.
    published: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    over_seeds: Literal["mean", "median"] = "mean"
    #: A point needs a value in every seed, and not just in most.
    needs_every_seed: bool = False
    is_log_x: bool = False
    is_log_y: bool = False


@dataclass(frozen=True)
class Curve:
    """Our mean or median over the seeds, where most of them have a value."""

    label: str
    x: list[float]
    y: list[float]


@dataclass(frozen=True)
class Graph:
    """A chart, as numbers."""

    plot: Plot
    curves: list[Curve]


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
    #: What does not reproduce, with its likely cause.
    differs: Sequence[str] = ()
    graphs: Sequence[Graph] = ()
