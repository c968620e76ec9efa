"""Improves the judged plain sleep: a method proposes frames, and the radio engine passes them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Ints
from geoplan.model.choices import SleepMethod
from geoplan.planning.coordination.choice import better_steps, is_better
from geoplan.planning.coordination.judged.frame import N_SLOTS, Framed, framed
from geoplan.planning.coordination.judged.neighbours import clusters
from geoplan.planning.coordination.judged.proposals import Proposal, propose
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.network.judge import Judge
from geoplan.planning.operation.network.sample import Sample
from geoplan.planning.operation.problem import Coordination, Schedule

#: How often a step's frame is judged, each time with fewer clusters muted.
_MOST_VERDICTS = 3
#: The least share of a step's watts or traffic that is worth coordinating for.
LEAST_GAIN = 0.005


def coordinated_schedule(
    sample: Sample,
    judges: Sequence[Judge],
    plain: Schedule,
    method: SleepMethod,
    deadline: Deadline,
) -> Schedule:
    """Return plain sleep, but for the steps at which the method does better."""
    steps, known = list[_Step](), dict[tuple[int, bytes], _Step]()
    with progress.task(f"Running {method}", len(judges)) as advance:
        for judge, on in zip(judges, plain.on, strict=True):
            if (key := (id(judge), on.tobytes())) not in known:
                known[key] = _Step(sample, judge, on)
                with deadline.interruptible():
                    known[key].improve(method, deadline)
            steps.append(known[key])
            advance()

    proposed = np.array([step.best.outcome.on for step in steps])
    taken, on = better_steps(
        plain.on,
        proposed,
        plain.on,
        lambda n, own: bool(steps[n].winner(own)),
        sample.problem.rules,
    )
    found = [
        (step.winner(own) if is_taken else None) or step.plain
        for step, own, is_taken in zip(steps, on, taken, strict=True)
    ]
    load, outcomes = np.array([each.load for each in found]), [each.outcome for each in found]
    covered = np.array([each.network.covered for each in outcomes])
    all_covered = np.array([judge.all_on.network.covered for judge in judges])
    return replace(
        plain,
        method=method,
        on=on,
        load=load,
        power_w=sample.power_w(on, load) * sample.problem.counted,
        overloaded=np.array([each.load > 1 for each in outcomes]),
        flows=[each.flows for each in outcomes],
        coverage_kept=np.divide(covered, all_covered, np.ones(len(on)), where=all_covered > 0),
        coordination=[step.described(each) for step, each in zip(steps, found, strict=True)],
        networks=[each.network for each in outcomes],
        floor=np.array([each.floor for each in outcomes]),
    )


class _Step:
    """Plain sleep at one step, and the best frame that the rules allow."""

    def __init__(self, sample: Sample, judge: Judge, on: Bools) -> None:
        self._sample, self._judge = sample, judge
        self.plain = self.best = self._muted = self._verdict(np.tile(on, (N_SLOTS, 1)))
        self._clusters: list[Ints] = []

    def improve(self, method: SleepMethod, deadline: Deadline) -> None:
        sample, judge, proposals = self._sample, self._judge, list[Proposal]()
        served_mbps, power_w = self._figures(self.plain)
        w_per_mbps = power_w / max(served_mbps, 1e-9)
        for near in clusters(sample, self.plain.outcome, judge.demand.rate_mbps):
            deadline.check()
            limit = judge.limits.load[near.cells]
            proposals.append(propose(sample, near, limit, w_per_mbps, method, deadline))
        self._clusters = [each.near.cells for each in proposals]
        self._mute(sorted((p for p in proposals if p.gain_w), key=lambda p: -p.gain_w), deadline)

        # Of the sets with more cells asleep, try the one that displaces the least load.
        deeper = [
            (each.near.load @ ~each.deeper.any(axis=0), each.near.cells, each.deeper)
            for each in proposals
            if each.deeper is not None
        ]
        if deeper:
            deadline.check()
            _, cells, own_open = min(deeper, key=lambda each: each[0])
            is_open = self.best.is_open.copy()
            is_open[:, cells] = own_open
            if self._wins(found := self._verdict(is_open), self.best):
                self.best = found

    def winner(self, on: Bools) -> Framed | None:
        """Return a frame that beats plain sleep with just these cells on, if one is known."""
        for found in (self.best, self._muted):
            if (found.outcome.on == on).all() and self._wins(found, self.plain):
                return found
        return None

    def described(self, found: Framed) -> Coordination:
        """Return the clusters that mute, each with a pattern for each slot."""
        if found is self.plain:
            return Coordination.plain()
        is_muted, channel = _is_muted(found.is_open), self._sample.problem.all_on.spectrum.channel
        muting = [cells for cells in self._clusters if is_muted[cells].any()]
        return replace(
            Coordination.joined([]),
            clusters=muting,
            carried=np.ones(len(muting)),
            pattern_cells=[cells[own] for cells in muting for own in found.is_open[:, cells]],
            pattern_cluster=np.repeat(np.arange(len(muting)), N_SLOTS),
            pattern_band=np.repeat(channel[[cells[0] for cells in muting]], N_SLOTS),
            pattern_share=np.full(N_SLOTS * len(muting), 1 / N_SLOTS),
        )

    def _mute(self, muting: list[Proposal], deadline: Deadline) -> None:
        """Judge the proposals together, and drop those at fault, or else the lesser half."""
        for _ in range(_MOST_VERDICTS):
            if sum(each.gain_w for each in muting) <= LEAST_GAIN * self._figures(self.plain)[1]:
                return
            deadline.check()
            is_open = self.plain.is_open.copy()
            for each in muting:
                is_open[:, each.near.cells] = each.is_open
            found = self._verdict(is_open)
            if self._wins(found, self.plain):
                self.best = self._muted = found
                return
            is_over = found.outcome.load > self._judge.limits.load
            kept = [each for each in muting if not is_over[each.near.cells].any()]
            muting = kept if len(kept) < len(muting) else muting[: len(muting) // 2]

    def _verdict(self, is_open: Bools) -> Framed:
        unmuted = self._judge.outcome(np.asarray(is_open.any(axis=0)))
        if _is_muted(is_open).any():
            return framed(self._judge, unmuted, is_open)
        return Framed(is_open, unmuted, unmuted.load)

    def _wins(self, found: Framed, rival: Framed) -> bool:
        is_safe = self._judge.keeps_rules(found.outcome)
        return is_safe and is_better(self._figures(found), self._figures(rival), LEAST_GAIN)

    def _figures(self, found: Framed) -> tuple[float, float]:
        sample, outcome = self._sample, found.outcome
        power_w = sample.power_w(outcome.on, found.load) @ sample.problem.counted
        return float(outcome.flows.mbps.sum()), float(power_w)


def _is_muted(is_open: Bools) -> Bools:
    return np.asarray(is_open.any(axis=0) & ~is_open.all(axis=0))
