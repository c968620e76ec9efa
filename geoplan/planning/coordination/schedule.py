"""A whole schedule under coordination."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.compute.cluster import spread
from geoplan.model.arrays import Bools, Floats, totals
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.choice import better_steps, is_better
from geoplan.planning.coordination.clustering import coordinate
from geoplan.planning.coordination.handover import Handover
from geoplan.planning.deadline import Deadline, Interruption
from geoplan.planning.operation.holding import lengthened
from geoplan.planning.operation.partition import Part, coverage_kept
from geoplan.planning.operation.problem import Coordination, Flows, Schedule


def coordinated_schedule(
    parts: Sequence[Part], plain: Schedule, method: SleepMethod, deadline: Deadline
) -> Schedule:
    """Coordinate each level of traffic. A large network starts from plain sleep's sets."""
    if method == "patterns":
        return _improved(parts, plain, deadline)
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


def _improved(parts: Sequence[Part], plain: Schedule, deadline: Deadline) -> Schedule:
    """Return plain sleep, but for the steps at which patterns do better."""
    problem, n_cells = parts[0].problem, plain.on.shape[1]
    cases = np.column_stack([-problem.levels, plain.on])
    _, first, case = np.unique(cases, axis=0, return_index=True, return_inverse=True)

    def at_step(n: int) -> tuple[Bools, Floats, Flows, Coordination, set[Interruption]]:
        on, load, flows, found = plain.on[n].copy(), np.zeros(n_cells), [], []
        for part in parts:
            handover = Handover(part, problem.levels[n], plain.on[n], plain.flows[n])
            handover.improve(deadline)
            on[part.cells], load[part.cells] = handover.on, handover.load
            flows.append(handover.flows)
            found += handover.found
        is_proven = handover.is_plain_best  # only a lone district can have a proof
        step = Coordination.joined(found) if found else Coordination.plain(is_proven=is_proven)
        load += totals(step.cell, step.alpha, n_cells)
        return on, load, _flows(step, *flows), step, deadline.interruptions

    solved = spread(at_step, first.tolist(), "Running patterns")
    proposed, loads, flows, steps, stops = zip(*(solved[n] for n in case.ravel()), strict=True)
    deadline.interruptions.update(*stops)  # a worker's record is its own

    def power_w(n: int, on: Bools) -> Floats:
        drawn_w = np.zeros(n_cells)
        for part in parts:
            drawn_w[part.cells] = part.district.power_w(on[part.cells], loads[n][part.cells])
        return drawn_w

    def wins(n: int, on: Bools) -> bool:
        ours = flows[n].mbps.sum(), power_w(n, on).sum()
        theirs = plain.flows[n].mbps.sum(), plain.power_w[n].sum()
        return not steps[n].is_plain and is_better(ours, theirs)

    # A cluster's cell that is kept on for its minimum time is in no pattern, and disturbs nothing.
    members = np.array([step.cluster_of(n_cells) >= 0 for step in steps])
    taken, on = better_steps(plain.on, np.array(proposed), members, wins, problem.rules)
    found = replace(
        plain,
        method="patterns",
        on=on,
        load=np.where(taken[:, None], loads, plain.load),
        power_w=plain.power_w.copy(),
        overloaded=plain.overloaded.copy(),
        flows=list(plain.flows),
        coverage_kept=coverage_kept(parts, on),
        lower_bound_w=None,
        coordination=[
            step if is_taken or step.is_plain else Coordination.plain()
            for step, is_taken in zip(steps, taken, strict=True)
        ],
    )
    peak_mbps = problem.demand.rate_mbps * problem.nodes.users.sum()
    for n in np.flatnonzero(taken).tolist():
        found.power_w[n], found.flows[n] = power_w(n, on[n]), flows[n]
        found.overloaded[n] &= on[n] & (
            flows[n].mbps.sum() < 0.99999 * problem.levels[n] * peak_mbps
        )
    return found


def _scaled(step: Coordination, ratio: float) -> Coordination:
    """Return the same patterns under less traffic. A cluster that was short now carries more."""
    carried = np.minimum(step.carried / ratio, 1)
    kept = np.minimum(ratio / np.maximum(step.carried, 1e-12), 1)[
        step.pattern_cluster[step.pattern]
    ]
    return replace(
        step, carried=carried, alpha=step.alpha * kept, mbps=step.mbps * kept, is_proven=False
    )


def _flows(*links: Coordination | Flows) -> Flows:
    """Add up the traffic between each node and cell."""
    node, cell, mbps = (
        np.concatenate([getattr(each, name) for each in links]) for name in ("node", "cell", "mbps")
    )
    (node, cell), link = np.unique([node, cell], axis=1, return_inverse=True)
    return Flows(node, cell, totals(link.ravel(), mbps))
