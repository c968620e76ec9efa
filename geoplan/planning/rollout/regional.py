"""A roll-out, region by region.

each region chooses the works that bring its core a little past the last year's target
merge the works by gain for price
for each year
    do the first of those that its limits allow, until the judge finds the target met
    do more, if the later years' limits could not hold the rest
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats
from geoplan.model.cells import Cells
from geoplan.planning.regions.atlas import Atlas, planned
from geoplan.planning.regions.cutting import Region
from geoplan.planning.regions.ladders import Rung, in_order
from geoplan.planning.rollout.planner import Problem, Stage
from geoplan.planning.rollout.region_works import Job, part_of, ranked
from geoplan.planning.rollout.works import Works
from geoplan.planning.rollout.year import Upgrade, enough_mbps, grown
from geoplan.planning.tuning.antennas import changed
from geoplan.planning.tuning.draft import Draft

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

    def job_of(done: list[int], cells: Cells, is_open: Bools, region: Region) -> Job | None:
        own = np.flatnonzero(is_open & (owner == region.number))
        offered, built = works.cells(own.tolist()), works.cells(done)
        patch = len(own) and atlas.patch(
            region, nothing.field, nothing.demand, cells=cells, built=built, offered=offered
        )
        if not patch:
            return None
        return Job(region.number, patch, part_of(works, patch, own, done), own, rngs[region.number])

    for wave in atlas.waves(set(owner.tolist())):
        done = [rung.work for rung in _merged(works, ladders)]
        cells, is_open = (
            changed(today, works.change(judge.aimed, done)),
            _open(works, done, judge.aimed),
        )
        found = planned(
            wave, partial(job_of, done, cells, is_open), partial(ranked, problem.limits, may_lose)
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
