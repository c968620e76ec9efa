"""Prune and swap: local search from a greedy plan."""

import numpy as np

from geoplan.compute import progress
from geoplan.planning.deployment.problem import Plan, Problem
from geoplan.planning.deployment.search import Search

_MOST_ROUNDS = 10


def refine(problem: Problem, plan: Plan) -> Plan:
    """Drop the sites that later ones made needless, and move the rest while that helps.

    The result is never worse: a target that was met stays met, and neither budget grows past
    its limit.
    """
    search = Search(problem)
    for option in plan.chosen:
        search.add(option)
    order = plan.chosen
    for _ in range(_MOST_ROUNDS):
        movable = [option for option in order if option not in problem.rules.forced]
        with progress.task("Pruning and swapping", len(movable)) as advance:
            for option in reversed(movable):
                at = order.index(option)
                order[at : at + 1] = _reconsider(search, option)
                advance()
        if set(movable) <= set(order):
            break
    return problem.evaluate(order)


def _reconsider(search: Search, option: int) -> list[int]:
    """Take a site out, and return what stands in its place: nothing, a better site, or itself."""
    problem = search.problem
    was_met, merit = problem.meets_target(search.values), _merit(search)

    def improved() -> bool:
        keeps_target = problem.meets_target(search.values) or not was_met
        return keeps_target and _merit(search) > merit * (1 + problem.tolerance)

    search.remove(option)
    if problem.meets_target(search.values) or improved():
        return []

    allowed = search.free & problem.affordable(search.chosen)
    if problem.rules.target is not None:
        allowed &= problem.price <= problem.price[option]
    per_watt = problem.objective.per_watt and problem.rules.target is None
    rival = search.best(
        allowed,
        problem.objective.weights,
        price=problem.price if per_watt else np.ones(len(allowed)),
        least_gain=np.zeros(len(allowed)),
    )
    if rival is not None and rival != option:
        search.add(rival)
        if improved():
            return [rival]
        search.remove(rival)
    search.add(option)
    return [option]


def _merit(search: Search) -> float:
    """Return the objective or, under a target, how near the weakest scenario is to it."""
    problem, values = search.problem, search.values
    if problem.rules.target is None:
        return problem.score(search.chosen, values)
    return float((values / problem.values).min())
