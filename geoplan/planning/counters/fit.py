"""Finds a demand, close to a prior, under which each cell has its measured traffic or load.

    scale the prior to the counters' total
    a few times: scale each pixel by its cells' measured over modelled traffic
    repeat: take a Gauss-Newton step, and solve the loads again

Scaling is Richardson and Lucy's iteration, and is exact at once on one carrier. Carriers that share
a sector's traffic by load differ only in where its users are, which the steps find. Demand is in
Mbit/s throughout: users who ask for 1 Mbit/s each.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Bools, Floats, Floats32
from geoplan.model.demand import Demand
from geoplan.planning.counters.footprints import footprints
from geoplan.planning.counters.step import Step
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures, cell_figures

#: Errors, as shares of the counters' sum: one that is worth no more steps, and one that is a match.
_CLOSE, MATCHED = 0.005, 0.03
#: A measured load from here up may stand for any overload.
FULL = 0.995
_N_SCALINGS, _MOST_ROUNDS, _MOST_STEPS, _MOST_TRIES = 3, 3, 15, 4
_FIRST_DAMPING, _LEAST_DAMPING = 0.1, 1e-4
#: Steps end after three that together leave more than this share of the error.
_STALLED = 0.8
#: Load rises faster than traffic, since interference rises with it.
_TRAFFIC_PER_LOAD = 0.7
#: A full cell that carries this many times its counter is not full in truth.
_TOO_MUCH = 1.15
#: An overloaded cell carries its traffic over its load, and so about the same whatever is asked.
#: Fitting a slightly lower power of the load makes the steps prefer the least such demand.
_CUT = 0.9
#: The steps may raise a pixel's demand this many times, or they could heap a cell's on a few.
_MOST_GROWTH = 20


@dataclass(frozen=True)
class Targets:
    """What was measured, by slot."""

    #: Carried traffic in Mbit/s, or load. NaN where there is no counter.
    values: Floats
    is_load: bool
    #: The others are estimates, which only scale the prior.
    is_firm: Bools

    def modelled(self, cells: CellFigures) -> Floats:
        return np.minimum(cells.load, 1) if self.is_load else cells.served_mbps

    def error(self, cells: CellFigures) -> float:
        """Return the sum of the firm cells' absolute errors, over the sum of their counters."""
        apart = abs(self.modelled(cells) - self.values)[self.is_firm].sum()
        return float(apart / max(self.values[self.is_firm].sum(), 1e-12))


class _Trial(NamedTuple):
    mbps: Floats32
    cells: CellFigures


def fit_demand(
    field: SignalField, prior: Floats32, targets: Targets
) -> tuple[Floats32, CellFigures]:
    """Return the demand by pixel and the cells' figures, and leave the field at those loads."""
    trials = [_settled(field, _scaled(field, prior, targets), is_exact=True)]
    most = _MOST_GROWTH * trials[0].mbps
    for _ in range(_MOST_ROUNDS):
        if targets.error(trials[-1].cells) <= 2 * _CLOSE:
            break
        trials += _steps(field, trials[-1], targets, most)
        if (least := targets.error(trials[-1].cells)) > MATCHED and _has_stalled(trials, targets):
            # No demand explains these counters, and the last steps only bent it to their noise.
            enough = next(each for each in trials if targets.error(each.cells) <= 1.5 * least)
            return _settled(field, enough.mbps, is_exact=True)
        trials[-1] = _settled(field, trials[-1].mbps, is_exact=True)
    return trials[-1]


def figures_under(field: SignalField, mbps: Floats32) -> CellFigures:
    """Return the cells' figures at the field's present loads."""
    return cell_figures(field, field.sums(mbps[None], refresh=True)[:, 0], 1)


def _settled(field: SignalField, mbps: Floats32, *, is_exact: bool = False) -> _Trial:
    """Solve the loads. If exactly, the interference and the floors outside are found afresh."""
    if field.is_coupled and is_exact:
        field.set_loading(replace(field.loading, floor=np.nan_to_num(field.min_activity)))
        loads.balance(field, Demand(mbps, 1))
    elif field.is_coupled:
        loads.solve(field, Demand(mbps, 1), tolerance=1e-3)
    return _Trial(mbps, figures_under(field, mbps))


