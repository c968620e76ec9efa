"""A cluster of awake cells on one channel, and their users at the nodes. It only guides a search.

Links, rate laws and indoor users are the judge's, and other cells keep their judged activities.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, totals
from geoplan.planning.operation.network.judge import Outcome
from geoplan.planning.operation.network.node_kernels import efficiency_of
from geoplan.planning.operation.network.sample import Sample
from geoplan.planning.operation.partition import halves
from geoplan.radio.radios import DATA_MHZ, ENTRY_LOSS, LEAST_MW

_MOST_CELLS, _ROUNDS = 6, 4


@dataclass(frozen=True)
class Neighbours:
    """A *spot* is a node's users outdoors, or its users indoors."""

    cells: Ints
    #: By cell: its column of `Radios`, its least activity, and its judged load and traffic.
    radio: Floats32
    floor: Floats
    load: Floats
    offered_mbps: Floats
    follows_load: bool
    #: Shaped (spots, cells).
    power_mw: Floats
    #: By spot: the interference from other cells, the loss into buildings, its cell and traffic.
    rest_mw: Floats
    loss: Floats
    server: Ints
    mbps: Floats

    def activity(self, load: Floats) -> Floats:
        return load.clip(self.floor, 1) if self.follows_load else np.ones(load.shape)

    def rate_mbps(self, server: Ints, activity: Floats) -> Floats:
        """Return each spot's rate from a cell, (spots, cases), at activities (cases, cells)."""
        return _rates_mbps(self.radio, self.power_mw, self.rest_mw, self.loss, server, activity)

    def loads(self, is_open: Bools) -> Floats:
        """Return each cell's load in the slots of a frame, (slots, cells), in which it is open."""
        load: Floats = self.load / is_open.mean(axis=0)
        for _ in range(_ROUNDS):
            load = self._needed(is_open, load)
        return load

    def _needed(self, is_open: Bools, load: Floats) -> Floats:
        activity = np.where(is_open, self.activity(load), self.floor)
        rate_mbps = (self.rate_mbps(self.server, activity) * is_open.T[self.server]).mean(axis=1)
        return totals(self.server, self.mbps / rate_mbps, len(load))

    def calibrated(self) -> "Neighbours":
        """Scale each cell's traffic so that, with nothing muted, it has its judged load."""
        found = self._needed(np.ones((1, len(self.cells)), np.bool_), self.load)
        return replace(self, mbps=self.mbps * (self.load / found)[self.server])


def clusters(sample: Sample, plain: Outcome, rate_mbps: float) -> Iterator[Neighbours]:
    """Cut each channel's awake cells into clusters. Cells beyond the area are never muted."""
    problem, reach, flows = sample.problem, sample.reach, plain.flows
    channel, n_nodes = problem.all_on.spectrum.channel, len(reach.indoor)
    activity = plain.load.clip(plain.floor, 1) if reach.follows_load else np.ones(len(plain.on))
    activity, n_cells = activity * plain.on, np.bincount(channel, minlength=len(reach.layer))
    total_mw = (activity[reach.cell] * reach.power_mw).sum(axis=2)
    total_mw += reach.rest_mw * totals(channel, activity, len(n_cells)) / n_cells.clip(min=1)
    for k in np.unique(channel[plain.on]).tolist():
        listed, listed_mw = reach.cell[:, k], reach.power_mw[:, k] * plain.on[reach.cell[:, k]]
        best = np.arange(n_nodes), (listed_mw > 0).argmax(axis=1)
        node_mbps = totals(flows.node, flows.mbps * (channel[flows.cell] == k), n_nodes)
        server, radio = listed[best], reach.radio[:, listed[best]]
        loss = np.array([np.ones(n_nodes), radio[ENTRY_LOSS]])
        mbps = node_mbps * np.array([1 - reach.indoor, reach.indoor])
        mbps *= listed_mw[best] > radio[LEAST_MW] * loss
        has_users = (totals(server, mbps.sum(axis=0), len(channel)) > 0) & (plain.load > 0)
        members = np.flatnonzero(has_users & problem.counted & ~problem.outside)
        for cells in halves(problem, members, _MOST_CELLS):
            if not 1 < len(cells) <= 2 * _MOST_CELLS:
                continue
            place, node = np.nonzero((mbps > 0) & np.isin(server, cells))
            power_mw = ((listed[node, :, None] == cells) * listed_mw[node, :, None]).sum(1, float)
            rest_mw = total_mw[node] @ reach.overlap[k] - power_mw @ activity[cells]
            yield Neighbours(
                cells=cells,
                radio=np.ascontiguousarray(reach.radio[:, cells]),
                floor=plain.floor[cells],
                load=plain.load[cells],
                offered_mbps=rate_mbps * plain.users[cells],
                follows_load=reach.follows_load,
                power_mw=power_mw,
                rest_mw=rest_mw.clip(min=0),
                loss=loss[place, node],
                server=np.searchsorted(cells, server[node]),
                mbps=mbps[place, node],
            ).calibrated()


@kernel
def _rates_mbps(
    radio: Floats32, power_mw: Floats, rest_mw: Floats, loss: Floats, server: Ints, activity: Floats
) -> Floats:
    rate_mbps = np.empty((len(server), len(activity)))
    for spot, cell in enumerate(server):
        for case in range(len(activity)):
            heard_mw = rest_mw[spot]
            for other in range(power_mw.shape[1]):
                heard_mw += (other != cell) * activity[case, other] * power_mw[spot, other]
            efficiency = efficiency_of(radio, cell, power_mw[spot, cell], heard_mw, loss[spot])
            rate_mbps[spot, case] = radio[DATA_MHZ, cell] * max(efficiency, 1e-9)
    return rate_mbps
