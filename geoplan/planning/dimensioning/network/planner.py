"""Propose, correct, prune: the cheapest network that the evaluation finds to carry the demand.

    on coarse pixels, from the paper's proposal and from today's network:
        add options until the demand is carried, then lower the cost
    on the project's own pixels:
        add what the coarse ones missed, and drop what is needless

Every stage ends at a count of evaluations, so the plan does not depend on the machine's speed.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats
from geoplan.model.choices import DimensionMethod
from geoplan.model.errors import InputError
from geoplan.planning.deadline import FIRST_PLAN_S, Deadline
from geoplan.planning.dimensioning.network.coarse import coarsened
from geoplan.planning.dimensioning.network.growth import Growth
from geoplan.planning.dimensioning.network.improve import Improver
from geoplan.planning.dimensioning.network.problem import Draft, NetworkProblem
from geoplan.planning.dimensioning.network.proposal import proposal

#: The options among which every plan may be tried: on request, and unasked in plans x blocks.
MOST_EXACT_OPTIONS, _AUTO_EXACT_WORK = 20, 10_000
#: The evaluations that each descent may make: so many for each option of its plan, within limits.
_EFFORT, _EFFORT_RANGE = 1.5, (80, 300)
#: Where the target is out of reach, this share of the demand is given up as well, since the last
#: drops would take a site each.
_LAST_DROPS = 0.002
_MOST_CORRECTIONS = 5


@dataclass(frozen=True)
class NetworkPlan:
    #: The one that was used, which for "auto" is the one it chose.
    method: DimensionMethod
    #: Evaluated from nothing, on the problem's own pixels.
    draft: Draft
    #: Only trying every cheaper plan gives one: with interference, more cells can carry less.
    lower_bound: float | None = None


def plan_under_interference(
    problem: NetworkProblem, method: DimensionMethod, deadline: Deadline
) -> NetworkPlan:
    """Choose options for the required traffic or, failing that, for as much as can be carried."""
    n_free = int((~problem.kept).sum())
    if method == "exact" and n_free > MOST_EXACT_OPTIONS:
        raise InputError(
            f'dimension.method: "exact" tries every plan, which is too slow for {n_free:,} '
            f'candidates (the limit is {MOST_EXACT_OPTIONS}). Use "auto", or offer fewer.'
        )
    if method == "auto":
        is_small = 2**n_free * problem.pixels.points.n_blocks <= _AUTO_EXACT_WORK
        method = "exact" if is_small else "local-search"
    draft = _searched(problem, deadline, improves=method != "greedy")
    if method != "exact":
        return NetworkPlan(method, draft)
    with progress.task("Trying every cheaper plan"):
        return NetworkPlan(method, *_exact(problem, draft, deadline))


def _searched(problem: NetworkProblem, deadline: Deadline, *, improves: bool) -> Draft:
    coarse = coarsened(problem)
    with progress.task("Completing a first plan"):
        drafts = _first_drafts(coarse, deadline)
    if not any(map(coarse.meets, drafts)):
        best = max(drafts, key=lambda draft: draft.carried_mbps)
        with progress.task("Checking that the demand can be met"):
            most = Growth(problem, deadline).complete(problem.judged(best.chosen))
        if problem.meets(most):
            return _corrected(problem, most.chosen, None, deadline)
        # What reaches the target by way of the cells outside must not be pruned below it.
        is_served = most.cell_mbps.sum() >= problem.required_mbps
        spare_mbps = (1e-6 if is_served else _LAST_DROPS) * problem.demand_mbps
        problem = replace(problem, required_mbps=most.carried_mbps - spare_mbps)
        coarse = replace(coarse, required_mbps=best.carried_mbps - spare_mbps)

    def descent(draft: Draft) -> Draft:
        effort = np.clip(_EFFORT * draft.chosen.sum(), *_EFFORT_RANGE) * improves
        return Improver(Growth(coarse, deadline), effort).improve(draft)

    with progress.task("Lowering the cost"):
        drafts = [descent(draft) for draft in drafts if coarse.meets(draft)]
        best = descent(min(drafts, key=lambda draft: draft.cost))
    likely_mbps = Growth(coarse, deadline).gains_mbps(best, np.flatnonzero(~best.chosen))
    return _corrected(problem, best.chosen, likely_mbps, deadline)


def _first_drafts(problem: NetworkProblem, deadline: Deadline) -> list[Draft]:
    """Complete the proposal and today's network or, if both fall short, every macro too."""
    macros, drafts = ~problem.is_small | problem.kept, list[Draft]()
    existing = np.isin(problem.options.first_cell, problem.today.cell_at)
    starts = [proposal(problem, deadline.at_least(FIRST_PLAN_S)), existing, macros]
    starts = [start & problem.allowed(start) for start in starts]
    for n, start in enumerate(starts):
        is_new = not any((start == earlier).all() for earlier in starts[:n])
        is_needed = start is not starts[-1] or not any(map(problem.meets, drafts))
        if is_new and is_needed and not problem.is_empty(start):
            drafts.append(Growth(problem, deadline).complete(problem.judged(start)))
    if not drafts:  # small cells alone: a field needs one to begin with
        first = np.arange(len(macros)) == problem.radius_m.argmin()
        drafts.append(Growth(problem, deadline).complete(problem.judged(first)))
    return drafts


