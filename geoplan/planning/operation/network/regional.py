"""Schedules a large network region by region, and has the judge pass each step on the whole.

A region may load each cell as far as the whole network's rules allow, less what earlier waves have
added to it. Where the regions' sleep together still breaks a rule, cells are woken.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.choices import SleepMethod
from geoplan.model.demand import Demand
from geoplan.planning.deadline import Deadline
from geoplan.planning.nodes import gather_nodes, node_of_pixel, node_size_m
from geoplan.planning.operation.holding import hold
from geoplan.planning.operation.network.judge import Judge, Outcome
from geoplan.planning.operation.network.judges import judged_schedule, judges_of
from geoplan.planning.operation.network.schedule import NetworkScheduler, n_sampled_nodes
from geoplan.planning.operation.network.waking import most_strained
from geoplan.planning.operation.problem import NetworkProblem, Rules, Schedule, Surroundings
from geoplan.planning.regions.atlas import Atlas, planned
from geoplan.planning.regions.cutting import Region
from geoplan.planning.regions.patch import Patch

#: Each round wakes three times as many sleepers for each strained cell. After the last, all wake.
_MOST_ROUNDS = 6
#: Another region's cell may sleep too, so it is given at most this many times its own load.
_LEANING = 2


class RegionalScheduler:
    """Takes the place of a `NetworkScheduler`, for the methods that choose plain sets of cells."""

    def __init__(self, problem: NetworkProblem, atlas: Atlas) -> None:
        self.problem, self._atlas, self.judges = problem, atlas, judges_of(problem)

    def resolve(self, method: SleepMethod) -> SleepMethod:
        return "local-search" if method == "auto" else method

    def schedule(self, method: SleepMethod, deadline: Deadline | None = None) -> Schedule:
        method, deadline = self.resolve(method), deadline or Deadline()
        on = np.ones((len(self.judges), len(self.problem.unit)), np.bool_)
        load = np.array([judge.all_on.load for judge in self.judges])

        def passed(step: int, own: Bools) -> Bools:
            return _passed(self.judges[step], own, load[step])

        if method != "all-on":
            self._propose(on, load, method, deadline.share(0.7))
            with progress.task("Judging the schedule", len(on)) as advance:
                for step in range(len(on)):
                    on[step] = passed(step, on[step])
                    advance()
            on = hold(passed, on, self.problem.rules)
        return judged_schedule(self.problem, self.judges, method, on)

    def _propose(self, on: Bools, load: Floats, method: SleepMethod, deadline: Deadline) -> None:
        """Enter the regions' sets in `on`, and the loads that they expect in `load`."""
        problem, atlas, cells = self.problem, self._atlas, self.problem.all_on.links.cells
        owner = atlas.owners(cells.x_m, cells.y_m)
        # A cell that has been found busier than all-on has that much less room.
        all_on = load.copy()
        floor = np.array([judge.all_on.floor for judge in self.judges])
        room = np.array([judge.limits.load for judge in self.judges]) - all_on
        _, first, unit = np.unique(problem.unit, return_index=True, return_inverse=True)
        owner = np.where(problem.unit >= 0, owner[first][unit], -1)  # a site is one region's
        waiting = set(owner.tolist()) - {-1}

        def job_of(region: Region) -> _Job | None:
            share = deadline.share(1 / len(waiting))
            waiting.remove(region.number)
            if not (patch := atlas.patch(region, problem.all_on, problem.demand)):
                return None
            own = patch.original
            may_sleep = (owner[own] >= 0) & (owner[own] != region.number)
            most = np.where(may_sleep, _LEANING * all_on[:, own], np.inf)
            return _Job(
                patch,
                demands=atlas.demands(region, [each.demand for each in self.judges])[1],
                counted=problem.counted[own],
                unit=np.where(owner[own] == region.number, problem.unit[own], -1),
                load=all_on[:, own],
                floor=floor[:, own],
                room=room[:, own].clip(0, most),
                share=atlas.share[region.number] * float(problem.demand.users.sum(dtype=float)),
                deadline=share,
            )

        work = partial(_scheduled, problem.levels, problem.rules, method)
        for wave in atlas.waves(set(waiting)):
            for original, own, more_load, is_late in planned(wave, job_of, work):
                on[:, original] &= own
                load[:, original] += more_load
                room[:, original] -= more_load.clip(min=0)
                deadline.interruptions.update(["time"] * is_late)
        load.clip(min=0, out=load)


