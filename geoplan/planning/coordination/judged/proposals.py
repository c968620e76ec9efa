"""What a method proposes for a cluster: the paper's patterns, rounded to the slots of a frame."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from geoplan.model.arrays import Bools, Floats, totals
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.cluster import Cluster, Patterns, Sharing
from geoplan.planning.coordination.judged.frame import N_SLOTS
from geoplan.planning.coordination.judged.neighbours import Neighbours
from geoplan.planning.coordination.team import Team, activate
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.network.sample import Sample
from geoplan.radio.radios import DATA_MHZ

#: A cluster is muted only if the nodes promise this share of its dynamic power.
_LEAST_GAIN = 0.01
#: The load, as a share of the limit, that is left for what the nodes get wrong.
_MARGIN = 0.03


@dataclass(frozen=True)
class Proposal:
    near: Neighbours
    #: Shaped (slots, cells), and the watts that it promises to save, or their worth in traffic.
    is_open: Bools
    gain_w: float
    #: A frame in which more cells sleep, if the method finds one.
    deeper: Bools | None


def propose(
    sample: Sample,
    near: Neighbours,
    limit: Floats,
    w_per_mbps: float,
    method: SleepMethod,
    deadline: Deadline,
) -> Proposal:
    """`limit` is the most load that the rules allow each cell. Traffic is worth `w_per_mbps`."""
    all_open = np.ones((N_SLOTS, len(limit)), np.bool_)
    has_room = near.load < np.minimum(limit, 1) * (1 - 1 / N_SLOTS)
    if not has_room.any():
        return Proposal(near, all_open, 0, None)
    cluster, patterns = _problem(sample, near, limit, method)
    nodes = np.arange(len(cluster.demand_mbps))
    team = Team.of(near.cells, nodes, cluster, patterns, is_whole=False)
    state, _ = activate(team, method, lambda _: 0, deadline)
    is_deeper = team.balanced.carries_all and not state.on.all()
    if method == "reuse-1":
        return Proposal(near, all_open, 0, all_open & state.on if is_deeper else None)
    sharing, deeper = state.sharing, None
    if is_deeper:
        deeper = _rounded(sharing, patterns, cluster.max_load) & state.on
        sharing = team.solver.solve(cluster.cost, cluster.everything)

    def cost_w(is_open: Bools) -> float:
        load = near.loads(is_open)
        if (load > np.maximum(near.load * 1.001, limit * (1 - _MARGIN))).any():
            return np.inf
        lost_mbps = near.offered_mbps @ (1 - 1 / np.maximum(load, 1))
        busy = np.minimum(load, 1) * is_open.mean(axis=0)
        return float(cluster.cost @ busy + lost_mbps * w_per_mbps)

    plain_w, is_open = cost_w(all_open), _rounded(sharing, patterns, cluster.max_load)
    if (best_w := cost_w(is_open)) > plain_w:
        is_open, best_w = all_open, plain_w
    was_w = np.inf if method == "patterns" else best_w
    while best_w < was_w:
        was_w = best_w
        # Slots with one pattern are alike.
        slots = np.unique(is_open, axis=0, return_index=True)[1]
        for slot, cell in product(slots, np.flatnonzero(has_room)):
            trial = is_open.copy()
            trial[slot, cell] ^= True
            if trial.any(axis=0).all() and (own_w := cost_w(trial)) < best_w * (1 - 1e-3):
                is_open, best_w = trial, own_w
    if plain_w - best_w < _LEAST_GAIN * (cluster.cost @ np.minimum(near.load, 1)):
        return Proposal(near, all_open, 0, deeper)
    return Proposal(near, is_open, plain_w - best_w, deeper)


def _problem(
    sample: Sample, near: Neighbours, limit: Floats, method: SleepMethod
) -> tuple[Cluster, Patterns]:
    """Return the paper's problem. Its nodes are the spots with one server and one runner-up."""
    cells, n_cells = near.cells, len(near.cells)
    own = np.arange(n_cells)
    runner_up = np.where(near.server[:, None] == own, -1, near.power_mw).argmax(axis=1)
    pairs, node = np.unique(near.server * n_cells + runner_up, return_inverse=True)
    if method == "reuse-1":
        serving, band = own[:, None] == own, own
        activity = np.tile(near.activity(near.load), (n_cells, 1))
    else:
        serving = np.arange(2**n_cells)[:, None] >> own & 1 > 0
        band, activity = np.zeros(len(serving), np.int64), np.where(serving, 1, near.floor)
    demand_mbps = totals(node, near.mbps)
    shares = sparse.csr_array((near.mbps / demand_mbps[node], (node, np.arange(len(node)))))
    data_mhz = near.radio[DATA_MHZ].astype(float)
    efficiency = np.zeros((n_cells, len(pairs), len(serving)))
    for cell, by_node in zip((near.server, runner_up), np.divmod(pairs, n_cells), strict=True):
        airtime = shares @ (1 / near.rate_mbps(cell, activity))
        efficiency[by_node, np.arange(len(pairs))] = 1 / (airtime * data_mhz[by_node, None])
    # A unit can sleep only if all of it is in the cluster.
    units = sample.units[sample.units[:, cells].any(axis=1)]
    cluster = Cluster(
        snr=np.ones((n_cells, len(demand_mbps))),
        carrier=0 * own,
        data_mhz=data_mhz,
        can_mute=np.ones(n_cells, np.bool_),
        max_load=np.minimum(limit, 1),
        static_w=(sample.static_w - sample.sleep_w)[cells],
        dynamic_w=sample.dynamic_w[cells],
        units=units[units[:, cells].sum(axis=1) == units.sum(axis=1)][:, cells],
        demand_mbps=demand_mbps,
    )
    return cluster, Patterns(serving, band, efficiency)


def _rounded(sharing: Sharing, patterns: Patterns, max_load: Floats) -> Bools:
    """Give each slot a pattern, by their shares; then open more for a cell that lacks room."""
    used, share = sharing.spectrum(patterns)
    middles = (np.arange(N_SLOTS) + 0.5) / N_SLOTS
    is_open = patterns.serving[used[np.searchsorted(share.cumsum(), middles)]]
    needed = np.ceil(N_SLOTS * sharing.load / max_load).clip(1, N_SLOTS).astype(int)
    for cell, n_slots in enumerate(needed):
        quietest = np.lexsort((is_open.sum(axis=1), ~is_open[:, cell]))
        is_open[quietest[:n_slots], cell] = True
    return np.asarray(is_open)
