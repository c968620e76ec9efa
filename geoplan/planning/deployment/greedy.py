"""Greedy deployment: Algorithm 1 of Coskun and Ayanoglu, and GDA of Son, Oh and Krishnamachari.

    while any scenario r has  value_r < target * today's value_r:
        build  argmax over options k of  sum_r weight_r * gain_r(k) / price(k)

With one kind of equipment the greatest gain in capacity is also the greatest in energy
efficiency. Both papers claim 1 - 1/e of the optimum; that needs submodularity, which fails here.
"""

from collections.abc import Callable, Sequence

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Floats
from geoplan.planning.deployment.problem import Plan, Problem, Step, Stop
from geoplan.planning.deployment.search import THOROUGH, Effort, Search


def greedy(
    problem: Problem,
    *,
    effort: Effort = THOROUGH,
    has_enough: Callable[[Sequence[Step]], bool] | None = None,
) -> Plan:
    """Build the forced sites, then the best next site until a rule says stop or nothing helps."""
    search, settled, steps = Search(problem, may_window=True, effort=effort), list[Step](), []
    for forced in problem.rules.forced:
        search.add(forced)
        steps.append(Step(forced, search.values))

    with progress.task("Placing sites", problem.rules.max_sites) as advance:
        while True:
            while not (stop := _extend(search, steps)):
                advance()
                if has_enough and has_enough(settled + steps):
                    stop = Stop.SITE_LIMIT
                if stop or search.has_drifted:
                    break
            settled, steps = settled + _settled(search, steps), []
            if stop and (stop is not Stop.TARGET or problem.meets_target(search.values)):
                return Plan(settled, stop)


def _extend(search: Search, steps: list[Step]) -> Stop | None:
    """Build the best next site, or say why not."""
    problem, before, free = search.problem, search.values, search.free
    if stop := problem.limit_reached(search.chosen, before, free):
        return stop
    weights, least_gain = _weights(search), _least_gain(search)
    allowed = free & problem.affordable(search.chosen)
    option = search.best(allowed, weights, price=problem.price, least_gain=least_gain)
    if option is None:
        return Stop.NO_GAIN
    search.add(option)
    if weights @ (search.values - before) <= least_gain[option]:
        search.remove(option)  # the whole area overrules the window
        return Stop.NO_GAIN
    steps.append(Step(option, search.values))
    return None


def _settled(search: Search, steps: list[Step]) -> list[Step]:
    """Share out among the steps whatever the search missed, so that the last is exact."""
    search.settle()
    if not steps:
        return steps
    missed = (search.values - steps[-1].values) / len(steps)
    return [Step(step.option, step.values + n * missed) for n, step in enumerate(steps, start=1)]


def _weights(search: Search) -> Floats:
    """Weigh only the scenarios that are still short: sites that help the others are wasted."""
    problem, objective = search.problem, search.problem.objective
    if problem.rules.target is None or objective.weighs_met_scenarios:
        return objective.weights
    weights = objective.weights * problem.short(search.values)
    return np.asarray(weights / weights.sum())


def _least_gain(search: Search) -> Floats:
    """Return what each option must gain to help. On the way to a target, any gain does."""
    problem, objective = search.problem, search.problem.objective
    least = problem.tolerance * (objective.weights @ search.values)
    if objective.per_watt and problem.rules.target is None:
        score = problem.score(search.chosen, search.values)
        return np.asarray(least + score * problem.options.power_w)
    return np.full(len(problem.options), least)
