"""The works of each year.

choose the works that the last year needs
for each year
    do those of most gain for their price, until the target is met
    put off any that the year can then do without
    do more, if the later years' limits could not hold the rest
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Floats, Ints
from geoplan.model.grid import Pixels
from geoplan.planning.lazy import LazyGreedy
from geoplan.planning.rollout.horizon import for_horizon
from geoplan.planning.rollout.trimming import trimmed
from geoplan.planning.rollout.works import Limits, Tariff, Works
from geoplan.planning.rollout.year import Upgrade, Year
from geoplan.planning.sketch import Sketch, span_for
from geoplan.planning.tuning.draft import Draft
from geoplan.planning.tuning.planner import POINTS_PER_ANTENNA

#: Small cells need more points than antennas do.
_LEAST_POINTS = 8000


@dataclass(frozen=True)
class Problem:
    #: On every pixel. The options' cells follow today's in its links.
    today: Draft
    pixels: Pixels
    works: Works
    growth: float
    target: float
    limits: Limits


@dataclass(frozen=True)
class Stage:
    """A year of the plan."""

    #: Its `done` holds the earlier years' works too.
    upgrade: Upgrade
    #: They return the year's network on every pixel, and that if nothing is done.
    network: Callable[[], Draft]
    nothing: Callable[[], Draft]
    lacking_mbps: float

    @classmethod
    def of(cls, year: Year, upgrade: Upgrade, network: Draft) -> Self:
        return cls(upgrade, lambda: network, lambda: year.nothing, year.lacking_mbps(network))

    @property
    def on(self) -> Ints:
        works = self.upgrade.works
        return np.append(np.arange(works.n_existing), works.cells(self.upgrade.done))

    def change(self, n_cells: int) -> Floats:
        return self.upgrade.works.change(self.upgrade.aimed, self.upgrade.done)[:n_cells]

    @property
    def is_met(self) -> bool:
        return not self.lacking_mbps


def plan(problem: Problem, rng: np.random.Generator) -> list[Stage]:
    today, works, n_years = problem.today, problem.works, problem.limits.n_years
    sketch = sketched(today, problem.pixels, works, rng)
    start = Draft.of(sketch.links, sketch.field, sketch.demand)

    def year_at(n: int) -> Year:
        return Year(today, start, (1 + problem.growth) ** n, problem.target)

    last, plans = year_at(n_years), []
    for price in _prices(works, problem.limits):
        upgrade = pool = Upgrade(replace(works, price=price), [], start.change, last.start)
        if not last.needs_nothing:
            pool = for_horizon(last, upgrade, sketch.pixels, problem.limits)
        upgrade, stages = replace(upgrade, aimed=pool.aimed), []
        with progress.task("Planning the years", n_years) as advance:
            for n in range(1, n_years + 1):
                year = last if n == n_years else year_at(n)
                schedule = _Schedule(year, year.entered(upgrade), pool.done, problem.limits)
                upgrade, network = schedule.finished(n_later=n_years - n)
                stages.append(Stage.of(year, upgrade, network))
                advance()
        plans.append(stages)
        if all(stage.is_met for stage in stages):
            break
    return min(plans, key=lambda stages: sum(stage.lacking_mbps for stage in stages))


def sketched(today: Draft, pixels: Pixels, works: Works, rng: np.random.Generator) -> Sketch:
    standing = [own.cells for own in works.antennas if own.cells[0] < works.n_existing]
    return Sketch.of(
        today.field,
        today.links,
        pixels,
        today.demand,
        free=np.concatenate([np.empty(0, np.int64), *standing]),
        span=span_for(today.demand, max(POINTS_PER_ANTENNA * len(standing), _LEAST_POINTS)),
        rng=rng,
    )


def _prices(works: Works, limits: Limits) -> Iterator[Tariff]:
    """Yield the price to plan by and, for when a limit then stops the plan, ones that weigh it."""
    price = works.price
    yield price
    if limits.budget < np.inf and not price.knob.any():  # it is in watts
        yield (price := works.capex)
    if limits.max_builds < np.inf and len(works.options) and limits.max_builds:
        dearest = float((price.option + price.site).max())
        for surcharge in (dearest, 20 * dearest):
            yield price._replace(option=price.option + surcharge)


class _Schedule:
    """One year's share of a pool of works."""

    def __init__(self, year: Year, upgrade: Upgrade, pool: Sequence[int], limits: Limits) -> None:
        self._year, self._upgrade, self._pool, self._limits = year, upgrade, pool, limits
        self._n_earlier = len(upgrade.done)
        self._greedy = LazyGreedy[Upgrade](len(pool))

    def finished(self, n_later: int) -> tuple[Upgrade, Draft]:
        year, limits = self._year, self._limits
        if not n_later and self._within(self._own + self._left, 1):
            for work in self._left:
                self._upgrade = self._upgrade.plus(work)
        while not year.is_met(network := year.judged(self._upgrade)):
            if not self._extend():
                return self._upgrade, network
            while year.short_mbps(self._upgrade.draft.field) > 0 and self._extend():
                pass
        if self._own and (n_later or limits.n_years > 1):
            self._upgrade, network = trimmed(year, self._upgrade, self._own)
        n_needed = len(self._upgrade.done)
        while n_later and not self._within(self._left, n_later) and self._extend(is_early=True):
            pass
        if len(self._upgrade.done) > n_needed:
            network = year.judged(self._upgrade)
        return self._upgrade, network

    @property
    def _own(self) -> list[int]:
        return list(self._upgrade.done[self._n_earlier :])

    @property
    def _left(self) -> list[int]:
        done = set(self._upgrade.done)
        return [work for work in self._pool if work not in done]

    def _within(self, works: Sequence[int], n_years: int) -> bool:
        """Return whether some works, with none of this year's but these, fit in so many years."""
        upgrade, limits, every = self._upgrade, self._limits, self._upgrade.works
        spent, n_builds = np.zeros(n_years), np.zeros(n_years)
        earlier = [work for work in upgrade.done if work not in works]
        capex = np.zeros(len(works))
        if limits.budget < np.inf:
            capex = np.array(every.costs(every.capex, works, earlier, upgrade.aimed))
        for n in np.argsort(-capex, kind="stable"):
            is_build = every.is_build(works[n])
            has_room = spent + capex[n] <= limits.budget * (1 + 1e-12)
            if not (has_room := has_room & (n_builds + is_build <= limits.max_builds)).any():
                return False
            spent[has_room.argmax()] += capex[n]
            n_builds[has_room.argmax()] += is_build
        return True

    def _extend(self, *, is_early: bool = False) -> bool:
        """Do the best work that the year has room for, and return whether there was one."""
        year, upgrade, limits, every = self._year, self._upgrade, self._limits, self._upgrade.works
        own, before_mbps = self._own, year.worth_mbps(upgrade)
        left = limits.budget * (1 + 1e-12)
        if left < np.inf:
            earlier = upgrade.done[: self._n_earlier]
            left -= sum(every.costs(every.capex, own, earlier, upgrade.aimed))
        may_build = sum(map(every.is_build, own)) < limits.max_builds
        only_builds = is_early and limits.budget == np.inf
        waiting = set(self._left)
        allowed = [
            n
            for n, work in enumerate(self._pool)
            if work in waiting
            and (may_build if every.is_build(work) else not only_builds)
            and (
                left == np.inf or every.cost(every.capex, work, upgrade.done, upgrade.aimed) <= left
            )
        ]

        def merit(n: int) -> tuple[float, Upgrade]:
            more = upgrade.plus(self._pool[n])
            return (year.worth_mbps(more) - before_mbps) / upgrade.price(self._pool[n]), more

        if not allowed:
            return False
        _, gain, more = self._greedy.best(allowed, merit)
        if gain <= 0:
            return False
        self._upgrade = more
        return True
