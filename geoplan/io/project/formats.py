"""What `format` chooses: defaults, and nothing else. Those of format 1 are the keys' own."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from geoplan.io.project.values import Section

PROJECT_FORMAT = 2
Table = TypeVar("Table", bound=Section)

#: By table: the network that operators have, where format 1 has the papers'.
FORMAT_2: dict[str, dict[str, Any]] = {
    "radio": {
        "model": "3gpp-38.901",
        "antennas": "3d",
        "interference": "load",
        "rate": "3gpp",
        "carriers": "shared",
        "min_rsrp_dbm": -124.0,
        "far_field": "all",
    },
    "demand": {"indoor_share": 0.8},
    "deploy": {"objective": "auto"},
    "dimension": {"model": "network"},
    "operate": {"sleep_share": 0.25, "association": "network", "coverage_layer": True},
}


def with_defaults(table: Table, defaults: Mapping[str, Any]) -> Table:
    """Return a table with other defaults. They stay unset, so a run lists them as assumed."""
    stated = table.model_fields_set
    unset: dict[str, Any] = {key: value for key, value in defaults.items() if key not in stated}
    return type(table).model_construct(stated, **dict(table) | unset)


def defaults_of(tables: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the defaults that a project's format and its other keys call for."""
    defaults = {
        name: dict(keys) if tables["format"] == 2 else {} for name, keys in FORMAT_2.items()
    }
    if with_defaults(tables["radio"], defaults["radio"]).rate == "3gpp":
        defaults["radio"]["max_spectral_efficiency"] = math.inf  # each MIMO class has its own
    if tables["deploy"].capacity == "sampled":
        defaults["deploy"] = {}  # only energy efficiency is sampled
    if with_defaults(tables["dimension"], defaults["dimension"]).model == "network":
        # Its search ends by itself, and its small cells need no macro.
        defaults["dimension"] |= {"time_limit_s": 600.0, "macro_cover_m": math.inf}
    return defaults
