"""The allocation problem (14), as a linear program with column generation.

A column is one link at one spectral efficiency, in Mbit/s. The duals price each cell's band and
power, and the cheapest link at those prices is the next column. One program serves every set of
cells in turn, so that each solve starts from the last.
"""

from dataclasses import dataclass, replace

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.price_kernels import ROUNDING, Market, cheapest_links, earnings
from geoplan.planning.dimensioning.problem import Allocation, Problem
from geoplan.planning.linear import GROWING, LinearProgram

#: A set that falls short of the demand by less than this share carries it.
_HAIR = 1e-8
#: The price of what is not scarce, so that of two free links the thriftier is chosen.
_TRACE = 1e-6
#: A link that takes more than this many cells for one Mbit/s is noise to the solver.
_MOST_SHARE = 1e7
_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Outcome:
    """What a set of cells carries, and the prices that prove it can carry little more."""

    on: Bools
    carried_mbps: float
    carries_all: bool
    #: What a further Mbit/s to each node would add to the traffic carried: 0 to 1.
    value: Floats
    #: For each cell: the price of its own band and power, and the rent on its band in its groups.
    worth_mbps: Floats
    rent_mbps: Floats
    #: With the worth of the cells that are on, this bounds what the set carries.
    rest_mbps: float
    #: False if the rounds ran out first: the set may then carry more than was found.
    is_settled: bool = True

    @property
    def most_mbps(self) -> float:
        return self.rest_mbps + float(self.worth_mbps.sum())


