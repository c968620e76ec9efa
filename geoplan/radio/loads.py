"""Finds the loads at which interference and the sharing of traffic agree with the loads.

    repeat
        repeat, on each block's strongest cells:
            loads -> activities and weights -> SINR -> rates -> traffic shares -> loads
        add every cell afresh at those activities
    until the activities hardly move

On one carrier the inner map is a standard interference function (Siomina and Yuan, 2012), with one
fixed point. Sharing makes it stiff, so each cell first meets its own weight, and Anderson's
acceleration does the rest.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoplan.model.arrays import Floats, Floats32, Ints, totals
from geoplan.model.demand import Demand
from geoplan.radio.field import SignalField
from geoplan.radio.loading import Loading
from geoplan.radio.sharing import balanced_loads
from geoplan.radio.sums import AIRTIME, EXTRA, MOVABLE_AIRTIME, USERS

#: In load, or as a share of an overload.
TOLERANCE, _ROUGH = 1e-4, 3e-3
MOST_ITERATIONS, _MOST_REBUILDS = 1000, 8
#: Interference is within 0.17 dB if no activity has moved by more than this share since the
#: cells were added. In practice it is far closer, since the strongest are followed exactly.
_DRIFT = 0.04
#: The activity of cells outside an area that holds none to compare them with.
USUAL_OUTSIDE_LOAD = 0.5
_MEMORY, _DAMPING, _PATIENCE = 8, 0.6, 8


def balance(
    field: SignalField, demand: Demand, elsewhere: Floats | None = None, *, is_local: bool = False
) -> bool:
    """Bring a field to its loads under a demand, and return whether they converged.

    The cells outside the area then keep their floors, whatever is added to the field. After a
    local edit, only the cells whose activity moves are computed again.
    """
    if not field.is_coupled:
        return True
    floors = _floors(field)
    for n_left in reversed(range(_MOST_REBUILDS)):
        may_hurry = bool(n_left) and not is_local
        converged = solve(field, demand, elsewhere=elsewhere, floors=floors, may_hurry=may_hurry)
        if not (converged and n_left) or not _has_drifted(field):
            break
        if is_local:
            field.reweigh(np.flatnonzero(_moved(field) > _DRIFT / 4))
        else:
            field.rebuild("Solving loads")
    return converged and not _has_drifted(field)


def _moved(field: SignalField) -> Floats32:
    return np.asarray(abs(field.activity - field.exact_at) / np.maximum(field.activity, 0.01))


def _has_drifted(field: SignalField, times: float = 1) -> bool:
    return bool(_moved(field)[field.is_on].max() > times * _DRIFT)


def solve(
    field: SignalField,
    demand: Demand,
    *,
    blocks: Ints | None = None,
    elsewhere: Floats | None = None,
    floors: Callable[[Floats], Floats] | None = None,
    tolerance: float = TOLERANCE,
    may_hurry: bool = False,
) -> bool:
    """Iterate from a field's present loads, and return whether they converged.

    `elsewhere` is added to each cell's sums, for its users beyond the blocks. Without `floors`,
    which gives them from the loads, the field's own hold. If it `may_hurry`, rough loads will do
    for a field that must then be built again anyway.
    """
    per_airtime = demand.rate_mbps / field.data_mhz[field.cell_at]
    loading, mixer = field.loading, _Anderson()
    is_local = elsewhere is not None and floors is None
    for _ in range(MOST_ITERATIONS):
        if floors:
            loading = replace(loading, floor=floors(loading.load))
        field.set_loading(loading, is_local=is_local)
        sums = field.sums(demand.users[None], blocks, MOVABLE_AIRTIME, refresh=True)[:, 0]
        if elsewhere is not None:
            sums[:, :EXTRA] = (sums + elsewhere)[:, :EXTRA].clip(min=0)
        found, movable = per_airtime * sums[:, AIRTIME], per_airtime * sums[:, EXTRA]
        error = (abs(found - loading.load) / np.maximum(loading.load, 1)).max()
        is_rough = may_hurry and error <= _ROUGH and _has_drifted(field, 2)
        if converged := bool(error <= tolerance or is_rough):
            break
        wanted = balanced_loads(loading.load, found, np.minimum(movable, found), loading.floor)
        loading = replace(loading, load=mixer.next(loading.load, wanted))
    field.set_loading(replace(field.loading, users=sums[:, USERS]), is_local=is_local)
    return converged


def under(
    field: SignalField, demand: Demand, start: Loading | None = None
) -> tuple[SignalField, bool]:
    """Return a field at its loads under another demand, and whether they converged."""
    if not field.is_coupled:
        return field, True
    twin = field.copy()
    twin.set_loading(start or Loading.full(twin.min_activity[twin.cell_at]))
    return twin, balance(twin, demand)


def _floors(field: SignalField) -> Callable[[Floats], Floats]:
    """Return what gives the cells' least activities from their loads.

    An unknown one is the mean activity of the area's cells of its carrier and tier; failing those,
    of its carrier; failing those, of all.
    """
    cells, idle = field.links.cells.take(field.cell_at), field.model.idle_activity
    # A floor that has been found stays.
    known = np.where(
        field.loading.floor > 0, field.loading.floor, field.min_activity[field.cell_at]
    )
    is_unknown, is_inside = np.isnan(known), cells.in_area & field.is_on
    carrier = field.spectrum.carrier[field.spectrum.channel[field.cell_at]]

    def floors(load: Floats) -> Floats:
        like, activity = np.full(len(load), max(USUAL_OUTSIDE_LOAD, idle)), load.clip(idle, 1)
        for group in (0 * carrier, carrier, 2 * carrier + cells.is_small):
            count = totals(group, is_inside)[group]
            np.divide(totals(group, activity * is_inside)[group], count, out=like, where=count > 0)
        return np.where(is_unknown, like, known)

    return floors if is_unknown.any() else lambda _: known


class _Anderson:
    """Anderson's acceleration of a damped fixed-point iteration, on log(1 + load).

    It can wander where the map is far from linear. Plain steps, which are slow but sure, then take
    over until they have done well better than it ever did.
    """

    def __init__(self) -> None:
        self._points: list[Floats] = []
        self._steps: list[Floats] = []
        self._size = self._least = self._plain_above = np.inf
        self._n_stalled = 0

    def next(self, load: Floats, wanted: Floats) -> Floats:
        point = np.log1p(load)
        step = np.log1p(wanted) - point
        size = float(np.square(step).sum())
        self._n_stalled = 0 if size < 0.8 * self._least else self._n_stalled + 1
        if self._n_stalled == _PATIENCE and self._plain_above == np.inf:
            self._plain_above = self._least / 4
        if size < self._plain_above < np.inf:
            self._plain_above, self._n_stalled = np.inf, 0
        if not self._n_stalled:
            self._least = min(size, self._least)
        # After a rise, the map is too curved here for its past to be a guide.
        if size > 2 * self._size or self._plain_above < np.inf:
            self._points, self._steps = [], []
        self._size = size
        self._points = [*self._points[-_MEMORY:], point]
        self._steps = [*self._steps[-_MEMORY:], step]
        if len(self._points) > 1:
            moves, changes = np.diff(self._points, axis=0), np.diff(self._steps, axis=0)
            # einsum, since BLAS could sum in an order that depends on its threads.
            gram = np.einsum("in,jn->ij", changes, changes)
            gram += np.diag(1e-6 * gram.diagonal() + 1e-30)
            mix = np.linalg.solve(gram, np.einsum("in,n->i", changes, step))
            point = point - np.einsum("i,in->n", mix, moves)
            step = step - np.einsum("i,in->n", mix, changes)
        return np.asarray(np.expm1((point + _DAMPING * step).clip(0, 50)))
