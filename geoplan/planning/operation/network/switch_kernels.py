"""The nodes that a switch of cells disturbs, and where their traffic goes at first."""

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.operation.network.node_kernels import (
    LOAD,
    SUM_AIRTIME,
    Reach,
    Traffic,
    best_cell,
    follow_load,
    tally,
)
from geoplan.radio.radios import DATA_MHZ


@kernel
def window(reach: Reach, was: Bools, on: Bools, is_wide: bool) -> Ints:
    """Return the nodes whose server a switch changes and, if wide, all of their servers' nodes."""
    is_in, is_stirred = np.zeros(len(reach.indoor), np.bool_), np.zeros(len(on), np.bool_)
    for cell in range(len(on)):
        for at in range(reach.first[cell], reach.first[cell + 1] if on[cell] != was[cell] else 0):
            node = reach.heard_at[at]
            for k in range(len(reach.layer)):
                is_in[node] |= best_cell(reach, was, node, k) != best_cell(reach, on, node, k)
            for k in range(len(reach.layer) if is_in[node] else 0):
                n = best_cell(reach, on, node, k)
                if n >= 0:
                    is_stirred[reach.cell[node, k, n]] = is_wide
    for cell in range(len(on)):
        for at in range(reach.first[cell], reach.first[cell + 1] if is_stirred[cell] else 0):
            node = reach.heard_at[at]
            for k in range(0 if is_in[node] else len(reach.layer)):
                n = best_cell(reach, on, node, k)
                is_in[node] |= n >= 0 and reach.cell[node, k, n] == cell
    return np.flatnonzero(is_in)


@kernel
def shifted_loads(reach: Reach, traffic: Traffic, was: Bools, on: Bools, live: Floats) -> Floats:
    """Return the loads after a switch, if no other cell's activity or weight followed."""
    nodes, after = window(reach, was, on, False), live.copy()
    for cell in range(len(on)):
        if on[cell] != was[cell]:
            follow_load(reach, traffic, on, after, cell)
    old, new = np.zeros((3, len(on))), np.zeros((3, len(on)))
    tally(reach, traffic, was, live, nodes, old)
    tally(reach, traffic, on, after, nodes, new)
    load = np.zeros(len(on))
    for cell in range(len(on)):
        change = traffic.rate_mbps * (new[SUM_AIRTIME, cell] - old[SUM_AIRTIME, cell])
        load[cell] = on[cell] * (live[LOAD, cell] + change / reach.radio[DATA_MHZ, cell])
    return load
