"""Coordinates one district at one level of traffic, cutting it into clusters if it is large.

A cluster plans as if every other cell that is awake transmitted all the time.
Muting can only lower that interference, so the clusters' plans are safe together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.activation import Activation, State
from geoplan.planning.coordination.cluster import Cluster, Patterns, Sharing
from geoplan.planning.coordination.cutting_plane import CuttingPlane
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.program import TOLERANCE, Solver
from geoplan.planning.coordination.rates import every_pattern, reuse_one
from geoplan.planning.deadline import Deadline, OutOfTimeError
from geoplan.planning.operation.association import carry_most
from geoplan.planning.operation.partition import Part, halves
from geoplan.planning.operation.problem import Coordination

#: A district of so many cells that can be muted is one cluster. A larger is cut to the second size.
MOST_CELLS, _CLUSTER_CELLS = 15, 10
#: Rounds in which a cluster that falls short wakes only the one unit that it wants most.
_CAREFUL_ROUNDS = 3
#: A cut costs more than this tolerance does. A cluster of many nodes is only pruned, and
#: one of twice as many is cut again.
_ROUGH, _MOST_NODES = 3e-3, 80
#: How many of the loudest cells outside a cluster fade. The rest count at their mean power.
_FADED = 8


@dataclass(frozen=True)
class _Team:
    """A cluster, its place in the district, and the most of its demand that it can carry."""

    cells: Ints
    nodes: Ints
    solver: Generation
    balanced: Sharing


def coordinate(
    part: Part, level: float, plain: Bools, method: SleepMethod, deadline: Deadline
) -> tuple[Bools, Coordination]:
    """Return the district's cells that are on, and their patterns, given plain sleep's set."""
    district = part.district
    if not level * district.demand_mbps.sum():
        return plain, Coordination.joined([])
    is_whole = method == "reuse-1" or (~part.problem.outside[part.cells]).sum() <= MOST_CELLS
    on = district.everything if is_whole else plain
    listing = reuse_one if method == "reuse-1" else every_pattern
    for n_round in range(len(on) + 1):
        try:
            teams = []
            for cells, mbps in _shares(part, level, on, is_whole):
                if not on.all():
                    deadline.check()
                if mbps.any():
                    teams.append(_team(part, on, cells, mbps, listing))
        except OutOfTimeError:
            on = district.everything  # no cluster can then ask for another round
            continue
        woken = [_relief(part, on, team, n_round < _CAREFUL_ROUNDS) for team in teams]
        if not np.any(woken):
            break
        on = on | np.any(woken, axis=0)

    on, found = on.copy(), []
    for team in teams:
        uncovered = partial(_uncovered, part, on, team.cells)
        state, is_proven = _activate(team, method, uncovered, deadline)
        on[team.cells] = state.on
        found.append(_described(part, team, state.sharing, is_proven and is_whole))
    return on, Coordination.joined(found)


def _shares(part: Part, level: float, on: Bools, is_whole: bool) -> list[tuple[Ints, Floats]]:
    """Return each cluster's cells, and its part of each node's demand: as plain sleep splits it."""
    district, asked_mbps = part.district, level * part.district.demand_mbps
    if is_whole:
        return [(np.flatnonzero(on), asked_mbps)]
    routes, strongest = district.routes(on), district.strongest(on)
    limit = np.minimum(district.capacity, district.max_load)
    mbps = np.append(
        carry_most(routes, asked_mbps, district.cost, limit), 1e-9 * asked_mbps[strongest.node]
    )
    node, cell = np.append(routes.node, strongest.node), np.append(routes.cell, strongest.cell)
    share = mbps / totals(node, mbps)[node]
    share[share < 1e-3] = 0
    share /= totals(node, share)[node]

    def cut(cells: Ints, most: int) -> Iterator[tuple[Ints, Floats]]:
        for half in halves(part.problem, part.cells[cells], most):
            own = np.searchsorted(part.cells, half)
            own_mbps = asked_mbps * totals(node, share * np.isin(cell, own), len(asked_mbps))
            if np.count_nonzero(own_mbps) > 2 * _MOST_NODES and 3 < len(own) <= most:
                yield from cut(own, len(own) - 1)
            else:
                yield own, own_mbps

    return list(cut(np.flatnonzero(on), _CLUSTER_CELLS))


def _team(
    part: Part, on: Bools, cells: Ints, mbps: Floats, listing: Callable[[Cluster], Patterns]
) -> _Team:
    district, radio, nodes = part.district, part.district.radio, np.flatnonzero(mbps)
    others, carrier = on & ~np.isin(np.arange(len(on)), cells), radio.carrier[cells]
    unwanted_mw, others_snr = district.outside_mw[:, nodes].copy(), {}
    for k in np.unique(carrier).tolist():
        heard_mw = np.sort(radio.power_mw[others & (radio.carrier == k)][:, nodes], axis=0)
        # The rates factor only if a carrier has one noise, so it takes that of its widest channel.
        unwanted_mw[k] += radio.noise_mw[cells][carrier == k].max() + heard_mw[:-_FADED].sum(axis=0)
        others_snr[k] = heard_mw[-_FADED:] / unwanted_mw[k]
    units = district.units[:, cells]
    cluster = Cluster(
        snr=radio.power_mw[cells][:, nodes] / unwanted_mw[carrier],
        carrier=carrier,
        data_mhz=radio.data_mhz[cells],
        can_mute=~part.problem.outside[part.cells[cells]],
        max_load=np.minimum(district.capacity, district.max_load)[cells],
        static_w=(district.static_w - district.sleep_w)[cells],
        dynamic_w=district.dynamic_w[cells],
        units=units[units.any(axis=1)],
        demand_mbps=mbps[nodes],
        max_efficiency=radio.ceiling,
        others_snr=others_snr,
    )
    solver = Generation(cluster, listing(cluster), TOLERANCE if len(cells) == len(on) else _ROUGH)
    return _Team(cells, nodes, solver, solver.balance(cluster.everything, up_to=1))


def _relief(part: Part, on: Bools, team: _Team, is_careful: bool) -> Bools:
    """Return the sleeping cells that would serve a short cluster's dearest nodes."""
    district, woken = part.district, np.zeros_like(on)
    if not team.balanced.carries_all:
        server = district.radio.ranked_cell[team.nodes, 0]
        worth = team.balanced.node_price * team.solver.cluster.demand_mbps
        wanted = district.units @ (totals(server, worth, len(on)) * ~on)
        chosen = (wanted > 0) & (wanted >= is_careful * wanted.max(initial=0))
        woken = district.units[chosen].any(axis=0)
    return woken


