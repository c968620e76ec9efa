"""The kernels that a question is likely to call, so that a first run can compile them on two cores.

Only the types of these arguments matter. If one is wrong, the run compiles that kernel itself.
"""

from typing import Any

import numpy as np

from geoplan.compute import aside
from geoplan.compute.jit import compile_aside
from geoplan.planning.deployment.search_kernels import (
    UpperBounds,
    highest_bounds,
    invalidate,
    served_by,
)
from geoplan.planning.deployment.trial_kernels import Batch, Network, try_options, window_pairs
from geoplan.radio.field_kernels import Channels, Sources, fold
from geoplan.radio.radios import Radios
from geoplan.radio.service import Coupling, Service, attach, rate
from geoplan.radio.sharing import traffic_shares
from geoplan.radio.sums import tally


def compile_ahead(question: str) -> None:
    """Have another process start on the kernels that the run will come to last."""
    if aside.is_allowed():
        for kernel, *arguments in calls(question):
            compile_aside(kernel, *arguments)


def calls(question: str) -> list[tuple[Any, ...]]:
    """Return kernels with their arguments: the slowest to compile, then from the last called."""
    ints, floats, bools = np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.bool_)
    line, table, stack = (np.zeros((1,) * n_axes, np.float32) for n_axes in (1, 2, 3))
    channels, service = Channels.empty(1, 1, follows_load=True), Service.empty(1, 1, 1)
    coupling, radios = Coupling(ints, table, line, line), Radios.of(table)
    field = [
        (traffic_shares, service, radios, ints),
        (tally, service, radios, table, stack, ints, 0),
        (rate, channels, service, coupling, radios, ints),
        (attach, channels, service, ints, ints),
        (fold, channels, table, ints, ints, Sources(ints, line, line)),
    ]
    if question not in ("deploy", "rollout"):
        return field
    batch, grid = Batch(ints, ints, ints, line, floats, floats), np.zeros((1, 1), np.int64)
    network = Network(channels, service, coupling, radios, table, stack)
    return [
        (try_options, batch, table, network, table, ints, ints, 0, False),
        (invalidate, bools, ints, floats, floats, floats, 0.0, 0, grid, (0, 0)),
        (served_by, bools, grid.astype(np.int32), grid),
        (highest_bounds, UpperBounds.of(1), floats, floats, bools, 0, 0.0),
        (window_pairs, batch, floats, grid, 0),
        *field,
    ]
