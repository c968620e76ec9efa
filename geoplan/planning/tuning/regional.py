"""Tuning, region by region. Each wave starts from the changes that the earlier ones would keep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.cells import Cells
from geoplan.planning.regions.atlas import Atlas, planned
from geoplan.planning.regions.cutting import Region
from geoplan.planning.regions.ladders import Rung, in_order, shared_out
from geoplan.planning.regions.patch import Patch
from geoplan.planning.tuning.aim import AIMS, Aim, AimName
from geoplan.planning.tuning.antennas import Antenna, changed
from geoplan.planning.tuning.draft import Draft
from geoplan.planning.tuning.planner import Plan, Problem, proposed
from geoplan.planning.tuning.ranking import set_as_in
from geoplan.planning.tuning.unseen import Unseen
from geoplan.propagation.shadowing import Shadowing
from geoplan.radio.metrics import NetworkFigures

#: Under a limit on changes, a region may offer this many times its antennas' share of it.
_SPARE = 2
#: The share of the changes that are kept each time that the judge refuses them.
_KEPT = 0.75
#: The share of a figure that is held by which two evaluations of a whole area may differ.
_ROUNDING = 1e-5


def by_regions(
    problem: Problem,
    atlas: Atlas,
    shadowing: Callable[[Cells, int], Shadowing],
    judged: Callable[[Draft], NetworkFigures],
    rng: np.random.Generator,
) -> Plan:
    """`judged` gives the whole area's figures, and `shadowing` that of some cells from a seed."""
    today, antennas, name = problem.today, problem.antennas, problem.aim.name
    rungs, wanted, n_found = _merged(problem, atlas, shadowing, rng)
    before = judged(today)
    while rungs:
        kept = [antennas[rung.work] for rung in rungs]
        tuned = today.afresh(set_as_in(kept, wanted, today.change))
        if _is_better(name, before, after := judged(tuned)):
            first, last = (getattr(own, AIMS[name].field) for own in (before, after))
            values = shared_out(first, last, [rung.gain for rung in rungs]).tolist()
            return Plan(kept, [first, *values], tuned, n_found - len(kept))
        rungs = rungs[: int(_KEPT * len(rungs))]
    return Plan([], [getattr(before, AIMS[name].field)], today, n_found)


def _is_better(name: AimName, before: NetworkFigures, after: NetworkFigures) -> bool:
    held = ["covered", *["served_mbps", "geometric_mean_throughput_mbps"] * (name == "energy")]
    gain = getattr(after, AIMS[name].field) - getattr(before, AIMS[name].field)
    is_held = all(getattr(after, own) >= (1 - _ROUNDING) * getattr(before, own) for own in held)
    return is_held and bool(-gain > 0 if name == "energy" else gain > 0)


@dataclass(frozen=True)
class _Job:
    number: int
    patch: Patch
    #: With their numbers in the whole problem.
    antennas: Sequence[Antenna]
    works: Sequence[int]
    counted: Bools
    max_changes: int
    rng: np.random.Generator


def _merged(
    problem: Problem,
    atlas: Atlas,
    shadowing: Callable[[Cells, int], Shadowing],
    rng: np.random.Generator,
) -> tuple[list[Rung], Floats, int]:
    """Return the best changes, the change that holds them all, and how many the searches found."""
    today, antennas, most = problem.today, problem.antennas, problem.max_changes
    first = [antenna.cells[0] for antenna in antennas]
    owner, rngs = (
        atlas.owners(today.today.x_m[first], today.today.y_m[first]),
        rng.spawn(len(atlas.regions)),
    )
    ladders, wanted, n_found = dict[int, list[Rung]](), today.change.copy(), 0
    work = partial(_ranked, problem.aim.name, shadowing, problem.effort, problem.n_trials)

    def best() -> list[Rung]:
        n_kept = math.ceil(most * np.isin(owner, list(ladders)).mean())
        return [own.rung for own in in_order(ladders)[:n_kept]]

    def job_of(cells: Cells, region: Region) -> _Job | None:
        works, ladders[region.number] = np.flatnonzero(owner == region.number).tolist(), []
        if not (patch := atlas.patch(region, today.field, today.demand, cells=cells)):
            return None
        own = patch.antennas([antennas[n] for n in works])
        counted = problem.aim.counted[patch.original] & patch.links.cells.in_area
        n_changes = min(math.ceil(_SPARE * most * len(works) / len(antennas)) + 1, most)
        return _Job(region.number, patch, own, works, counted, n_changes, rngs[region.number])

    for wave in atlas.waves(set(owner.tolist())):
        so_far = set_as_in([antennas[rung.work] for rung in best()], wanted, today.change)
        job = partial(job_of, changed(today.today, so_far))
        for number, rungs, cells, change, n_own in planned(wave, job, work):
            ladders[number], wanted[cells], n_found = rungs, change, n_found + n_own
    return best(), wanted, n_found


def _ranked(
    name: AimName,
    shadowing: Callable[[Cells, int], Shadowing],
    effort: float,
    n_trials: int,
    job: _Job,
) -> tuple[int, list[Rung], Ints, Floats, int]:
    """Return a region's number, its ranked changes, their cells and rows, and how many it found."""
    patch = job.patch
    today = Draft.of(patch.links, patch.field(), patch.demand)
    aim = Aim(name, patch.demand, job.counted).anew(today)
    unseen = Unseen(patch.pixels, partial(shadowing, today.today))
    problem = Problem(
        today, patch.pixels, aim, job.antennas, unseen, job.max_changes, effort, n_trials
    )
    ranked, gains, change, n_found = proposed(problem, job.rng)
    while ranked:
        figures = aim.figures(today.afresh(set_as_in(ranked, change, today.change)).field)
        if aim.holds(figures) and aim.merit_of(figures) > aim.merit(today.field):
            break
        ranked = ranked[: int(_KEPT * len(ranked))]
    work_of = {id(own): work for own, work in zip(job.antennas, job.works, strict=True)}
    users = float(patch.demand.users.sum(dtype=float))  # a gain is a share of the region's measure
    rungs = [Rung(work_of[id(own)], users * gain) for own, gain in zip(ranked, gains, strict=False)]
    cells = np.concatenate([antenna.cells for antenna in job.antennas])
    return job.number, rungs, patch.original[cells], change[cells], n_found
