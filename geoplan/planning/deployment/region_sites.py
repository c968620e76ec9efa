"""One region's part in a deployment: its own best sites, in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.model.choices import ObjectiveName
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.objectives import MEASURES, make_objective
from geoplan.planning.deployment.problem import Options, Problem, Rules, Step, Stop
from geoplan.planning.deployment.search import Effort
from geoplan.planning.deployment.state import State
from geoplan.planning.regions.ladders import Rung
from geoplan.planning.regions.patch import Patch

#: Gains are uneven, so a region's merit is that of its last few sites together.
_N_LAST = 3


def spent_on(options: Options, rungs: Sequence[Rung]) -> Floats:
    """Return what some sites take of the limits: their number, cost, watts and gain."""
    works = [rung.work for rung in rungs]
    gain = sum(rung.gain for rung in rungs)
    return np.array([len(works), options.cost[works].sum(), options.power_w[works].sum(), gain])


class Whole(NamedTuple):
    """The whole network, as planned so far."""

    name: ObjectiveName
    value: float
    users: float
    power_w: float


class Enough(NamedTuple):
    """A region stops once it has reached any of these limits, and its merit has fallen so far."""

    limits: Floats
    merit: float


@dataclass(frozen=True)
class Job:
    number: int
    patch: Patch
    #: The whole problem's numbers of the options.
    offered: Ints
    options: Options
    rules: Rules
    enough: Enough


def ranked(
    whole: Whole, effort: Effort, has_target: bool, job: Job
) -> tuple[int, list[Rung], bool]:
    """Return a region's number, its next sites, and whether it has more."""
    patch, objective = job.patch, make_objective(whole.name, [job.patch.demand], np.ones(1))
    objective = replace(objective, per_watt=objective.per_watt and not has_target)
    state = State.of(objective, [patch.field()])
    value, users = float(state.values[0]), float(patch.demand.users.sum(dtype=float))
    weight = MEASURES[whole.name].weight(value, whole.value, users / whole.users)
    # A site must pay for its watts at the whole network's efficiency.
    power_w = whole.power_w * max(value, 1e-9) / max(whole.value, 1e-9)
    problem = Problem(state, patch.pixels, power_w, job.options, job.rules)

    def rungs(steps: Sequence[Step]) -> list[Rung]:
        gains = weight * np.diff([value, *(step.values[0] for step in steps)])
        options = [step.option for step in steps]
        return list(map(Rung, options, gains.tolist(), problem.price[options].tolist()))

    def has_enough(steps: Sequence[Step]) -> bool:
        if len(found := rungs(steps)) < _N_LAST:
            return False
        _, gain, price = np.sum(found[-_N_LAST:], axis=0)
        is_spent = (spent_on(job.options, found) >= job.enough.limits).any()
        return bool(is_spent and gain / price < job.enough.merit)

    plan = greedy(problem, effort=effort, has_enough=has_enough)
    found = [rung._replace(work=int(job.offered[rung.work])) for rung in rungs(plan.steps)]
    return job.number, found, plan.stop is Stop.SITE_LIMIT and len(found) != job.rules.max_sites
