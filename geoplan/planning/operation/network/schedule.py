"""Schedules a network: a method proposes each step's set, and the judge passes it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools
from geoplan.model.choices import SleepMethod
from geoplan.model.errors import InputError
from geoplan.planning.coordination.judged.schedule import coordinated_schedule
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.holding import hold
from geoplan.planning.operation.methods import check_size, choose_sets
from geoplan.planning.operation.network.judges import judged_schedule, judges_of
from geoplan.planning.operation.network.sample import Sample
from geoplan.planning.operation.network.step import NetworkStep
from geoplan.planning.operation.network.threshold import by_threshold
from geoplan.planning.operation.problem import COORDINATED, NetworkProblem, Schedule

#: The search holds a flag for each unit and cell.
MOST_UNITS = 4000
_NODES_PER_CELL, _LEAST_NODES = 10, 1000


class NetworkScheduler:
    """A problem with a judge for each step, ready for any number of methods."""

    def __init__(self, problem: NetworkProblem) -> None:
        if (n_units := len(np.unique(problem.unit[problem.unit >= 0]))) > MOST_UNITS:
            raise InputError(
                f"operate: {n_units:,} units could sleep, and the limit is {MOST_UNITS:,}. Plan a "
                "smaller area, or by regions (area.region_cells)."
            )
        self.problem, self.sample = problem, Sample.of(problem)
        self.judges = judges_of(problem)
        self._schedules: dict[SleepMethod, Schedule] = {}

    def resolve(self, method: SleepMethod) -> SleepMethod:
        """Return the method that "auto" stands for; refuse one that cannot fit."""
        check_size(method, len(self.sample.units))
        return "local-search" if method == "auto" else method

    def schedule(self, method: SleepMethod, deadline: Deadline | None = None) -> Schedule:
        """Run a method by a deadline. Whatever it proposes, only sets that are passed are kept."""
        method, deadline = self.resolve(method), deadline or Deadline()
        if method not in self._schedules:
            self._schedules[method] = self._found(method, deadline)
        return self._schedules[method]

    def _found(self, method: SleepMethod, deadline: Deadline) -> Schedule:
        if method in COORDINATED:
            plain = self.schedule("auto", deadline.share(1 / 2))
            return coordinated_schedule(self.sample, self.judges, plain, method, deadline)
        if method == "threshold":
            on, threshold = by_threshold(self.judges, deadline)
            return replace(self.judged(method, on), threshold=threshold)
        if method == "all-on" or not len(self.sample.units):
            return self.judged(method, np.tile(self.sample.everything, (len(self.judges), 1)))
        # Each method starts with no memory of another's, and leaves time for the verdicts.
        fresh = {id(step): step.anew(deadline) for step in self._steps}
        steps, rules = [fresh[id(step)] for step in self._steps], self.problem.rules
        search = deadline.share(0.7)
        on, _, _ = choose_sets(steps, method, rules, search, search.within(rules.time_limit_s))
        with progress.task("Judging the schedule", len(steps)) as advance:
            for n, step in enumerate(steps):
                on[n] = step.passed(on[n]).on
                advance()
            on = hold(lambda n, own: steps[n].passed(own).on, on, rules)
        return self.judged(method, on)

    def judged(self, method: SleepMethod, on: Bools) -> Schedule:
        return judged_schedule(self.problem, self.judges, method, on)

    @cached_property
    def _steps(self) -> list[NetworkStep]:
        levels = self.problem.levels.tolist()
        distinct = {
            id(judge): (judge, level) for judge, level in zip(self.judges, levels, strict=True)
        }
        steps = {key: NetworkStep.at(self.sample, *step) for key, step in distinct.items()}
        return [steps[id(judge)] for judge in self.judges]


def n_sampled_nodes(n_cells: int) -> int:
    """Return how many nodes the search needs. They only guide it."""
    return max(_NODES_PER_CELL * n_cells, _LEAST_NODES)
