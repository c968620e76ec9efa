"""A cluster of a district's cells: its problem, its search and its answer.

A cluster plans as if every other cell that is awake transmitted all the time.
Muting can only lower that interference, so the clusters' plans are safe together.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.activation import Activation, State
from geoplan.planning.coordination.cluster import Cluster, Patterns, Sharing
from geoplan.planning.coordination.cutting_plane import CuttingPlane
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.program import TOLERANCE, Solver
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.partition import Part
from geoplan.planning.operation.problem import Coordination

#: A district of so many cells that can be muted is one cluster. A larger is cut to the second size.
MOST_CELLS, CLUSTER_CELLS = 15, 10
#: A cut costs more than this tolerance does. A cluster of many nodes is only pruned, and
#: one of twice as many is cut again.
ROUGH, MOST_NODES = 3e-3, 80
#: How many of the loudest cells outside a cluster fade. The rest count at their mean power.
_FADED = 8


@dataclass(frozen=True)
class Team:
    """A cluster, its place in the district, and the most of its demand that it can carry."""

    #: Any further cells of the solver's cluster are outlets.
    cells: Ints
    nodes: Ints
    solver: Generation
    balanced: Sharing

    @classmethod
    def of(
        cls, cells: Ints, nodes: Ints, cluster: Cluster, patterns: Patterns, *, is_whole: bool
    ) -> "Team":
        solver = Generation(cluster, patterns, TOLERANCE if is_whole else ROUGH)
        return cls(cells, nodes, solver, solver.balance(cluster.everything, up_to=1))


def is_one_cluster(part: Part) -> bool:
    return bool((~part.problem.outside[part.cells]).sum() <= MOST_CELLS)


def cluster_of(part: Part, on: Bools, cells: Ints, nodes: Ints, mbps: Floats) -> Cluster:
    """Return the problem of some cells, which are to carry so much to each of some nodes."""
    district, radio = part.district, part.district.radio
    others, carrier = on & ~np.isin(np.arange(len(on)), cells), radio.carrier[cells]
    unwanted_mw, others_snr = district.outside_mw[:, nodes].copy(), {}
    for k in np.unique(carrier).tolist():
        heard_mw = np.sort(radio.power_mw[others & (radio.carrier == k)][:, nodes], axis=0)
        # The rates factor only if a carrier has one noise, so it takes that of its widest channel.
        unwanted_mw[k] += radio.noise_mw[cells][carrier == k].max() + heard_mw[:-_FADED].sum(axis=0)
        others_snr[k] = heard_mw[-_FADED:] / unwanted_mw[k]
    units = district.units[:, cells]
    return Cluster(
        snr=radio.power_mw[cells][:, nodes] / unwanted_mw[carrier],
        carrier=carrier,
        data_mhz=radio.data_mhz[cells],
        can_mute=~part.problem.outside[part.cells[cells]],
        max_load=np.minimum(district.capacity, district.max_load)[cells],
        static_w=(district.static_w - district.sleep_w)[cells],
        dynamic_w=district.dynamic_w[cells],
        units=units[units.any(axis=1)],
        demand_mbps=mbps,
        max_efficiency=radio.ceiling,
        others_snr=others_snr,
    )


def uncovered_users(part: Part, on: Bools, cells: Ints, own: Bools) -> float:
    floor, on = part.district.coverage, on.copy()
    on[cells] = own
    return max(floor.lost(on) - floor.may_lose * (1 + 1e-12), 0)


def activate(
    team: Team, method: SleepMethod, uncovered: Callable[[Bools], float], deadline: Deadline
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
        if method == "reuse-1" or (solver.tolerance == ROUGH and len(team.nodes) > MOST_NODES):
            return activation.prune(state), False
        state, bound_w = activation.exact(activation.improve(state))
        return state, bound_w >= state.power_w
    return activation.best or awake, False


def delivered(team: Team, sharing: Sharing) -> tuple[Floats, Floats]:
    """Return each link's share of the band, and its traffic."""
    cluster, patterns = team.solver.cluster, team.solver.patterns
    mbps = sharing.alpha * patterns.rate_mbps(cluster, sharing.node, sharing.cell, sharing.pattern)
    # Where load is free a node may be given more than it asks for; it takes only that.
    given_mbps = totals(sharing.node, mbps, len(team.nodes))[sharing.node]
    taken = np.minimum(cluster.demand_mbps[sharing.node] / given_mbps, 1)
    return sharing.alpha * taken, mbps * taken


def described(part: Part, team: Team, sharing: Sharing, is_proven: bool) -> Coordination:
    """Return a cluster's solution in the whole network's numbers, without its outlets."""
    patterns, cells = team.solver.patterns, part.cells[team.cells]
    (used, share), (alpha, mbps) = sharing.spectrum(patterns), delivered(team, sharing)
    own = sharing.cell < len(cells)
    is_own = np.isin(used, sharing.pattern[own])
    used, share = used[is_own], share[is_own]
    return Coordination(
        clusters=[cells],
        pattern_cells=[cells[serving] for serving in patterns.serving[used, : len(cells)]],
        pattern_cluster=np.zeros(len(used), np.int64),
        pattern_band=patterns.band[used],
        pattern_share=share,
        node=part.nodes[team.nodes[sharing.node[own]]],
        cell=cells[sharing.cell[own]],
        pattern=np.searchsorted(used, sharing.pattern[own]),
        alpha=alpha[own],
        mbps=mbps[own],
        carried=np.array([1 if team.balanced.carries_all else team.balanced.carried]),
        is_proven=is_proven,
    )
