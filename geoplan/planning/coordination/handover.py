"""Improves one step of plain sleep in one district, a cluster at a time.

A cluster must give each node what its cells give it now. It may hand traffic to the cells around
it that have room, and take up traffic that plain sleep loses. If it gains nothing, it stays plain.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.planning.coordination.choice import is_better
from geoplan.planning.coordination.outlets import with_outlets
from geoplan.planning.coordination.rates import every_pattern
from geoplan.planning.coordination.team import (
    CLUSTER_CELLS,
    MOST_NODES,
    Team,
    activate,
    cluster_of,
    delivered,
    described,
    is_one_cluster,
    uncovered_users,
)
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.association import loads
from geoplan.planning.operation.partition import Part, halves
from geoplan.planning.operation.problem import Coordination, Flows

#: A node that lacks less than this share of its demand lacks it by rounding.
_HAIR = 1e-5
#: An outlet with less room than this is not worth its columns.
_LEAST_ROOM = 0.01


class Handover:
    """A district's cells that are on, the traffic of those that stay plain, and the clusters."""

    def __init__(self, part: Part, level: float, plain_on: Bools, plain: Flows) -> None:
        """Start from plain sleep's cells and traffic, which are those of the whole network."""
        self.part, self.on = part, plain_on[part.cells]
        district = replace(part.district, outside_mw=part.outside_mw(plain_on[None])[0])
        # No cluster wakes a cell beside another, so these rates hold to the end.
        self._routes = routes = district.routes(self.on)
        shape = len(part.nodes), len(part.cells)
        own, given_mbps = np.isin(plain.cell, part.cells), np.zeros(shape)
        ends = part.nodes.searchsorted(plain.node[own]), part.cells.searchsorted(plain.cell[own])
        given_mbps[ends] = plain.mbps[own]
        self._mbps = given_mbps[routes.node, routes.cell]
        self._asked_mbps = level * district.demand_mbps
        self._lost_mbps = self._asked_mbps - given_mbps.sum(axis=1)
        self._lost_mbps[self._lost_mbps < _HAIR * self._asked_mbps] = 0
        strongest = district.strongest(self.on)
        self._home = np.zeros(len(part.nodes), np.int64)
        self._home[strongest.node] = strongest.cell
        self._limit = np.maximum(np.minimum(district.capacity, district.max_load), self.load)
        self._is_plain = district.everything.copy()
        self.found: list[Coordination] = []
        #: Whether it is proven that no patterns draw less than plain sleep.
        self.is_plain_best = False

    @property
    def load(self) -> Floats:
        """That of the cells that are in no cluster."""
        return loads(self._routes, self._mbps, len(self.on))

    @property
    def flows(self) -> Flows:
        """The traffic of those cells, in the whole network's numbers."""
        part, routes, used = self.part, self._routes, self._mbps > 0
        return Flows(part.nodes[routes.node[used]], part.cells[routes.cell[used]], self._mbps[used])

    def improve(self, deadline: Deadline) -> None:
        part = self.part
        is_whole = is_one_cluster(part) and len(part.cells) == part.problem.counted.sum()
        awake = np.flatnonzero(self.on | is_whole)
        for cells in [awake] if is_whole else self._cut(awake, CLUSTER_CELLS):
            if not any(mbps.any() for mbps in self._traffic(cells)):
                continue
            if deadline.has_passed():
                return
            with deadline.interruptible():
                self._coordinate(cells, is_whole, deadline)

    def _traffic(self, cells: Ints) -> tuple[Floats, Floats]:
        """Return, by node, what some cells carry, and what is lost where they are the strongest."""
        routes = self._routes
        own_mbps = totals(routes.node, self._mbps * np.isin(routes.cell, cells), len(self._home))
        return own_mbps, self._lost_mbps * np.isin(self._home, cells)

    def _cut(self, cells: Ints, most: int) -> Iterator[Ints]:
        for half in halves(self.part.problem, self.part.cells[cells], most):
            own = np.searchsorted(self.part.cells, half)
            if np.count_nonzero(self._traffic(own)[0]) > 2 * MOST_NODES and 3 < len(own) <= most:
                yield from self._cut(own, len(own) - 1)
            else:
                yield own

    def _coordinate(self, cells: Ints, is_whole: bool, deadline: Deadline) -> None:
        """Plan a cluster, and take its plan if that is better than what its cells do now."""
        part, district, routes = self.part, self.part.district, self._routes
        team, outlets = self._carrying_all(cells) if is_whole else None, cells[:0]
        is_exact = team is not None
        if team is None:
            team, outlets = self._team(cells)
        if not team.balanced.carries_all:
            return
        n_cells = len(cells)
        uncovered = partial(uncovered_users, part, self.on, cells)
        state, is_proven = activate(team, "patterns", lambda on: uncovered(on[:n_cells]), deadline)

        sharing, (alpha, link_mbps) = state.sharing, delivered(team, state.sharing)
        on, mbps = self.on.copy(), self._mbps * ~np.isin(routes.cell, cells)
        on[cells], own = state.on[:n_cells], sharing.cell < n_cells
        handed = ~own & (sharing.cell < n_cells + len(outlets))
        handed_mbps = np.zeros((len(self._home), len(on)))
        ends = team.nodes[sharing.node[handed]], outlets[sharing.cell[handed] - n_cells]
        np.add.at(handed_mbps, ends, link_mbps[handed])
        mbps += handed_mbps[routes.node, routes.cell]
        load = loads(routes, mbps, len(on)) + totals(cells[sharing.cell[own]], alpha[own], len(on))
        before = self._mbps.sum(), district.power_w(self.on, self.load).sum()
        after = mbps.sum() + link_mbps[own].sum(), district.power_w(on, load).sum()
        if is_better(after, before):
            self.on, self._mbps, self._is_plain[cells] = on, mbps, False
            self.found.append(described(part, team, sharing, is_proven and is_exact))
        else:
            self.is_plain_best = is_proven and is_exact and after[1] >= before[1]

    def _carrying_all(self, cells: Ints) -> Team | None:
        """Return the whole district as one cluster, if it can carry all the demand."""
        nodes = np.flatnonzero(self._asked_mbps)
        cluster = cluster_of(self.part, self.on, cells, nodes, self._asked_mbps[nodes])
        team = Team.of(cells, nodes, cluster, every_pattern(cluster), is_whole=True)
        return team if team.balanced.carries_all else None

    def _team(self, cells: Ints) -> tuple[Team, Ints]:
        """Return a cluster, and the cells that are its outlets. A last outlet may lose traffic."""
        district, routes = self.part.district, self._routes
        # What a node lacks is a node of its own, the only kind whose traffic may be lost.
        mbps = np.concatenate(self._traffic(cells))
        is_extra, nodes = np.divmod(np.flatnonzero(mbps), len(self._home))
        cluster = cluster_of(self.part, self.on, cells, nodes, mbps[mbps > 0])
        cluster = replace(cluster, max_load=self._limit[cells])

        rate_mbps = np.zeros((len(self.on), len(self._home)))
        rate_mbps[routes.cell, routes.node] = 1 / routes.airtime
        rate_mbps, room = rate_mbps[:, nodes], (self._limit - self.load) * self._is_plain
        room[cells] = 0
        outlets = np.flatnonzero((room > _LEAST_ROOM) & rate_mbps.any(axis=1))
        problem = cluster, every_pattern(cluster)
        problem = with_outlets(*problem, rate_mbps[outlets], room[outlets], district.cost[outlets])
        if lost_mbps := 2 * (cluster.demand_mbps @ is_extra):
            # Traffic comes first: to lose a Mbit/s costs as much as to run the dearest cell.
            lost_w = lost_mbps * (district.static_w + district.dynamic_w).max(keepdims=True)
            problem = with_outlets(*problem, lost_mbps * is_extra[None], np.ones(1), lost_w)
        return Team.of(cells, nodes, *problem, is_whole=False), outlets