class Columns:
    """Solves the allocation for any set of a problem's cells."""

    def __init__(self, problem: Problem, market: Market | None = None) -> None:
        self.problem, self.market = problem, market or Market.of(problem)
        self.n_solves = 0
        #: A solve raises OutOfTimeError after this.
        self.deadline: Deadline | None = None
        #: The cheapest plan among the sets solved, which an interrupted search falls back on.
        self.cheapest: Bools | None = None
        # Each cell's part in each group, as its band's share of the group's.
        self._member = problem.groups.T.tocsr()
        own_mhz = np.repeat(problem.bandwidth_mhz, np.diff(self._member.indptr))
        self._member.data = own_mhz / problem.group_mhz[self._member.indices]
        self.last: Outcome | None = None
        self._reset()

    def solve(self, on: Bools, *, above_mbps: float = 0, tolerance: float = 1e-6) -> Outcome:
        """Solve to a share of the demand, or until the set is seen to carry less than so much."""
        problem, cells = self.problem, np.flatnonzero(on)
        self.n_solves += 1
        self._switch(on)
        for _ in range(_MOST_ROUNDS):
            duals = self._optimise()
            carried_mbps, n_nodes = float(self._mbps.sum()), len(problem.demand_mbps)
            band, power, group = np.split(
                duals[self._row] * (self._row > 0), [len(on), 2 * len(on)]
            )
            band, power = (np.maximum(price, _TRACE) * on for price in (band, power))
            rent = self._member @ group
            server, price, shares = cheapest_links(self.market, cells, band + rent, power)
            value = np.minimum(price * (1 - ROUNDING), 1)
            rest_mbps = float(group.sum() + problem.demand_mbps @ (1 - value))
            carries_all = carried_mbps >= problem.total_mbps * (1 - _HAIR)
            found = Outcome(on, carried_mbps, carries_all, value, band + power, rent, rest_mbps)

            is_close = found.most_mbps - carried_mbps <= (tolerance + ROUNDING) * problem.total_mbps
            is_short = found.most_mbps < problem.total_mbps
            useful = (price < 1 - duals[:n_nodes] - 1e-7) & (shares.max(axis=1) < _MOST_SHARE)
            useful &= problem.demand_mbps > 0
            if carries_all or (is_close and is_short) or found.most_mbps < above_mbps:
                break
            if not useful.any():
                break
            self._add(server[useful], np.flatnonzero(useful), shares[useful])
        else:
            found = replace(found, is_settled=False)
        self.last = found
        is_cheaper = self.cheapest is None or problem.cost @ on < problem.cost @ self.cheapest
        if found.carries_all and is_cheaper and (problem.allowed(on) >= on).all():
            self.cheapest = on
        return found

    def allocation(self, on: Bools) -> Allocation:
        """Return the allocation that carries most. A link's columns merge at no more power."""
        self.solve(on, tolerance=0)
        used, n_nodes = self._mbps > 1e-12, len(self.problem.demand_mbps)
        mhz = self._mbps * self._shares[:, 0] * self.problem.bandwidth_mhz[self._cell]
        links, link = np.unique((self._cell * n_nodes + self._node)[used], return_inverse=True)
        cell, node = np.divmod(links, n_nodes)
        return Allocation.of(
            self.problem, cell, node, totals(link, mhz[used]), totals(link, self._mbps[used])
        )

    def _reset(self) -> None:
        problem = self.problem
        self._program = LinearProgram(-np.inf, problem.demand_mbps, **GROWING)
        self._on = np.zeros(len(problem.cost), np.bool_)
        # The row of each band, power and group, given only once a column needs it; 0 is none.
        self._row = np.zeros(2 * len(problem.cost) + len(problem.group_mhz), np.int64)
        self._n_rows = len(problem.demand_mbps)
        self._cell, self._node = np.empty(0, np.int64), np.empty(0, np.int64)
        self._shares, self._mbps = np.empty((0, 2)), np.empty(0)

    def _switch(self, on: Bools) -> None:
        woken = np.flatnonzero(on & ~self._on)
        if len(self._cell) > 8 * len(self.problem.demand_mbps) + 20 * on.sum():
            used = self._mbps > 0
            in_use = self._cell[used], self._node[used], self._shares[used]
            self._reset()
            self._add(*in_use)
            self._on[in_use[0]] = True
        changed = np.flatnonzero((on != self._on)[self._cell])
        self._program.limit_columns(changed, np.where(on[self._cell[changed]], np.inf, 0))
        self._on = on.copy()
        self._seed(woken)

    def _seed(self, cells: Ints) -> None:
        """Give new cells the links that they would want at the last prices, which saves rounds."""
        if self.last is None or self.last.carries_all or not len(cells):
            return
        value, rent, n_cells = self.last.value, self.last.rent_mbps, len(self._on)
        prices = np.full((2, n_cells), _TRACE)
        prices[:, cells] += earnings(self.market, cells, value, rent)[1]
        server, price, shares = cheapest_links(self.market, cells, prices[0], prices[1])
        useful = (price < 1.2 * value) & (shares.max(axis=1) < _MOST_SHARE) & (value > 1e-3)
        self._add(server[useful], np.flatnonzero(useful), shares[useful])

    def _add(self, cell: Ints, node: Ints, shares: Floats) -> None:
        member = self._member
        starts, rows, values, n_rows = _pack(
            cell, node, shares, member.indptr, member.indices, member.data, self._row, self._n_rows
        )
        if n_rows > self._n_rows:
            self._program.add_empty_rows(np.ones(n_rows - self._n_rows))
            self._n_rows = n_rows
        self._program.add_packed(-np.ones(len(cell)), starts, rows, values)
        self._cell, self._node = np.append(self._cell, cell), np.append(self._node, node)
        self._shares = np.vstack([self._shares, shares])
        self._mbps = np.append(self._mbps, np.zeros(len(cell)))  # the next solve may not end

    def _optimise(self) -> Floats:
        """Solve over the columns so far, and return the price of each row."""
        if not len(self._cell):
            return np.zeros(self._n_rows)
        self._mbps, prices = self._program.solve_surely(self.deadline)
        return prices


@kernel
def _pack(
    cell: Ints,
    node: Ints,
    shares: Floats,
    first_group: Ints,
    group: Ints,
    part: Floats,
    row: Ints,
    n_rows: int,
) -> tuple[Ints, Ints, Floats, int]:
    """Return columns' starts, rows and values, and the number of rows once `row` has theirs."""
    n_cells, starts = len(first_group) - 1, np.empty(len(cell), np.int64)
    size = (3 + first_group[cell + 1] - first_group[cell]).sum()
    rows, values, at = np.empty(size, np.int64), np.empty(size), 0
    for column, n in enumerate(cell):
        starts[column], rows[at], values[at] = at, node[column], 1
        at += 1
        for entry in range(first_group[n] - 2, first_group[n + 1]):
            if entry < first_group[n]:  # the cell's own band, then its power
                resource = entry - first_group[n] + 2
                limit, values[at] = resource * n_cells + n, shares[column, resource]
            else:
                limit, values[at] = 2 * n_cells + group[entry], shares[column, 0] * part[entry]
            if row[limit] == 0:
                row[limit] = n_rows
                n_rows += 1
            rows[at] = row[limit]
            at += 1
    return starts, rows, values, n_rows
