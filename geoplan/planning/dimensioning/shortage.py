"""Demand that no plan can meet: how much of it to plan for, and why it is short."""

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.model.errors import SolverError
from geoplan.planning.dimensioning.problem import Problem
from geoplan.planning.dimensioning.search import Search

#: A short node is planned for this share of what every candidate together gives it, since the
#: last drops would take a cell each. Below the second share of its demand, it is given up.
_PLANNED_SHARE, _LEAST_SHARE = 0.9, 0.01


def attainable_mbps(search: Search) -> Floats:
    """Return what each node can be promised: its demand, unless building everything falls short."""
    problem = search.problem
    everything = problem.allowed(~problem.is_small)
    if search.columns.solve(everything, tolerance=1e-4).carries_all:
        return problem.demand_mbps
    served_mbps = search.columns.allocation(everything).served_mbps(len(problem.demand_mbps))
    last = search.columns.last
    if last and not last.is_settled and last.most_mbps >= problem.total_mbps:
        raise SolverError(
            "dimension: the solver could not tell whether the candidates can carry the demand. "
            "Raise dimension.node_m, or lower the demand a little."
        )
    share = served_mbps / np.maximum(problem.demand_mbps, 1e-12)
    lowered_mbps = np.where(share < _LEAST_SHARE, 0, _PLANNED_SHARE * served_mbps)
    return np.where(share > 1 - 1e-9, problem.demand_mbps, lowered_mbps)


def reasons(problem: Problem, short: Bools) -> list[str]:
    """Say why each short node is: by what it would get with every cell to itself."""
    if not short.any():
        return [""] * len(short)
    least, mhz = problem.min_efficiency[short], problem.bandwidth_mhz[:, None]
    snr = problem.gain[:, short] * problem.power_w[:, None] / mhz
    efficiency = np.minimum(np.log2(1 + snr), problem.max_efficiency)
    alone_mbps = mhz * np.where(efficiency >= least, efficiency, least * snr / (2**least - 1))
    wanted_mbps, reason = problem.demand_mbps[short], np.full(len(short), "", object)

    def reaches(cells: Bools) -> Bools:
        is_loud = (efficiency[cells] >= least).any(axis=0)
        return np.asarray(is_loud | (cells @ alone_mbps >= wanted_mbps))

    cases = [reaches(problem.allowed(~problem.is_small)), reaches(np.ones_like(problem.kept))]
    reason[short] = np.select(cases, ["congestion", "no-macro"], "weak-signal")
    return list(map(str, reason))
