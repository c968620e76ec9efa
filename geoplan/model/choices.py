"""The named choices of a project file. They stand apart so that reading one loads no engine."""

from typing import Literal

ModelName = Literal["3gpp-36.814", "3gpp-38.901", "cost231-hata", "itu-p1812", "rasters"]
Environment = Literal["urban", "metropolitan", "suburban", "rural"]
Sight = Literal["mixed", "los", "nlos"]
Walls = Literal["low-loss", "high-loss"]
BuildingClass = Literal["traditional", "thermally-efficient"]

Antennas = Literal["3d", "flat"]
Interference = Literal["load", "full"]
RateModel = Literal["3gpp", "shannon"]
CarrierRule = Literal["shared", "strongest"]
Mimo = Literal["1x2", "2x2", "4x4", "massive"]
Technology = Literal["LTE", "NR"]

ObjectiveName = Literal[
    "served-traffic", "user-rate", "coverage", "energy-efficiency", "area-spectral-efficiency"
]

TuneParameter = Literal["tilt", "azimuth", "power", "bias"]
Action = Literal["tune", "carrier", "small-cell", "macro"]

DimensionModel = Literal["network", "interference-free"]
DimensionMethod = Literal["auto", "local-search", "exact", "greedy"]
Solver = Literal["columns", "barrier"]
Grouping = Literal["cliques", "components"]

SleepMethod = Literal[
    "auto", "local-search", "exact", "dcr", "least-used", "all-on", "threshold",
    "centralised", "s-off1", "s-off2", "swes", "patterns", "reweighted-l1", "reuse-1",
]  # fmt: skip
Association = Literal["network", "least-power", "penalised", "iterative", "strongest"]
FarField = Literal["all", "smooth", "none"]
