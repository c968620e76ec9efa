"""A network as the search sees it: its strongest cells at each node, and who could lose service."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from geoplan.compute.threads import parallel_map, slices
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, totals
from geoplan.model.demand import Demand
from geoplan.planning.operation.coverage import Bits, CoverageFloor, as_bits, reaching
from geoplan.planning.operation.level import MOST_EXACT_UNITS, Units
from geoplan.planning.operation.network.efficiency import rates_mbps
from geoplan.planning.operation.network.node_kernels import Reach
from geoplan.planning.operation.problem import NetworkProblem
from geoplan.radio.links import received_at_mw
from geoplan.radio.radios import ENTRY_LOSS, LEAST_MW

#: The cells that a node lists on each channel. In a small network, that is all of them.
_LISTED, _LISTED_IF_SMALL = 12, 24


@dataclass(frozen=True)
class Sample(Units):
    """Arrays by cell are over all the field's cells."""

    problem: NetworkProblem
    reach: Reach

    @classmethod
    def of(cls, problem: NetworkProblem) -> Self:
        unit, demand_mbps = problem.unit, problem.demand.rate_mbps * problem.nodes.users
        units = np.unique(unit[unit >= 0])[:, None] == unit
        return cls(demand_mbps, units, *problem.draws_w(), problem, _reach(problem))

    @property
    def is_small(self) -> bool:
        """Whether the judge is quick enough to be asked during the search."""
        return len(self.units) <= MOST_EXACT_UNITS

    @cached_property
    def affinity(self) -> Floats:
        heard = self._heard @ self._members.T
        return np.asarray((heard.T @ sparse.diags_array(self.demand_mbps) @ heard).toarray())

    def mean_efficiency(self, on: Bools) -> float:
        return rates_mbps(self.reach, on, self._weight, False, False, False)[0]

    def decrements(self, on: Bools, *, by_snr: bool) -> Floats:
        change = rates_mbps(self.reach, on, self._weight, True, False, by_snr)[1]
        return np.where(self.awake(on), -self.by_unit(change), np.inf)

    def increments(self, on: Bools) -> Floats:
        """Return the efficiency that each unit would add by waking."""
        return self.by_unit(rates_mbps(self.reach, on, self._weight, False, True, False)[1])

    def by_unit(self, by_cell: Floats) -> Floats:
        return np.asarray(self._members @ by_cell)

    def node_users(self, demand: Demand) -> Floats:
        node = self.problem.node_of_pixel.ravel()
        return totals(node[node >= 0], demand.users.ravel()[node >= 0], len(self.demand_mbps))

    def coverage(self, demand: Demand, may_lose: float) -> CoverageFloor:
        """Return the rule that all but some users keep their service, on every pixel."""
        rows, row, pixel, share = self._at_risk
        return CoverageFloor(
            rows, totals(row, demand.users.ravel()[pixel] * share, len(rows)), may_lose
        )

    @cached_property
    def switchable(self) -> Ints:
        """The cells that have a bit in `coverage`."""
        return np.flatnonzero(~self.pinned)

    @cached_property
    def _members(self) -> sparse.csr_array:
        return sparse.csr_array(self.units).astype(float)

    @cached_property
    def _weight(self) -> Floats:
        return self.demand_mbps / float(self.demand_mbps.sum())

    @cached_property
    def _heard(self) -> sparse.csr_array:
        """The square root of each cell's share of the power on its channel, by node."""
        power_mw = self.reach.power_mw
        share = np.sqrt(power_mw / (power_mw.sum(axis=2) + self.reach.rest_mw + 1e-30)[..., None])
        node = np.nonzero(share)[0]
        shape = len(power_mw), len(self.static_w)
        return sparse.csr_array((share[share > 0], (node, self.reach.cell[share > 0])), shape)

    @cached_property
    def _at_risk(self) -> tuple[Bits, Ints, Ints, Floats32]:
        """The distinct sets of switchable cells on which some users' service rests.

        With them come the set, the pixel and the share of its users for each such place.
        """
        field = self.problem.all_on
        pinned = np.flatnonzero(self.pinned & (np.diff(self.reach.first) > 0))
        peopled, found = np.flatnonzero(self.problem.node_of_pixel >= 0), []
        indoor, radio = field.indoor_share.ravel(), field.radio_table
        for share, loss in ((indoor, radio[ENTRY_LOSS]), (1 - indoor, 1)):
            least_mw, pixel = (radio[LEAST_MW] * loss)[:, None], peopled[share[peopled] > 0]
            safe = reaching(field.links, pinned, *field.points.at(pixel), least_mw[pinned])
            pixel = pixel[~safe.any(axis=1)]
            cells = self.switchable
            bits = reaching(field.links, cells, *field.points.at(pixel), least_mw[cells])
            is_served = bits.any(axis=1)
            found.append((bits[is_served], pixel[is_served], share[pixel[is_served]]))
        bits, pixel, share = (np.concatenate(column) for column in zip(*found, strict=True))
        if not len(bits):
            return as_bits(np.empty((0, len(self.switchable)), np.bool_)), pixel, pixel, share
        rows, row = np.unique(bits, axis=0, return_inverse=True)
        return rows, row.ravel(), pixel, share


def _reach(problem: NetworkProblem) -> Reach:
    field, nodes, n_cells = problem.all_on, problem.nodes, len(problem.unit)
    channel, n_channels = field.spectrum.channel[:n_cells], len(field.spectrum.layer)
    fullest = int(np.bincount(channel).max())
    n_listed = fullest if fullest <= _LISTED_IF_SMALL else _LISTED
    cell = np.zeros((len(nodes), n_channels, n_listed), np.int32)
    power_mw = np.zeros(cell.shape, np.float32)
    rest_mw = np.zeros(cell.shape[:2], np.float32)

    def fill(part: slice) -> None:
        for k in np.unique(channel):
            own = np.flatnonzero(channel == k)
            all_mw = received_at_mw(field.links, own, nodes.x_m[part], nodes.y_m[part]).T
            order = np.argsort(-all_mw * field.bias[own], axis=1, kind="stable")
            ranked_mw, n = np.take_along_axis(all_mw, order, axis=1), min(len(own), n_listed)
            cell[part, k, :n], power_mw[part, k, :n] = own[order[:, :n]], ranked_mw[:, :n]
            rest_mw[part, k] = ranked_mw[:, n:].sum(axis=1)

    parallel_map(fill, slices(len(nodes), 512), "Sampling the network")
    listed = cell[power_mw > 0]
    return Reach(
        cell,
        power_mw,
        rest_mw,
        indoor=field.indoor_share.ravel()[nodes.pixel],
        layer=field.spectrum.layer,
        overlap=field.spectrum.overlap,
        radio=np.ascontiguousarray(field.radio_table[:, :n_cells]),
        bias=field.bias[:n_cells].copy(),
        follows_load=field.follows_load,
        first=np.append(0, np.bincount(listed, minlength=n_cells).cumsum()),
        heard_at=np.nonzero(power_mw)[0][np.argsort(listed, kind="stable")],
    )
