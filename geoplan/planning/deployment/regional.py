"""Greedy deployment, region by region.

    for each wave of regions
        each ranks its own sites, with the best of the earlier waves' built
        merge the rankings by gain for price, as far as the limits allow
    let a region rank more, while the merge takes all that it has
    if the judge finds a target missed, aim that much higher

The merge shows the merit at which the limits will cut, so later regions stop a little below it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.model.choices import ObjectiveName
from geoplan.planning.deployment.problem import Options, Plan, Problem, Step, Stop
from geoplan.planning.deployment.region_sites import Enough, Job, Whole, ranked, spent_on
from geoplan.planning.deployment.search import Effort
from geoplan.planning.regions.atlas import Atlas, planned
from geoplan.planning.regions.cutting import Region
from geoplan.planning.regions.ladders import Rung, in_order, shared_out

#: A region stops below this share of the merit at the cut.
_BELOW = 0.9
#: Until that merit is known, it takes this many times its users' share of the limits.
_SPARE = 1.5


def by_regions(
    problem: Problem,
    name: ObjectiveName,
    atlas: Atlas,
    effort: Effort,
    judged: Callable[[Sequence[int]], float],
) -> Plan:
    """Plan for one demand. `judged` gives the whole area's measure with some options built."""
    forced, today = list(problem.rules.forced), judged([])
    start = judged(forced) if forced else today
    wanted = today * problem.rules.target if problem.rules.target else np.inf
    # A region's blocks are twice as wide as is usual.
    effort = effort._replace(
        rim=effort.rim / 2, solved_blocks=effort.solved_blocks // 4, is_windowed=True
    )
    climb = _Climb(problem, name, atlas, effort, start, wanted - start)
    while True:
        found = climb.finished()
        chosen = forced + [rung.work for rung in found.rungs]
        value = judged(chosen)
        if found.stop is not Stop.TARGET or value >= wanted:
            break
        climb.aim_for(sum(rung.gain for rung in found.rungs) + wanted - value)
    values = np.append(
        shared_out(today, start, [1] * len(forced)),
        shared_out(start, value, [rung.gain for rung in found.rungs]),
    )
    steps = [Step(option, np.array([own])) for option, own in zip(chosen, values, strict=True)]
    return Plan(steps, Stop.TARGET if value >= wanted else found.stop)


class _Merged(NamedTuple):
    rungs: list[Rung]
    stop: Stop
    #: The merit at which a limit cut the ranking, if one did, and what is left of the limits.
    merit: float | None
    left: Floats
    #: The options that keep their distance from those taken.
    free: Bools
    #: The regions that have rungs beyond the cut.
    spare: set[int]


