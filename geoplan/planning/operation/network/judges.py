"""The judges of a cycle's steps, and the schedule that their verdicts make."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools
from geoplan.model.choices import SleepMethod
from geoplan.planning.operation.network.judge import Judge
from geoplan.planning.operation.problem import NetworkProblem, Schedule

#: A step with no traffic still has users to cover.
_LEAST_LEVEL = 1e-9


def judges_of(problem: NetworkProblem) -> list[Judge]:
    """Return each step's judge, with all-on evaluated. Steps with the same demand share one."""
    judges: list[Judge] = []
    with progress.task("Evaluating all-on", len(problem.levels)) as advance:
        for step, level in enumerate(problem.levels.tolist()):
            demand = problem.demand_at(step)
            if level < _LEAST_LEVEL:
                demand = replace(problem.demand, users=problem.demand.users * _LEAST_LEVEL)
            same = (j for j in judges if np.array_equal(j.demand.users, demand.users))
            judges.append(judge := next(same, None) or Judge(problem, demand, step))
            _ = judge.all_on
            advance()
    return judges


def judged_schedule(
    problem: NetworkProblem, judges: Sequence[Judge], method: SleepMethod, on: Bools
) -> Schedule:
    """Return the schedule of some sets, with the judge's figures."""
    found = [judge.outcome(own) for judge, own in zip(judges, on, strict=True)]
    load = np.array([each.load for each in found])
    covered, all_covered = (
        np.array([each.network.covered for each in outcomes])
        for outcomes in (found, [judge.all_on for judge in judges])
    )
    static_w, dynamic_w, sleep_w = problem.draws_w()
    return Schedule(
        method=method,
        on=on,
        load=load,
        power_w=np.where(on, static_w + dynamic_w * np.minimum(load, 1), sleep_w) * problem.counted,
        overloaded=load > 1,
        flows=[each.flows for each in found],
        coverage_kept=np.divide(covered, all_covered, np.ones(len(on)), where=all_covered > 0),
        lower_bound_w=None,
        networks=[each.network for each in found],
        floor=np.array([each.floor for each in found]),
        converged=all(each.converged for each in found),
    )
