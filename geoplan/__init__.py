"""A geospatial planner for energy-efficient cellular networks.

The names in `__all__` are the public API; docs/python.md describes them. All else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from geoplan._version import __version__
from geoplan.model.errors import GeoplanError, InputError

if TYPE_CHECKING:
    from geoplan.compute.cluster import cluster
    from geoplan.studies.reproduce import reproduce
    from geoplan.workflows.calibrate import CalibrateResult, calibrate
    from geoplan.workflows.candidates import CandidatesResult, candidates
    from geoplan.workflows.coverage import CoverageResult, coverage
    from geoplan.workflows.demo import DemoResult, demo
    from geoplan.workflows.deploy import DeployResult, deploy
    from geoplan.workflows.dimension import DimensionResult, dimension
    from geoplan.workflows.import_sites import ImportResult, import_sites
    from geoplan.workflows.init import InitResult, init
    from geoplan.workflows.link import LinkResult, link
    from geoplan.workflows.operate import OperateResult, operate

__all__ = [
    "CalibrateResult",
    "CandidatesResult",
    "CoverageResult",
    "DemoResult",
    "DeployResult",
    "DimensionResult",
    "GeoplanError",
    "ImportResult",
    "InitResult",
    "InputError",
    "LinkResult",
    "OperateResult",
    "__version__",
    "calibrate",
    "candidates",
    "cluster",
    "coverage",
    "demo",
    "deploy",
    "dimension",
    "import_sites",
    "init",
    "link",
    "operate",
    "reproduce",
]


def __getattr__(name: str) -> Any:
    # The workflows load on first use, so that `geoplan --help` imports nothing heavy.
    if name in __all__:
        question = name.replace("ImportResult", "import_sites").removesuffix("Result").lower()
        package = {"cluster": "compute", "reproduce": "studies"}.get(question, "workflows")
        return getattr(importlib.import_module(f"geoplan.{package}.{question}"), name)
    raise AttributeError(f"module 'geoplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