@progress.task("Checking the plan on every pixel")
def _corrected(
    problem: NetworkProblem, chosen: Bools, likely_mbps: Floats | None, deadline: Deadline
) -> Draft:
    """Complete and prune a plan, until an evaluation from nothing agrees that it is complete."""
    growth, draft = Growth(problem, deadline), problem.judged(chosen)
    for n in range(_MOST_CORRECTIONS):
        changed = growth.complete(draft, likely_mbps=likely_mbps)
        changed = changed if n else Improver(growth).prune(changed)
        if changed is draft or problem.meets(draft := problem.judged(changed.chosen)):
            break
    return draft


def _exact(problem: NetworkProblem, found: Draft, deadline: Deadline) -> tuple[Draft, float | None]:
    """Try the plans from the cheapest up. Return the first that will do, and the cost reached."""
    free, cost, best = np.flatnonzero(~problem.kept), problem.options.cost, found
    for subset in _cheapest_first(cost[free]):
        chosen = problem.kept.copy()
        chosen[free[subset]] = True
        spent = float(cost[chosen].sum())
        if problem.meets(found) and (spent >= found.cost * (1 - 1e-12) or deadline.has_passed()):
            return found, min(spent, found.cost)
        if deadline.has_passed():
            break
        if problem.is_empty(chosen) or (chosen & ~problem.allowed(chosen)).any():
            continue
        if problem.meets(draft := problem.judged(chosen)):
            return draft, draft.cost
        more = (draft.carried_mbps - best.carried_mbps) / problem.demand_mbps
        if more > _LAST_DROPS or (more >= 0 and draft.cost < best.cost):
            best = draft
    return best, None


def _cheapest_first(cost: Floats) -> Iterator[list[int]]:
    """Yield every subset in order of its total.

    >>> list(_cheapest_first(np.array([4.0, 1.0, 2.0])))[:5]
    [[], [1], [2], [1, 2], [0]]
    """
    order = np.argsort(cost, kind="stable")
    queue: list[tuple[float, list[int]]] = [(0.0, [])]
    while queue:
        _, ranks = heapq.heappop(queue)
        yield order[ranks].tolist()
        if (after := ranks[-1] + 1 if ranks else 0) < len(cost):
            for kept in [ranks, ranks[:-1]] if ranks else [ranks]:
                heapq.heappush(queue, (float(cost[order[[*kept, after]]].sum()), [*kept, after]))