def _scaled(field: SignalField, prior: Floats32, targets: Targets) -> Floats32:
    is_known, wanted = ~np.isnan(targets.values), np.nan_to_num(targets.values)
    power = _TRAFFIC_PER_LOAD if targets.is_load and field.is_coupled else 1

    def asked(cells: CellFigures) -> Floats:
        if not targets.is_load:
            return cells.users
        return np.where(wanted < FULL, cells.load, np.minimum(cells.load, 1))

    # Places that no counter speaks for keep this scale.
    mbps, cells = prior, figures_under(field, prior)
    for n in range(_N_SCALINGS if field.is_coupled else 1):
        found = cells.load if targets.is_load else cells.users
        # A cell at the end of its reach can have any load, so cells count by their traffic.
        traffic = wanted * cells.users / np.maximum(found, 1e-30)
        mbps = mbps * np.float32(
            (traffic.sum() / cells.users[is_known].sum()) ** (power if n else 1)
        )
        cells = _settled(field, mbps, is_exact=not n).cells

    # A place with no traffic at the busy hour keeps a trace, for its curve to scale.
    trace = 1e-5 * wanted[is_known].mean()
    for _ in range(_N_SCALINGS):
        ratio = np.where(is_known, (wanted + trace) / np.maximum(asked(cells), 1e-3 * trace), 1)
        gain = [part.traffic @ (ratio**power - 1) for part in footprints(field)]
        factor = (1 + np.concatenate(gain)).clip(min=1e-6).reshape(mbps.shape)
        mbps, cells = _settled(field, (mbps * factor).astype(np.float32))
    return mbps


def _steps(field: SignalField, now: _Trial, targets: Targets, most: Floats32) -> list[_Trial]:
    """Return ever closer fits, by Levenberg and Marquardt's method on the Poisson deviance."""
    is_firm, wanted = targets.is_firm, np.nan_to_num(targets.values)
    small = 0.01 * wanted[is_firm].mean()

    def deviance(cells: CellFigures) -> float:
        found, own = targets.modelled(cells), wanted + small
        found = small + found * (1 if targets.is_load else cells.load.clip(min=1) ** (1 - _CUT))
        return float((own * np.log(own / found) - own + found)[is_firm].sum())

    trials, damping = [now], _FIRST_DAMPING
    for _ in range(_MOST_STEPS):
        figure, by_traffic, by_load = _linearised(now.cells, targets)
        step = Step(field, now.mbps, now.cells, by_traffic * is_firm, by_load * is_firm)
        scale = targets.modelled(now.cells) + small
        if targets.is_load:  # the damping is in the figure's square over Mbit/s
            scale *= now.cells.load[is_firm].clip(max=1).sum() / now.cells.users[is_firm].sum()
        for _ in range(_MOST_TRIES):
            change = step.towards((wanted - figure) * is_firm, damping * scale).clip(-1, 1)
            mbps = now.mbps * np.exp(change).reshape(most.shape)
            tried = _settled(field, np.minimum(mbps, most))
            if deviance(tried.cells) < deviance(now.cells):
                break
            damping *= 5
        else:
            return [*trials[1:], now, now, now]  # it has stalled
        trials.append(now := tried)
        damping = max(damping / 3, _LEAST_DAMPING)
        if targets.error(now.cells) <= _CLOSE or _has_stalled(trials, targets):
            break
    return trials[1:]


def _has_stalled(trials: list[_Trial], targets: Targets) -> bool:
    errors = [targets.error(trial.cells) for trial in trials[-4:]]
    return len(errors) == 4 and errors[-1] > _STALLED * errors[0]


def _linearised(cells: CellFigures, targets: Targets) -> tuple[Floats, Floats, Floats]:
    """Return the figure to move to each counter, and its derivatives by traffic and by load."""
    if targets.is_load:
        is_free = (targets.values >= FULL) & (cells.load >= 1)
        return np.where(is_free, 1, cells.load), 0 * cells.load, (~is_free).astype(float)
    is_full = (cells.load > 1) & (cells.served_mbps < _TOO_MUCH * targets.values)
    over = np.where(is_full, cells.load, 1)
    figure = cells.users / over**_CUT
    return figure, 1 / over**_CUT, -_CUT * figure * is_full / over
