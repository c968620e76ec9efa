"""The best plan of all, for cases small enough to list every plan."""

import math
from collections.abc import Iterator

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats
from geoplan.model.errors import InputError
from geoplan.planning.deployment.problem import Plan, Problem
from geoplan.planning.deployment.state import State
from geoplan.planning.deployment.trials import Trials

#: The second is for plans whose loads must each be solved.
MOST_PLANS, MOST_SOLVED_PLANS = 500_000, 20_000


def exhaustive(problem: Problem) -> Plan:
    """Return the best set of sites within the limits, each set judged on the whole area.

    Under a target, best is the lowest price that meets it, or else the nearest miss.
    """
    rules, forced = problem.rules, list(problem.rules.forced)
    state, free = problem.built(forced), np.ones(len(problem.options), np.bool_)
    for option in forced:
        free[problem.crowded_by(option)] = False
    n_free = int(free.sum())
    depth = min(n_free, _most_sites(problem) - len(forced))
    _refuse_if_large(n_free, depth, MOST_SOLVED_PLANS if state.field.is_coupled else MOST_PLANS)

    def merit(plan: tuple[list[int], Floats]) -> tuple[float, ...]:
        chosen, values = plan
        score = problem.score(chosen, values)
        if rules.target is None:
            return score, -len(chosen)
        if problem.meets_target(values):
            return 1, -problem.price[chosen].sum(), score
        return 0, (values / problem.values).min(), score

    trials = Trials(problem)
    best = forced, state.values
    with progress.task("Trying every plan") as advance:
        for plan in _extensions(problem, trials, state, forced, free, depth):
            best = max(best, plan, key=merit)
            advance()
    return problem.evaluate(best[0])


def _extensions(
    problem: Problem, trials: Trials, state: State, chosen: list[int], free: Bools, depth: int
) -> Iterator[tuple[list[int], Floats]]:
    """Yield each way to add up to `depth` free options, with the measure that it reaches."""
    options = np.flatnonzero(free & problem.affordable(chosen))
    if depth <= 0 or not len(options):
        return
    reached = state.values + trials.gains(state, options, np.full(len(options), np.inf))
    for option, values in zip(options.tolist(), reached, strict=True):
        yield [*chosen, option], values
        if depth > 1 and not problem.meets_target(values):
            larger = state.copy()
            larger.add(problem.options.cells(option))
            later = free & (np.arange(len(free)) > option)
            later[problem.crowded_by(option)] = False
            yield from _extensions(problem, trials, larger, [*chosen, option], later, depth - 1)


def _most_sites(problem: Problem) -> int:
    rules, options = problem.rules, problem.options
    limits = [len(options) if rules.max_sites is None else rules.max_sites]
    for budget, each in ((rules.budget, options.cost), (rules.budget_w, options.power_w)):
        limits.append(int(min(budget / each.min() + 1e-9, len(options))))
    return min(limits)


def _refuse_if_large(n_options: int, depth: int, most_plans: int) -> None:
    n_plans = 0
    for size in range(depth + 1):
        n_plans += math.comb(n_options, size)
        if n_plans > most_plans:
            raise InputError(
                f"deploy.method: there are more than {most_plans:,} ways to choose up to {depth} "
                f"of {n_options:,} options. Lower deploy.max_sites to {size - 1}, raise "
                'candidates.grid_m, or use method = "greedy".'
            )
