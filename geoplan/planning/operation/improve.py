"""Local search over the set of cells that are on: drop, add and swap."""

from itertools import combinations

import numpy as np

from geoplan.model.arrays import Bools
from geoplan.planning.operation.level import Level, State, Units
from geoplan.planning.operation.selection import dcr, least_used

#: Up to this many units, every swap is tried, from several starts.
_SMALL = 16
#: In a large district: the units that each may swap with, and the swaps tried at each level.
_NEIGHBOURS, _MOST_SWAPS = 4, 30
#: The share of a node's power below which a large district's estimates ignore a switch.
_NEGLIGIBLE = 0.01


def local_search(step: Level, above: State | None) -> State:
    """Return a good set, starting from that for more traffic: it is quick and keeps them alike."""
    starts = [step.restored(above.on) if above else step.all_on]
    if len(step.district.units) <= _SMALL:
        starts += [dcr(step), least_used(step)]
    return min((improve(step, start) for start in starts), key=lambda state: state.cost_w)


def improve(step: Level, state: State) -> State:
    """Apply moves while any saves power. A large district gets one round."""
    district = step.district
    is_small = len(district.units) <= _SMALL
    while True:
        start = state
        state = _apply(step, state, district.units[district.awake(state.on)], None)
        swaps = _swaps(district, state.on, _SMALL if is_small else _NEIGHBOURS)
        state = _apply(step, state, swaps, None if is_small else _MOST_SWAPS)
        if state is start or not is_small:
            return state


def _apply(step: Level, state: State, moves: Bools, most: int | None) -> State:
    """Try moves, each the cells to switch, from the most promising; keep those that help."""
    start = state
    negligible = 0 if len(step.district.units) <= _SMALL else _NEGLIGIBLE
    estimate_w = step.estimates_w(start, start.on ^ moves, negligible=negligible)
    for n in np.argsort(estimate_w, kind="stable")[:most]:
        if estimate_w[n] >= start.cost_w:
            break
        if not (moves[n] & (state.on != start.on)).any():
            state = step.trial(state, state.on ^ moves[n], state.cost_w * (1 - 1e-6)) or state
    return state


def _swaps(district: Units, on: Bools, n_neighbours: int) -> Bools:
    """Return the moves that wake a unit and put none, one or two of its neighbours to sleep."""
    units, is_awake = district.units, district.awake(on)
    awake, moves = np.flatnonzero(is_awake), []
    for woken in np.flatnonzero(~is_awake):
        near = awake[np.argsort(-district.affinity[woken, awake], kind="stable")[:n_neighbours]]
        moves += [(woken, woken, woken), *((woken, a, a) for a in near)]
        moves += [(woken, a, b) for a, b in combinations(near, 2)]
    return np.asarray(units[np.array(moves, np.int64).reshape(-1, 3)].any(axis=1))
