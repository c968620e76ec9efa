"""A roll-out, region by region.

each region chooses the works that bring its core a little past the last year's target
merge the works by gain for price
for each year
    do the first of those that its limits allow, until the judge finds the target met
    do more, if the later years' limits could not hold the rest
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.cells import Cells
from geoplan.planning.lazy import LazyGreedy
from geoplan.planning.regions.atlas import Atlas, planned
from geoplan.planning.regions.cutting import Region
from geoplan.planning.regions.ladders import Rung, in_order
from geoplan.planning.regions.patch import Patch
from geoplan.planning.rollout.horizon import for_horizon
from geoplan.planning.rollout.planner import Problem, Stage, sketched
from geoplan.planning.rollout.works import Limits, Tariff, Works
from geoplan.planning.rollout.year import Upgrade, Year, enough_mbps, grown
from geoplan.planning.tuning.antennas import changed
from geoplan.planning.tuning.draft import Draft
from geoplan.radio.metrics import cell_figures

#: The share of what the target lets go unserved that a core may lose, in each round that is needed.
_MAY_LOSE = (0.9, 0.6, 0.2)
#: The evaluations that look for the fewest works that a year needs.
_MOST_TRIES = 5


def by_regions(
    problem: Problem, atlas: Atlas, carried_mbps: Callable[[Draft], float], rng: np.random.Generator
) -> list[Stage]:
    """`carried_mbps` gives what the whole area is served."""
    works, limits = problem.works, problem.limits
    judge = _Judge(problem, carried_mbps, problem.today.change.copy())
    ladders: dict[int, list[Rung]] = {}
    for may_lose in _MAY_LOSE:
        if judge.short_mbps(limits.n_years, _merged(works, ladders)) <= 0:
            break
        _extend(judge, atlas, ladders, may_lose * (1 - problem.target), rng)
    left, done, stages = _merged(works, ladders), list[Rung](), []
    needed = left[: judge.fewest(limits.n_years, [], left)]
    with progress.task("Planning the years", limits.n_years) as advance:
        for n in range(1, limits.n_years + 1):
            allowed = judge.affordable(done, left)
            n_done = judge.fewest(n, done, allowed)
            while n_done < len(allowed) and n < limits.n_years:
                if not (
                    n_over := judge.n_over(done + allowed[:n_done], needed, limits.n_years - n)
                ):
                    break
                n_done += n_over
            done = done + allowed[:n_done]
            left = _without(left, done)
            stages.append(judge.stage(n, done))
            advance()
    return stages


def _merged(works: Works, ladders: dict[int, list[Rung]]) -> list[Rung]:
    rungs = [own.rung for own in in_order(ladders)]
    tunings = [rung for rung in rungs if not works.is_build(rung.work)]
    return _without(rungs, tunings[works.max_tunings :])


def _without(rungs: Sequence[Rung], others: Sequence[Rung]) -> list[Rung]:
    gone = set(others)
    return [rung for rung in rungs if rung not in gone]


class _Judge:
    """Sets of works in the years of a plan, on the whole area."""

    def __init__(
        self, problem: Problem, carried_mbps: Callable[[Draft], float], aimed: Floats
    ) -> None:
        self.problem, self.aimed, self._carried_mbps = problem, aimed, carried_mbps
        self._known: dict[tuple[int, frozenset[Rung]], float] = {}

    def upgrade(self, rungs: Sequence[Rung]) -> Upgrade:
        done = [rung.work for rung in rungs]
        return Upgrade(self.problem.works, done, self.aimed, self.problem.today)

    def network(self, year: int, rungs: Sequence[Rung]) -> Draft:
        today = self.problem.today
        demand = grown(today.demand, (1 + self.problem.growth) ** year)
        return self.upgrade(rungs).on(replace(today, demand=demand))

    def short_mbps(self, year: int, rungs: Sequence[Rung]) -> float:
        if (key := (year, frozenset(rungs))) not in self._known:
            network = self.network(year, rungs)
            wanted_mbps = enough_mbps(network.demand, self.problem.target)
            self._known[key] = wanted_mbps - self._carried_mbps(network)
        return self._known[key]

    def fewest(self, year: int, done: list[Rung], rungs: list[Rung]) -> int:
        """Return how many of some further works a year needs, by false position on their gains."""
        gains = np.cumsum([0, *(max(rung.gain, 1e-9) for rung in rungs)])
        low, high = 0, len(rungs)
        if self.short_mbps(year, done) <= 0:
            return 0
        for _ in range(_MOST_TRIES):
            lacking, spare = (self.short_mbps(year, done + rungs[:n]) for n in (low, high))
            if spare > 0 or high - low <= 1:
                break
            gain = np.interp(0, [spare, lacking], gains[[high, low]])
            n = int(np.clip(np.searchsorted(gains, gain), low + 1, high - 1))
            low, high = (n, high) if self.short_mbps(year, done + rungs[:n]) > 0 else (low, n)
        return high

    def affordable(self, done: Sequence[Rung], rungs: Sequence[Rung]) -> list[Rung]:
        """Return those of some works, taken in order, that one year's limits have room for."""
        works, limits, taken = self.problem.works, self.problem.limits, []
        standing = works.sites_of([rung.work for rung in done])
        budget, n_builds = limits.budget * (1 + 1e-12), limits.max_builds
        for rung in rungs:
            is_build = works.is_build(rung.work)
            cost = works.added_cost(works.capex, rung.work, standing, self.aimed)
            if cost <= budget and is_build <= n_builds:
                budget, n_builds = budget - cost, n_builds - is_build
                standing |= works.sites_of([rung.work])
                taken.append(rung)
        return taken

    def n_over(self, done: list[Rung], needed: Sequence[Rung], n_years: int) -> int:
        """Return how many of the needed works would be left after some more years."""
        for _ in range(n_years):
            done = done + self.affordable(done, _without(needed, done))
        return len(_without(needed, done))

    def stage(self, year: int, done: list[Rung]) -> Stage:
        # A large area's networks are worked out again when they are wanted, and not kept.
        network, nothing = (partial(self.network, year, rungs) for rungs in (done, []))
        return Stage(self.upgrade(done), network, nothing, max(self.short_mbps(year, done), 0))


