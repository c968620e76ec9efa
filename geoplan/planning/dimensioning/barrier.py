"""Algorithm 1 of Zhao, Wang, Wang and Wu: the barrier method for allocation problem (14).

A link's bandwidth is held as two parts, `slow` at the least efficiency and `fast` at the greatest:

    b = slow + fast,    r = least * slow + most * fast,    p = b * (2**(r / b) - 1) / gain

Keeping both positive is all that a link needs, so the paper's terms in log r and log b go. A step
multiplies the parts by 1 + scale - tilt and 1 + scale + tilt. Power is linear in `scale`, so in
these coordinates the 2 x 2 blocks (16) are diagonal. Each budget adds rank one to the Hessian.

As published, the method can crawl along a budget's edge for thousands of steps. So each budget's
logarithm is weighted by its number of links, and the line search starts just inside the domain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.problem import Allocation, Problem

#: The paper's t(0), mu, alpha, beta and epsilon_n.
_FIRST_T, _MU, _ALPHA, _BETA, _CENTRED = 0.1, 10, 0.01, 0.1, 1e-3
_LN2 = np.log(2)


def barrier(
    problem: Problem,
    on: Bools,
    *,
    gap_mbps: float = 1e-3,
    plain: bool = False,
    deadline: Deadline | None = None,
) -> tuple[Allocation, int]:
    """Return an allocation within `gap_mbps` of the most these cells carry, and the Newton steps.

    `plain` keeps the paper's equal weights and its line search from a step of 1.
    """
    # A tenth of the gap pays for leaving out idle links: half before the search, half after.
    spare_mbps = gap_mbps / 20
    links = _Links(problem, np.flatnonzero(on), spare_mbps, plain)
    point, steps, t = links.start(), 0, _FIRST_T
    # The duality gap is the logarithms' total weight over t, where the paper counts only the links.
    last_t = (point.parts.size + links.weight.sum()) / (0.8 * gap_mbps)
    while len(links.cell):
        while (better := _newton_step(links, point, t, plain)) is not None:
            point, steps = better, steps + 1
            if deadline:
                deadline.check()
        if t >= last_t:
            break
        t = min(_MU * t, last_t)
    used = _matters(point.mbps, spare_mbps)
    cell, node = np.flatnonzero(on)[links.cell[used]], links.node[used]
    return Allocation.of(problem, cell, node, point.mhz[used], point.mbps[used]), steps


def _matters(mbps: Floats, spare_mbps: float) -> Bools:
    """Mark all but the smallest rates, which add up to no more than can be spared."""
    order, flags = np.argsort(mbps), np.empty(len(mbps), np.bool_)
    flags[order] = np.cumsum(mbps[order]) > spare_mbps
    return flags


@dataclass(frozen=True)
class _Point:
    #: The slow and the fast MHz, shaped (2, links).
    parts: Floats
    mbps: Floats
    mhz: Floats
    watts: Floats
    slack: Floats


class _Links:
    """The links of some cells, and their budgets: nodes' rates, cells' watts, then bandwidths."""

    def __init__(self, problem: Problem, cells: Ints, spare_mbps: float, plain: bool) -> None:
        self.n_cells, self.n_nodes = len(cells), len(problem.demand_mbps)
        groups = problem.groups[:, cells]
        met = groups.sum(axis=1) > 0
        #: The cells that draw on each bandwidth. A cell's own is a group of one.
        self.bands = np.vstack([np.eye(len(cells)), groups[met].toarray()])
        self.band_mhz = np.r_[problem.bandwidth_mhz[cells], problem.group_mhz[met]]
        self.demand_mbps, self.power_w = problem.demand_mbps, problem.power_w[cells]
        self.budget = np.r_[self.demand_mbps, self.power_w, self.band_mhz]
        gain, has_band = problem.gain[cells], (self.band_mhz <= 0) @ self.bands == 0
        most_mbps = np.minimum((has_band * self.power_w)[:, None] * gain / _LN2, self.demand_mbps)
        live = _matters(most_mbps.ravel(), spare_mbps).reshape(gain.shape)
        self.cell, self.node = np.nonzero(live)
        self.gain, self.least = gain[live], problem.min_efficiency[self.node]
        self.most = problem.max_efficiency
        #: Of each budget's logarithm: one, and one more for each link that draws on it.
        self.weight = 1 + (not plain) * self.spent(*np.ones((3, len(self.cell))))
        # An empty budget has no links left, so any positive slack will do.
        self.budget[self.budget <= 0] = 1

    def start(self) -> _Point:
        """Return a point that uses at most half of each budget. The paper's x = 0 is outside."""
        efficiency = np.minimum(1.5 * self.least, (self.least + self.most) / 2)
        each_mhz = self.band_mhz / self.bands.sum(axis=1)
        cell_mhz = np.where(self.bands > 0, each_mhz[:, None], np.inf).min(axis=0, initial=np.inf)
        by_power = self.power_w[self.cell] * self.gain / np.expm1(_LN2 * efficiency)
        mhz = np.minimum(
            np.minimum(cell_mhz[self.cell], by_power) / self.n_nodes,
            self.demand_mbps[self.node] / efficiency / self.n_cells,
        )
        fast = (efficiency - self.least) / (self.most - self.least)
        return self.at(mhz / 2 * np.array([1 - fast, fast]))

    def at(self, parts: Floats) -> _Point:
        mbps, mhz = self.least * parts[0] + self.most * parts[1], parts[0] + parts[1]
        watts = mhz * np.expm1(_LN2 * mbps / mhz) / self.gain
        return _Point(parts, mbps, mhz, watts, self.budget - self.spent(mbps, watts, mhz))

    def spent(self, mbps: Floats, watts: Floats, mhz: Floats) -> Floats:
        """Return what these amounts on the links take from each budget."""
        cell_w, cell_mhz = (totals(self.cell, each, self.n_cells) for each in (watts, mhz))
        return np.concatenate(
            [totals(self.node, mbps, self.n_nodes), cell_w, self.bands @ cell_mhz]
        )

    def charge(self, prices: Floats, slopes: Floats) -> Floats:
        """Return what each coordinate of a step costs at these prices of the budgets."""
        nodes, cells, bands = np.split(prices, [self.n_nodes, self.n_nodes + self.n_cells])
        mbps, watts, mhz = slopes
        return np.asarray(
            nodes[self.node] * mbps
            + cells[self.cell] * watts
            + (bands @ self.bands)[self.cell] * mhz
        )