def _uncovered(part: Part, on: Bools, cells: Ints, own: Bools) -> float:
    floor, on = part.district.coverage, on.copy()
    on[cells] = own
    return max(floor.lost(on) - floor.may_lose * (1 + 1e-12), 0)


def _activate(
    team: _Team, method: SleepMethod, uncovered: Callable[[Bools], float], deadline: Deadline
) -> tuple[State, bool]:
    """Return the cluster's state, and whether it is proven the best."""
    solver: Solver = team.solver
    balanced, cluster = team.balanced, solver.cluster
    share = 1 if balanced.carries_all else balanced.carried * (1 - 1e-4)
    awake = State(cluster.everything, balanced, np.inf)
    if deadline.has_passed():
        return awake, False
    if method == "reweighted-l1":
        solver = CuttingPlane(cluster, solver.patterns)
    solver.deadline = deadline
    activation = Activation(solver, share=share, uncovered=uncovered)
    with deadline.interruptible():
        state = activation.reweighted()
        if method == "reweighted-l1":
            return state, False
        if method == "reuse-1" or (solver.tolerance == _ROUGH and len(team.nodes) > _MOST_NODES):
            return activation.prune(state), False
        state, bound_w = activation.exact(activation.improve(state))
        return state, bound_w >= state.power_w
    return activation.best or awake, False


def _described(part: Part, team: _Team, sharing: Sharing, is_proven: bool) -> Coordination:
    """Return a cluster's solution in the whole network's numbers."""
    cluster, patterns, cells = team.solver.cluster, team.solver.patterns, part.cells[team.cells]
    used, share = sharing.spectrum(patterns)
    rate_mbps = patterns.rate_mbps(cluster, sharing.node, sharing.cell, sharing.pattern)
    mbps = sharing.alpha * rate_mbps
    # Where load is free a node may be given more than it asks for; it takes only that.
    given_mbps = totals(sharing.node, mbps, len(team.nodes))[sharing.node]
    taken = np.minimum(cluster.demand_mbps[sharing.node] / given_mbps, 1)
    return Coordination(
        clusters=[cells],
        pattern_cells=[cells[serving] for serving in patterns.serving[used]],
        pattern_cluster=np.zeros(len(used), np.int64),
        pattern_band=patterns.band[used],
        pattern_share=share,
        node=part.nodes[team.nodes[sharing.node]],
        cell=cells[sharing.cell],
        pattern=np.searchsorted(used, sharing.pattern),
        alpha=sharing.alpha * taken,
        mbps=mbps * taken,
        carried=np.array([1 if team.balanced.carries_all else team.balanced.carried]),
        is_proven=is_proven,
    )