@dataclass(frozen=True)
class _Job:
    number: int
    patch: Patch
    works: Works
    #: The whole problem's numbers of the works.
    original: Ints
    rng: np.random.Generator


def _extend(
    judge: _Judge,
    atlas: Atlas,
    ladders: dict[int, list[Rung]],
    may_lose: float,
    rng: np.random.Generator,
) -> None:
    """Add to each region's ladder the works after which its core loses little enough."""
    problem, works, today = judge.problem, judge.problem.works, judge.problem.today.today
    nothing, rngs = judge.network(problem.limits.n_years, []), rng.spawn(len(atlas.regions))
    options, first = works.options, [antenna.cells[0] for antenna in works.antennas]
    owner = atlas.owners(
        np.append(options.x_m, today.x_m[first]), np.append(options.y_m, today.y_m[first])
    )

    def job_of(done: list[int], cells: Cells, is_open: Bools, region: Region) -> _Job | None:
        own = np.flatnonzero(is_open & (owner == region.number))
        offered, built = works.cells(own.tolist()), works.cells(done)
        patch = len(own) and atlas.patch(
            region, nothing.field, nothing.demand, cells=cells, built=built, offered=offered
        )
        if not patch:
            return None
        return _Job(region.number, patch, _part(works, patch, own, done), own, rngs[region.number])

    for wave in atlas.waves(set(owner.tolist())):
        done = [rung.work for rung in _merged(works, ladders)]
        cells, is_open = (
            changed(today, works.change(judge.aimed, done)),
            _open(works, done, judge.aimed),
        )
        found = planned(
            wave, partial(job_of, done, cells, is_open), partial(_ranked, problem.limits, may_lose)
        )
        for number, rungs, original, aimed in found:
            ladders.setdefault(number, []).extend(rungs)
            judge.aimed[original] += aimed