def _newton_step(links: _Links, point: _Point, t: float, plain: bool) -> _Point | None:
    """Return the next point, or None if this one is as central as it needs to be, or can be."""
    (scale, tilt), decrement, squeeze = _direction(links, point, t)
    if decrement / 2 <= _CENTRED:
        return None
    growth = np.array([scale - tilt, scale + tilt])
    size = 1 if plain else 0.9 / max(0.9, -growth.min(), squeeze)
    while size > 1e-12:
        if size * growth.min() > -1:
            trial = links.at(point.parts * (1 + size * growth))
            if trial.slack.min() > 0:
                # Term by term, since psi itself is too large to show the difference.
                fall = t * np.sum(trial.mbps - point.mbps) + np.log1p(size * growth).sum()
                fall += links.weight @ np.log(trial.slack / point.slack)
                if fall >= _ALPHA * size * decrement:
                    return trial
        size *= _BETA
    return None


def _direction(links: _Links, point: _Point, t: float) -> tuple[Floats, float, float]:
    """Solve (15) by Woodbury's identity.

    Return each link's scale and tilt, lambda squared, and the most of any slack that the step uses.
    """
    (slow, fast), mhz, price = point.parts, point.mhz, links.weight / point.slack
    give = point.slack / price  # the reciprocal of each budget's curvature
    # A tilt raises the efficiency by lift / b.
    lift = 2 * (links.most - links.least) * slow * fast / mhz
    watts_per_mbps = _LN2 * (point.watts / mhz + 1 / links.gain)
    slopes = np.array(
        [
            [point.mbps, links.most * fast - links.least * slow],
            [point.watts, point.watts / mhz * (fast - slow) + watts_per_mbps * lift],
            [mhz, fast - slow],
        ]
    )
    blocks = np.full_like(point.parts, 2)
    blocks[1] += _LN2 * watts_per_mbps * lift**2 / mhz * price[links.n_nodes + links.cell]
    step = t * slopes[0] - links.charge(price, slopes)
    step[0] += 2
    step /= blocks
    solve, prices = _factorise(links, slopes, blocks, give), np.zeros_like(give)
    # The first pass leaves errors of t times the rounding, which can exceed the slacks.
    for _ in range(3):
        change = solve(links.spent(*(slopes * step).sum(axis=1)) - give * prices)
        step -= links.charge(change, slopes) / blocks
        prices += change
    return step, float(np.sum(blocks * step**2) + give @ prices**2), float(np.max(prices / price))


def _factorise(
    links: _Links, slopes: Floats, blocks: Floats, give: Floats
) -> Callable[[Floats], Floats]:
    """Return a solver for diag(give) + slopes / blocks * slopes', with a row for each budget.

    No two nodes share a link, so their rows are diagonal, and are eliminated first.
    """
    n_nodes, n_cells, bands = links.n_nodes, links.n_cells, links.bands
    (rr, rp, rb), (_, pp, pb), (_, _, bb) = np.einsum("ial,jal->ijl", slopes / blocks, slopes)
    nodes = totals(links.node, rr, n_nodes) + give[:n_nodes]
    pp, pb, bb = (np.diag(totals(links.cell, each, n_cells)) for each in (pp, pb, bb))
    cross = np.zeros((2 * n_cells, n_nodes))
    cross[links.cell, links.node], cross[n_cells + links.cell, links.node] = rp, rb
    cells = np.block([[pp, pb], [pb, bb]])
    # From each cell's watts and MHz to the budgets that they draw on.
    draws = np.block([[np.eye(n_cells), np.zeros_like(pp)], [np.zeros_like(bands), bands]])
    rest = draws @ (cells - cross / nodes @ cross.T) @ draws.T
    # Budgets that bind together, such as two groups of the same cells, would make it singular.
    rest += np.diag(give[n_nodes:] + 1e-14 * draws @ cells.diagonal())
    unit = 1 / np.sqrt(np.abs(rest.diagonal()))
    factors = lu_factor(unit[:, None] * rest * unit, check_finite=False)

    def solve(right: Floats) -> Floats:
        reduced = right[n_nodes:] - draws @ (cross @ (right[:n_nodes] / nodes))
        others = unit * lu_solve(factors, unit * reduced, check_finite=False)
        return np.concatenate([(right[:n_nodes] - others @ draws @ cross) / nodes, others])

    return solve
