"""A whole schedule under coordination."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.compute.cluster import spread
from geoplan.model.arrays import Bools, totals
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.clustering import coordinate
from geoplan.planning.deadline import Deadline, Interruption
from geoplan.planning.operation.holding import lengthened
from geoplan.planning.operation.partition import Part, coverage_kept
from geoplan.planning.operation.problem import Coordination, Flows, Schedule


def coordinated_schedule(
    parts: Sequence[Part], plain: Schedule, method: SleepMethod, deadline: Deadline
) -> Schedule:
    """Coordinate each level of traffic. A large network starts from plain sleep's sets."""
    problem = parts[0].problem
    levels, first, case = np.unique(problem.levels, return_index=True, return_inverse=True)

    def at_level(n: int) -> tuple[tuple[Bools, Coordination] | None, set[Interruption]]:
        if n < len(levels) - 1 and levels[n] > 0 and deadline.has_passed():
            return None, deadline.interruptions
        on, found = plain.on[first[n]].copy(), []
        for part in parts:
            on[part.cells], own = coordinate(part, levels[n], on[part.cells], method, deadline)
            found.append(own)
        return (on, Coordination.joined(found)), deadline.interruptions

    # The busiest level goes first, since its patterns will do for any that there is no time for.
    falling, solved = range(len(levels) - 1, -1, -1), dict[int, tuple[Bools, Coordination]]()
    for n, (own, stops) in zip(
        falling, spread(at_level, falling, f"Running {method}"), strict=True
    ):
        deadline.interruptions |= stops  # a worker's record is its own
        solved[n] = own or (solved[n + 1][0], _scaled(solved[n + 1][1], levels[n] / levels[n + 1]))
    steps, rules = [solved[n][1] for n in case], problem.rules
    # A cell kept on for its minimum time is in no pattern, so it disturbs nothing.
    on = np.array([solved[n][0] for n in case])
    on = lengthened(on, least_on=rules.least_on_steps, least_off=rules.least_off_steps)

    load = np.array([totals(step.cell, step.alpha, on.shape[1]) for step in steps])
    power_w, overloaded = np.zeros(on.shape), np.zeros_like(on)
    for part in parts:
        power_w[:, part.cells] = part.district.power_w(on[:, part.cells], load[:, part.cells])
    for n, step in enumerate(steps):
        for cluster in np.flatnonzero(step.carried < 1):
            overloaded[n, step.clusters[cluster]] = load[n, step.clusters[cluster]] > 0
    flows = [_flows(step) for step in steps]
    kept = coverage_kept(parts, on)
    return Schedule(method, on, load, power_w, overloaded, flows, kept, None, steps)


def _scaled(step: Coordination, ratio: float) -> Coordination:
    """Return the same patterns under less traffic. A cluster that was short now carries more."""
    carried = np.minimum(step.carried / ratio, 1)
    kept = np.minimum(ratio / np.maximum(step.carried, 1e-12), 1)[
        step.pattern_cluster[step.pattern]
    ]
    return replace(
        step, carried=carried, alpha=step.alpha * kept, mbps=step.mbps * kept, is_proven=False
    )


def _flows(step: Coordination) -> Flows:
    (node, cell), link = np.unique([step.node, step.cell], axis=1, return_inverse=True)
    return Flows(node, cell, totals(link.ravel(), step.mbps))