def _open(works: Works, done: list[int], aimed: Floats) -> Bools:
    """Return the works that a region may still choose. An antenna is aimed only once."""
    is_free = works.allowed(done) | (
        ~works.is_small & ~np.isin(np.arange(len(works.options)), done)
    )
    is_set = np.asarray(aimed.any(axis=1))
    is_set[works.cells(done)] = True
    return np.append(is_free, [not is_set[own.cells].any() for own in works.antennas]).astype(bool)


def _part(works: Works, patch: Patch, own: Ints, done: list[int]) -> Works:
    """Return some of the works, as a patch numbers their cells."""
    options, tunings = own[own < len(works.options)], own[own >= len(works.options)].tolist()
    is_standing = np.isin(works.site[options], list(works.sites_of(done)))

    def part(tariff: Tariff) -> Tariff:
        return Tariff(tariff.option[options], tariff.site[options] * ~is_standing, tariff.knob)

    share = len(tunings) / max(len(works.antennas), 1)
    return replace(
        works,
        options=patch.options(works.options, options),
        site=np.unique(works.site[options], return_inverse=True)[1],
        is_small=works.is_small[options],
        may_lead=np.where(is_standing, works.may_follow, works.may_lead[options]),
        max_tunings=math.ceil(works.max_tunings * share),
        antennas=patch.antennas([works.antenna(work) for work in tunings]),
        n_existing=len(patch.on),
        price=part(works.price),
        capex=part(works.capex),
    )


def _ranked(limits: Limits, may_lose: float, job: _Job) -> tuple[int, list[Rung], Ints, Floats]:
    """Return a region's number, its works by falling merit, and its cells with their settings."""
    patch, rate_mbps = job.patch, job.patch.demand.rate_mbps
    today = Draft.of(patch.links, patch.field(), patch.demand)
    cells = cell_figures(today.field, today.field.sums(patch.demand.users[None])[:, 0], rate_mbps)
    # Users with no service at all are shared among the cells, by their own users.
    demand_mbps = rate_mbps * float(patch.demand.users.sum(dtype=float))
    asked_mbps = demand_mbps * cells.users[patch.is_own].sum() / (cells.users.sum() or 1)
    lacking_mbps = (1 - may_lose) * asked_mbps - cells.served_mbps[patch.is_own].sum()
    target = max(
        (cells.served_mbps.sum() + lacking_mbps) / demand_mbps,
        1 - may_lose if not asked_mbps else 0,
    )

    sketch = sketched(today, patch.pixels, job.works, job.rng)
    year = Year(today, Draft.of(sketch.links, sketch.field, sketch.demand), 1, target)
    pool = start = Upgrade(job.works, [], year.start.change, year.start)
    if not year.needs_nothing:
        pool = for_horizon(year, start, sketch.pixels, limits)
    upgrade, rungs = year.entered(replace(start, aimed=pool.aimed)), []
    greedy, left = LazyGreedy[Upgrade](len(pool.done)), list(range(len(pool.done)))

    def merit(n: int) -> tuple[float, Upgrade]:
        more = upgrade.plus(pool.done[n])
        return (year.worth_mbps(more) - worth_mbps) / upgrade.price(pool.done[n]), more

    while left:
        worth_mbps = year.worth_mbps(upgrade)
        n, own, more = greedy.best(left, merit)
        price = upgrade.price(pool.done[n])
        rungs.append(Rung(int(job.original[pool.done[n]]), own * price, price))
        left.remove(n)
        upgrade = more
    return job.number, rungs, patch.original, pool.aimed[: len(patch.original)]