class _Climb:
    """The regions' rankings so far. Limits are arrays: of sites, cost, watts and gain."""

    def __init__(
        self,
        problem: Problem,
        name: ObjectiveName,
        atlas: Atlas,
        effort: Effort,
        value: float,
        gain: float,
    ) -> None:
        self._problem, self._name, self._atlas, self._value = problem, name, atlas, value
        self._effort = effort
        options, rules, self._forced = problem.options, problem.rules, list(problem.rules.forced)
        most_sites = np.inf if rules.max_sites is None else rules.max_sites
        self._limits = np.array([most_sites, rules.budget, rules.budget_w, gain], float)
        self._limits -= spent_on(options, [Rung(option, 0) for option in self._forced])
        self._owner = atlas.owners(options.x_m, options.y_m)
        self._ladders: dict[int, list[Rung]] = {}
        #: The regions that may have more to offer.
        self._open = set(self._owner.tolist())

    def aim_for(self, gain: float) -> None:
        self._limits[-1] = gain

    def finished(self) -> _Merged:
        while True:
            found = self._merged(1)
            wanting = self._open - found.spare
            if not wanting or (found.merit is not None and not found.rungs):
                return found
            for wave in self._atlas.waves(wanting):
                waiting = self._atlas.share[list(self._open - self._ladders.keys())].sum()
                found = self._merged(1 - waiting if self._ladders else 1)
                share = self._atlas.share / (self._atlas.share[list(wanting)].sum() or 1)
                self._extend(wave, found, share)

    def _extend(self, wave: Sequence[Region], found: _Merged, share: Floats) -> None:
        problem, atlas = self._problem, self._atlas
        chosen = self._forced + [rung.work for rung in found.rungs]
        built, demand = problem.cells_of(chosen), problem.objective.demands[0]
        value = self._value + sum(rung.gain for rung in found.rungs)
        whole = Whole(
            self._name, value, float(demand.users.sum(dtype=float)), problem.power_with_w(chosen)
        )
        rules = replace(problem.rules, target=None, forced=())
        wave = [region for region in wave if region.number not in found.spare]

        def job_of(region: Region) -> Job | None:
            self._open.remove(region.number)
            ladder = self._ladders.setdefault(region.number, [])
            is_offered = found.free & (self._owner == region.number)
            is_offered[[rung.work for rung in ladder]] = False
            if not len(offered := np.flatnonzero(is_offered)):
                return None
            cells = problem.cells_of(offered.tolist())
            patch = atlas.patch(region, problem.today.field, demand, built=built, offered=cells)
            if patch is None:
                return None
            enough = Enough(_SPARE * max(share[region.number], 1e-9) * found.left, np.inf)
            if found.merit is not None:
                enough = Enough(np.zeros(len(found.left)), _BELOW * found.merit)
            options = patch.options(problem.options, offered)
            return Job(region.number, patch, offered, options, rules, enough)

        has_target = problem.rules.target is not None
        for number, rungs, has_more in planned(
            wave, job_of, partial(ranked, whole, self._effort, has_target)
        ):
            self._ladders[number] += rungs
            self._open |= {number} if has_more else set()

    def _merged(self, share: float) -> _Merged:
        """Take the best rungs, up to a share of the limits."""
        problem, limits = self._problem, max(share, 1e-9) * self._limits
        options, rungs, spent = problem.options, list[Rung](), np.zeros(len(limits))
        free, merit, spare = np.ones(len(options), np.bool_), None, set[int]()
        for option in self._forced:
            free[problem.crowded_by(option)] = False
        stop, power_w = _reached(spent, limits, options, free), problem.power_with_w(self._forced)
        pays_for_watts = problem.objective.per_watt and problem.rules.target is None
        is_dear = False
        for own in in_order(self._ladders):
            option, more = own.rung.work, spent_on(options, [own.rung])
            least = pays_for_watts * more[2] * (self._value + spent[3]) / (power_w + spent[2])
            fits = bool(((spent + more)[1:3] <= limits[1:3] * (1 + 1e-12)).all())
            if stop or not fits or own.merit * own.rung.price <= least:
                spare.add(own.region)
                is_dear |= not fits
            elif free[option]:
                rungs.append(own.rung)
                spent, merit, free[problem.crowded_by(option)] = spent + more, own.merit, False
                stop = _reached(spent, limits, options, free)
        stop = stop or (Stop.BUDGET if is_dear else None)
        cut = (merit or 0.0) if stop else None
        return _Merged(rungs, stop or Stop.NO_GAIN, cut, self._limits - spent, free, spare)


def _reached(spent: Floats, limits: Floats, options: Options, free: Bools) -> Stop | None:
    n_sites, cost, power_w, gain = limits - spent
    if gain <= 0:
        return Stop.TARGET
    if n_sites <= 0:
        return Stop.SITE_LIMIT
    if not free.any():
        return Stop.NO_CANDIDATES
    if cost == power_w == np.inf:
        return None
    slack = 1e-12 * limits[1:3]
    fits = (options.cost <= cost + slack[0]) & (options.power_w <= power_w + slack[1])
    return None if (free & fits).any() else Stop.BUDGET
