"""Evaluates muting on every pixel, with the radio engine.

Time is a *frame* of equal slots, and each cell is open or muted in each. To the engine a slot is a
copy of the spectrum with a share of the data bandwidth, so its own rules share a user's traffic
among slots as among carriers. With nothing muted, the figures are therefore those of `coverage`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoplan.model.arrays import Bools, Floats, Floats32, Ints, totals
from geoplan.model.grid import Points
from geoplan.planning.operation.network.judge import Judge, Outcome, served_flows
from geoplan.planning.operation.problem import Flows
from geoplan.radio import loads, radios
from geoplan.radio.distribution import Percentiles
from geoplan.radio.field import SignalField
from geoplan.radio.links import Links
from geoplan.radio.loading import Loading
from geoplan.radio.metrics import cell_figures
from geoplan.radio.spectrum import Spectrum
from geoplan.radio.survey import Survey, Thresholds, sample_users

N_SLOTS = 4
#: A muted cell keeps its users, so it must be heard.
_LEAST_POWER = 1e-6


@dataclass(frozen=True)
class Framed:
    """What a set of cells delivers under a frame. Arrays are over all cells."""

    #: Shaped (slots, cells). A sleeping cell is open in none.
    is_open: Bools
    #: A cell's load here is that of its busiest slot, which is what the rules limit.
    outcome: Outcome
    #: The share of the whole frame that each cell asks for.
    load: Floats


def framed(judge: Judge, plain: Outcome, is_open: Bools) -> Framed:
    """Evaluate a frame, given the same cells' outcome with nothing muted."""
    problem, demand, awake = judge.problem, judge.demand, np.flatnonzero(plain.on)
    own_open, n_cells = is_open[:, awake], len(plain.on)
    field = _FramedField(problem.all_on, plain, own_open)
    converged = loads.balance(field, demand)
    cells = cell_figures(field, field.sums(demand.users[None])[:, 0], demand.rate_mbps)
    by_slot, users = cells.load.reshape(own_open.shape), cells.users.reshape(own_open.shape).sum(0)

    # One more user takes turns with all its cell's users, whichever slot they are in.
    survey, inside = Survey(is_exact=True), problem.pixels.pack(problem.pixels.inside)
    rivals = np.tile(users, N_SLOTS)
    for sample in sample_users(field, demand.users, inside, cells.load, rivals, Thresholds()):
        survey.add(sample)
    drawn_w = cells.drawn_w.reshape(own_open.shape).mean(axis=0)
    network = replace(
        plain.network,
        served_mbps=float(cells.served_mbps.sum()),
        overloaded_cells=int((by_slot > 1).any(axis=0).sum()),
        drawn_w=float(drawn_w[problem.counted[awake]].sum()),
        throughput_mbps=Percentiles(*survey.throughput_mbps.percentiles().tolist()),
        geometric_mean_throughput_mbps=math.exp(survey.log_throughput / survey.users),
    )
    flows = served_flows(field, demand, cells.load, problem.node_of_pixel)
    links, link = np.unique(
        flows.node * n_cells + awake[flows.cell % len(awake)], return_inverse=True
    )
    below = survey.throughput_mbps.share_below(np.array([judge.limits.throughput_mbps]))
    outcome = replace(
        plain,
        network=network,
        load=totals(awake, by_slot.max(axis=0), n_cells),
        users=totals(awake, users, n_cells),
        below=float(below[0]),
        flows=Flows(links // n_cells, links % n_cells, totals(link, flows.mbps)),
        converged=converged,
    )
    # Overload in one slot fills no other.
    load = np.where((by_slot >= 1).all(axis=0), by_slot, np.minimum(by_slot, 1)).mean(axis=0)
    return Framed(is_open, outcome, totals(awake, load, n_cells))


class _Copies:
    """The links of some cells, each at a share of its power."""

    def __init__(self, links: Links, original: Ints, share: Floats) -> None:
        self._links, self.original, self._share = links, original, share.astype(np.float32)
        self.cells, self.is_smooth = links.cells.take(original), links.is_smooth

    def received_mw(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        power_mw = self._links.received_mw(points, self.original[cells], blocks)
        return power_mw * self._share[cells, None]

    def antenna_gain(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        return self._links.antenna_gain(points, self.original[cells], blocks)


class _FramedField(SignalField):
    """A field with a copy of each awake cell in each slot.

    A muted copy serves nobody, and always sends the share of its power that is its least activity.
    """

    def __init__(self, today: SignalField, plain: Outcome, is_open: Bools) -> None:
        original = np.tile(np.flatnonzero(plain.on), N_SLOTS)
        self._is_open, floor = is_open.ravel(), plain.floor[original]
        self._share = np.where(self._is_open, 1, np.maximum(floor, _LEAST_POWER))
        load = (is_open / is_open.mean(axis=0)).ravel() * plain.load[original]
        start = Loading(load, plain.users[original], np.where(self._is_open, floor, 1))
        links = _Copies(today.links, original, self._share)
        super().__init__(links, today.points, today.model, np.arange(len(original)), start)

    def _radios(self) -> tuple[Spectrum, Floats32, Floats]:
        one, table, data_mhz = super()._radios()
        table[radios.DATA_MHZ] /= N_SLOTS
        table[radios.LEAST_MW, ~self._is_open] = np.inf
        slots = np.arange(N_SLOTS)[:, None]
        spectrum = Spectrum(
            channel=(one.channel.reshape(N_SLOTS, -1) + slots * len(one.layer)).ravel(),
            carrier=(one.carrier + slots * len(one.frequency_mhz)).ravel(),
            layer=(one.layer + slots * one.n_layers).ravel(),
            overlap=np.kron(np.eye(N_SLOTS), one.overlap).astype(np.float32),
            frequency_mhz=np.tile(one.frequency_mhz, N_SLOTS),
        )
        return spectrum, table, data_mhz / N_SLOTS

    def _biases(self) -> Floats32:
        return (super()._biases() / self._share).astype(np.float32)
