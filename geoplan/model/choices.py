"""The named choices of a project file. They stand apart so that reading one loads no engine."""

from typing import Literal

ModelName = Literal["3gpp-36.814", "3gpp-38.901", "cost231-hata", "itu-p1812", "rasters"]
Environment = Literal["urban", "metropolitan", "suburban", "rural"]
Sight = Literal["mixed", "los", "nlos"]
Walls = Literal["low-loss", "high-loss"]

ObjectiveName = Literal["energy-efficiency", "area-spectral-efficiency", "served-traffic"]

DimensionMethod = Literal["auto", "local-search", "exact", "greedy"]
Solver = Literal["columns", "barrier"]
Grouping = Literal["cliques", "components"]

SleepMethod = Literal[
    "auto", "local-search", "exact", "dcr", "least-used", "all-on",
    "centralised", "s-off1", "s-off2", "swes", "patterns", "reweighted-l1", "reuse-1",
]  # fmt: skip
Association = Literal["least-power", "penalised", "iterative", "strongest"]
