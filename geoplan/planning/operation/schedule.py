"""Schedules a whole network: chooses each district's sets, then evaluates them together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoplan.compute.cluster import spread
from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Bools, Floats
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.schedule import coordinated_schedule
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.association import associate, carry_most, iterate, loads
from geoplan.planning.operation.methods import check_size, choose_sets
from geoplan.planning.operation.partition import Part, coverage_kept, partition
from geoplan.planning.operation.problem import COORDINATED, Flows, Problem, Rules, Schedule
from geoplan.planning.operation.route_kernels import Routes
from geoplan.planning.operation.step import Step

#: Up to here an exact search takes about a second for each level of traffic.
_AUTO_EXACT_UNITS = 12


class Scheduler:
    """A problem cut into districts, ready for any number of methods."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.parts = partition(problem)
        self._steps = parallel_map(self._steps_of, self.parts, "Loading the network")
        self._schedules: dict[SleepMethod, Schedule] = {}

    def resolve(self, method: SleepMethod) -> SleepMethod:
        """Return the method that "auto" stands for; refuse one that cannot fit."""
        n_units = sum(len(part.district.units) for part in self.parts)
        check_size(method, n_units)
        if method == "auto":
            return "exact" if n_units <= _AUTO_EXACT_UNITS else "local-search"
        return method

    def schedule(self, method: SleepMethod, deadline: Deadline | None = None) -> Schedule:
        """Run a method by a deadline. The exact search also keeps to the rules' own limit."""
        method, deadline = self.resolve(method), deadline or Deadline()
        if method not in self._schedules:
            if method in COORDINATED:
                plain = self.schedule("auto", deadline.share(1 / 2))
                found = coordinated_schedule(self.parts, plain, method, deadline)
            else:
                found = self._plain_schedule(method, deadline)
            self._schedules[method] = found
        return self._schedules[method]

    def _plain_schedule(self, method: SleepMethod, deadline: Deadline) -> Schedule:
        problem = self.problem
        proving = deadline.within(problem.rules.time_limit_s)
        choose = partial(
            choose_sets, method=method, rules=problem.rules, deadline=deadline, proving=proving
        )
        chosen = spread(choose, self._steps, f"Running {method}")
        on = np.ones((len(problem.levels), len(problem.unit)), np.bool_)
        for part, (sets, _, interruptions) in zip(self.parts, chosen, strict=True):
            on[:, part.cells] = sets
            deadline.interruptions |= interruptions  # a worker's record is its own
        # Districts' bounds do not add up. Each holds only while the others stay on and keep their
        # users, and a schedule of the whole need do neither.
        lower_bound_w = chosen[0][1] if len(chosen) == 1 else None
        return self._evaluate(method, on, lower_bound_w)

    def _steps_of(self, part: Part) -> list[Step]:
        levels = self.problem.levels.tolist()
        by_level = {level: Step.at(part.district, level) for level in set(levels)}
        return [by_level[level] for level in levels]

    def _evaluate(self, method: SleepMethod, on: Bools, lower_bound_w: Floats | None) -> Schedule:
        """Associate afresh, under the interference that the whole schedule leaves."""
        load, power_w = np.zeros(on.shape), np.zeros(on.shape)
        overloaded = np.zeros_like(on)
        cases = np.column_stack([self.problem.levels, on])
        _, first, case = np.unique(cases, axis=0, return_index=True, return_inverse=True)

        def evaluate(n: int) -> list[Flows]:
            part, steps, flows = self.parts[n], self._steps[n], []
            for at, outside_mw in zip(first, part.outside_mw(on[first]), strict=True):
                district, own = replace(part.district, outside_mw=outside_mw), on[at, part.cells]
                routes = district.routes(own)
                mbps = _association(steps[at], routes, self.problem.rules)
                load[at, part.cells] = np.minimum(loads(routes, mbps, len(own)), steps[at].limit)
                power_w[at, part.cells] = district.power_w(own, load[at, part.cells])
                overloaded[at, part.cells] = steps[at].overloaded
                node, cell = part.nodes[routes.node], part.cells[routes.cell]
                flows.append(Flows(node[mbps > 0], cell[mbps > 0], mbps[mbps > 0]))
            return flows

        results = parallel_map(evaluate, range(len(self.parts)), "Evaluating the schedule")
        flows = [_joined([own[n] for own in results]) for n in range(len(first))]
        return Schedule(
            method=method,
            on=on,
            load=load[first[case]],
            power_w=power_w[first[case]],
            overloaded=overloaded[first[case]],
            flows=[flows[n] for n in case],
            coverage_kept=coverage_kept(self.parts, on),
            lower_bound_w=lower_bound_w,
        )


def _association(step: Step, routes: Routes, rules: Rules) -> Floats:
    cost = step.district.cost
    limit = rules.penalty.tariff(step.limit) if rules.association == "penalised" else step.limit
    mbps = associate(routes, step.carried_mbps, cost, limit)
    if mbps is None:  # full to within the solver's tolerance
        mbps = carry_most(routes, step.carried_mbps, cost, limit)
    if rules.association == "iterative":
        return iterate(routes, mbps, cost, step.limit, rules.penalty)
    return mbps


def _joined(parts: Sequence[Flows]) -> Flows:
    return Flows(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))
