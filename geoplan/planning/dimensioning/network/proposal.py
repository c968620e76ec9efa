"""A first plan, from the paper's model with each link held to a rate usual under interference."""

import numpy as np
from scipy.sparse import csr_array

from geoplan.model.arrays import Bools
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.columns import Columns
from geoplan.planning.dimensioning.network.problem import NetworkProblem
from geoplan.planning.dimensioning.problem import Problem
from geoplan.planning.dimensioning.relaxation import Relaxation
from geoplan.planning.nodes import gather_nodes, node_size_m
from geoplan.radio import radios
from geoplan.radio.links import received_at_mw

#: As a ratio: what a user of a loaded network has, on the whole.
_USUAL_SINR = 4
#: In bit/s/Hz of Shannon's rate. Weaker links would drown in interference.
_LEAST_EFFICIENCY = 1
#: The share of the traffic that the macros are planned for. The rest is left to the correction.
_MACRO_SHARE = 0.6
_NODES = 200


def proposal(problem: NetworkProblem, deadline: Deadline) -> Bools:
    """Return the macros of the paper's rounded relaxation."""
    macros = ~problem.is_small | problem.kept
    if (macros == problem.kept).all():
        return problem.kept
    if not (papers := _papers_problem(problem, macros)).total_mbps:
        return problem.kept
    macros[macros] = Relaxation(papers, Columns(papers).market, deadline).rounded(deadline)
    return macros


def _papers_problem(problem: NetworkProblem, offered: Bools) -> Problem:
    """Make each option one cell, with the band of all its sectors at their own rate law."""
    today, options, demand = problem.today, problem.options, problem.demand
    size_m = node_size_m(problem.pixels, demand, n_nodes=_NODES)
    nodes = gather_nodes(problem.pixels, demand, size_m=size_m)
    first, n_cells = options.first_cell[offered], options.n_cells[offered]
    table, cap = today.radio_table[:, first].astype(float), np.log2(1 + _USUAL_SINR)
    efficiency = table[radios.SLOPE] * np.log2(1 + table[radios.GAIN] * _USUAL_SINR)
    mhz = n_cells * today.data_mhz[first] * efficiency.clip(max=table[radios.PEAK]) / cap

    best_mw = np.zeros((len(first), len(nodes)))
    for n in range(n_cells.max()):
        own = n_cells > n
        sector_mw = received_at_mw(today.links, first[own] + n, nodes.x_m, nodes.y_m)
        best_mw[own] = np.maximum(best_mw[own], sector_mw)
    loss = table[radios.ENTRY_LOSS] if today.indoor_share.any() else 1
    snr = best_mw / (table[radios.NOISE_MW] * loss)[:, None]
    is_reached = np.log2(1 + snr.max(axis=0)) > _LEAST_EFFICIENCY

    share = (
        _MACRO_SHARE * max(problem.required_mbps - problem.outside_mbps, 0) / problem.demand_mbps
    )
    return Problem(
        gain=np.ascontiguousarray((snr * mhz[:, None])[:, is_reached]),
        power_w=np.ones(len(first)),
        bandwidth_mhz=mhz,
        cost=options.cost[offered],
        is_small=problem.is_small[offered],
        kept=problem.kept[offered],
        parents=csr_array((len(first), len(first))),
        groups=csr_array((0, len(first))),
        group_mhz=np.empty(0),
        demand_mbps=share * demand.rate_mbps * nodes.users[is_reached],
        min_efficiency=np.full(is_reached.sum(), float(_LEAST_EFFICIENCY)),
        max_efficiency=float(cap),
    )
