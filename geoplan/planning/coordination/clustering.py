"""The paper's methods on one district at one level of traffic, cut into clusters if it is large.

Each cluster keeps its part of the traffic, and carries the same share of it to every node.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.rates import every_pattern, reuse_one
from geoplan.planning.coordination.team import (
    CLUSTER_CELLS,
    MOST_NODES,
    Team,
    activate,
    cluster_of,
    described,
    is_one_cluster,
    uncovered_users,
)
from geoplan.planning.deadline import Deadline, OutOfTimeError
from geoplan.planning.operation.association import carry_most
from geoplan.planning.operation.partition import Part, halves
from geoplan.planning.operation.problem import Coordination

#: Rounds in which a cluster that falls short wakes only the one unit that it wants most.
_CAREFUL_ROUNDS = 3


def coordinate(
    part: Part, level: float, plain: Bools, method: SleepMethod, deadline: Deadline
) -> tuple[Bools, Coordination]:
    """Return the district's cells that are on, and their patterns, given plain sleep's set."""
    district = part.district
    if not level * district.demand_mbps.sum():
        return plain, Coordination.joined([])
    is_whole = method == "reuse-1" or is_one_cluster(part)
    on = district.everything if is_whole else plain
    listing = reuse_one if method == "reuse-1" else every_pattern
    for n_round in range(len(on) + 1):
        try:
            teams = []
            for cells, mbps in _shares(part, level, on, is_whole):
                if not on.all():
                    deadline.check()
                if len(nodes := np.flatnonzero(mbps)):
                    cluster = cluster_of(part, on, cells, nodes, mbps[nodes])
                    is_all = len(cells) == len(on)
                    teams.append(Team.of(cells, nodes, cluster, listing(cluster), is_whole=is_all))
        except OutOfTimeError:
            on = district.everything  # no cluster can then ask for another round
            continue
        woken = [_relief(part, on, team, n_round < _CAREFUL_ROUNDS) for team in teams]
        if not np.any(woken):
            break
        on = on | np.any(woken, axis=0)

    on, found = on.copy(), []
    for team in teams:
        uncovered = partial(uncovered_users, part, on, team.cells)
        state, is_proven = activate(team, method, uncovered, deadline)
        on[team.cells] = state.on
        found.append(described(part, team, state.sharing, is_proven and is_whole))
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
            if np.count_nonzero(own_mbps) > 2 * MOST_NODES and 3 < len(own) <= most:
                yield from cut(own, len(own) - 1)
            else:
                yield own, own_mbps

    return list(cut(np.flatnonzero(on), CLUSTER_CELLS))


def _relief(part: Part, on: Bools, team: Team, is_careful: bool) -> Bools:
    """Return the sleeping cells that would serve a short cluster's dearest nodes."""
    district, woken = part.district, np.zeros_like(on)
    if not team.balanced.carries_all:
        server = district.radio.ranked_cell[team.nodes, 0]
        worth = team.balanced.node_price * team.solver.cluster.demand_mbps
        wanted = district.units @ (totals(server, worth, len(on)) * ~on)
        chosen = (wanted > 0) & (wanted >= is_careful * wanted.max(initial=0))
        woken = district.units[chosen].any(axis=0)
    return woken