@dataclass(frozen=True)
class _Job:
    patch: Patch
    demands: Sequence[Demand]
    counted: Bools
    unit: Ints
    #: By step and cell, in the whole network with all cells on.
    load: Floats
    floor: Floats
    room: Floats
    #: The core's users.
    share: float
    deadline: Deadline


def _scheduled(
    levels: Floats, rules: Rules, method: SleepMethod, job: _Job
) -> tuple[Ints, Bools, Floats, bool]:
    """Return a region's cells, when they are on, the load that they gain, and if time ran out."""
    patch, pixels, field = job.patch, job.patch.pixels, job.patch.field()
    ever = replace(
        patch.demand, users=np.max([own.users for own in (patch.demand, *job.demands)], axis=0)
    )
    n_nodes = n_sampled_nodes(int(patch.links.cells.in_area.sum()))
    nodes = gather_nodes(pixels, ever, size_m=node_size_m(pixels, ever, n_nodes=n_nodes))
    floor = np.where(patch.is_cut(field), np.maximum(job.floor, job.load), job.floor)
    share = min(job.share / float(patch.demand.users.sum(dtype=float)), 1)
    none = np.zeros(len(job.unit), np.bool_)
    scheduler = NetworkScheduler(
        NetworkProblem(
            *(field, patch.demand, nodes, levels, job.counted, none, job.unit, rules),
            pixels=pixels,
            node_of_pixel=node_of_pixel(pixels, ever, nodes),
            demand_at=job.demands.__getitem__,
            is_top=none,
            surroundings=Surroundings(floor, job.load, job.room, share),
        )
    )
    deadline = Deadline(job.deadline.left_s)
    found, all_on = scheduler.schedule(method, deadline), scheduler.schedule("all-on")
    return patch.original, found.on, found.load - all_on.load, bool(deadline.interruptions)


def _passed(judge: Judge, on: Bools, likely_load: Floats | None) -> Bools:
    """Wake units until the judge finds every rule kept."""
    unit = judge.problem.unit
    for n_rounds in range(_MOST_ROUNDS):
        on = on | np.isin(unit, unit[judge.limits.needed & ~on])
        if not on.any():
            break
        if judge.keeps_rules(found := judge.outcome(on, likely_load)):
            return on
        on, likely_load = on | np.isin(unit, unit[_relief(judge, found, 3**n_rounds)]), None
    return np.ones(len(on), np.bool_)


def _relief(judge: Judge, found: Outcome, n_each: int) -> Ints:
    """Return, for each strained cell, the sleepers whose traffic it has most likely taken."""
    strain, shape = judge.strain(found), (len(judge.problem.nodes), len(found.on))
    is_over = found.load > judge.limits.load
    strained = np.flatnonzero(is_over) if is_over.any() else most_strained(strain)
    was, now = (
        sparse.csc_array((own.flows.mbps, (own.flows.node, own.flows.cell)), shape)
        for own in (judge.all_on, found)
    )
    asleep, cells = np.flatnonzero(~found.on), judge.problem.all_on.links.cells
    taken, woken = sparse.csr_array(now[:, strained].T @ was[:, asleep]), []
    for n, cell in enumerate(strained):
        row = slice(*taken.indptr[n : n + 2])
        blame = -np.hypot(cells.x_m[asleep] - cells.x_m[cell], cells.y_m[asleep] - cells.y_m[cell])
        blame[taken.indices[row]] = taken.data[row]  # failing those, the nearest
        woken.append(asleep[np.argsort(-blame, kind="stable")[:n_each]])
    return np.concatenate(woken)
