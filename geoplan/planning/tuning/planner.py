"""From today's network to a ranked list of changes.

search on a sketch of the network
leave out the changes that gain nothing on unseen shadowing and demand
rank the rest
make them in that order on every pixel, and leave out any that do not gain there
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.planning.sketch import Sketch, span_for
from geoplan.planning.tuning.aim import Aim
from geoplan.planning.tuning.annealing import annealed
from geoplan.planning.tuning.antennas import Antenna
from geoplan.planning.tuning.draft import Draft
from geoplan.planning.tuning.ranking import best_first, judged
from geoplan.planning.tuning.search import Tuner
from geoplan.planning.tuning.unseen import Unseen, contributions
from geoplan.radio.links import FormulaLinks

#: The sketch has at least so many points for each antenna, and in all.
POINTS_PER_ANTENNA, LEAST_POINTS = 80, 4000
#: A few changes are cheap to try in more worlds, which leaves less to luck.
_LEAST_TRIED, _AMPLE_TRIALS = 40, 8


@dataclass(frozen=True)
class Problem:
    #: On every pixel.
    today: Draft
    pixels: Pixels
    aim: Aim
    antennas: Sequence[Antenna]
    unseen: Unseen
    max_changes: int
    #: How long to anneal: 1 is as usual.
    effort: float
    #: The unseen worlds that choose among the changes.
    n_trials: int


@dataclass(frozen=True)
class Plan:
    #: Those that change, the first to do first.
    antennas: Sequence[Antenna]
    #: The measure today, and after each of them.
    values: Sequence[float]
    #: On every pixel.
    network: Draft
    #: The antennas whose change was left out, as it did not survive.
    n_left_out: int


def plan(problem: Problem, rng: np.random.Generator) -> Plan:
    ranked, _, change, n_found = proposed(problem, rng)
    kept, values, network = judged(problem.today, problem.aim, ranked, change)
    return Plan(kept, values, network, n_found - len(kept))


def proposed(
    problem: Problem, rng: np.random.Generator
) -> tuple[list[Antenna], list[float], Floats, int]:
    """Return the antennas to change in order, their gains, the change, and how many were found."""
    today, antennas = problem.today, problem.antennas
    sketch = _sketched(problem, today.links, today.demand, rng)
    aim = problem.aim.anew(sketch)
    change = _searched(problem, sketch, Tuner.of(aim, antennas, sketch), rng).change
    found = [antenna for antenna in antennas if antenna.is_touched(change)]

    survivors = _survivors(problem, found, change, rng) if found and problem.n_trials else found
    ranked, gains, _ = best_first(
        sketch,
        aim,
        survivors,
        lambda draft, antenna: draft.set_to(antenna.as_in(change, draft.change)),
        len(survivors),
    )
    return ranked, gains, change, len(found)


def _sketched(
    problem: Problem, links: FormulaLinks, demand: Demand, rng: np.random.Generator
) -> Draft:
    n_points = max(POINTS_PER_ANTENNA * len(problem.antennas), LEAST_POINTS)
    free = np.concatenate([antenna.cells for antenna in problem.antennas])
    field, span = problem.today.field, span_for(demand, n_points)
    sketch = Sketch.of(field, links, problem.pixels, demand, free=free, span=span, rng=rng)
    return Draft.of(sketch.links, sketch.field, sketch.demand).afresh()


def _searched(problem: Problem, draft: Draft, tuner: Tuner, rng: np.random.Generator) -> Draft:
    if (most := problem.max_changes) < len(tuner.antennas):
        chosen, _, draft = best_first(draft, tuner.aim, tuner.antennas, tuner.alone, most)
        tuner = replace(tuner, antennas=chosen)
    return annealed(tuner, tuner.tuned(draft), problem.effort, rng)


def _survivors(
    problem: Problem, antennas: Sequence[Antenna], change: Floats, rng: np.random.Generator
) -> list[Antenna]:
    today, unseen, total = problem.today, problem.unseen, np.zeros(len(antennas))
    for _ in range(max(problem.n_trials, min(_LEAST_TRIED // len(antennas), _AMPLE_TRIALS))):
        links, demand = unseen.links(today.links, rng), unseen.demand(today.demand, rng)
        world = _sketched(problem, links, demand, rng)
        own = world.change.copy()
        own[: len(today.change)] = change[: len(today.change)]
        total += contributions(world, problem.aim, antennas, own)
    return [antenna for antenna, gain in zip(antennas, total, strict=True) if gain >= 0]
