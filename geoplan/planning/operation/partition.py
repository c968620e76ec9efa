"""Cuts a network into districts that are scheduled on their own.

A district plans as if every cell outside it stayed on. Their sleep can only lower its
interference, so the districts' schedules are safe together, and work grows only with area.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoplan.compute.threads import parallel_map, slices
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, totals
from geoplan.model.errors import InputError
from geoplan.model.units import from_db
from geoplan.planning.operation.coverage import Bits, CoverageFloor, as_bits, dark, reaching
from geoplan.planning.operation.district import District
from geoplan.planning.operation.problem import Problem
from geoplan.planning.operation.route_kernels import Radio
from geoplan.radio.links import received_at_mw
from geoplan.radio.radios import NOISE_MW
from geoplan.radio.rates import LEAST_SPECTRAL_EFFICIENCY
from geoplan.radio.signals import Signals

MOST_CELLS = 300
#: Cells times nodes, over all districts. Each takes 12 bytes, and twice that to rank.
MOST_LINKS = 300_000_000


@dataclass(frozen=True)
class Part:
    """Some of a problem's cells, with the nodes and pixels that they serve when all are on."""

    problem: Problem
    cells: Ints
    nodes: Ints
    #: Those with users, in the flattened (blocks, 64) arrays.
    pixels: Ints

    @cached_property
    def district(self) -> District:
        problem, field, rules = self.problem, self.problem.all_on, self.problem.rules
        cells, unit = field.links.cells.take(self.cells), problem.unit[self.cells]
        units = np.unique(unit[unit >= 0])[:, None] == unit
        margin = self._reaching(np.flatnonzero(~problem.counted), self.pixels)
        safe = margin.any(axis=1) | ~dark(self._reach, as_bits(unit < 0))
        # A cell beyond the area takes no more than its present share of the busy hour.
        airtime_mhz = self._users / np.maximum(
            field.service.efficiency.ravel()[self.pixels], LEAST_SPECTRAL_EFFICIENCY
        )
        airtime_mhz = totals(
            Signals(field).cell.ravel()[self.pixels], airtime_mhz, len(problem.unit)
        )
        present = (problem.demand.rate_mbps * airtime_mhz / field.data_mhz)[self.cells]
        return District(
            radio=self._radio(),
            outside_mw=self.outside_mw(np.ones((1, len(problem.unit)), np.bool_))[0],
            demand_mbps=problem.demand.rate_mbps * problem.nodes.users[self.nodes],
            units=units,
            static_w=cells.max_power_w * cells.static_share,
            dynamic_w=cells.max_power_w * (1 - cells.static_share),
            sleep_w=cells.max_power_w * np.minimum(rules.sleep_share, cells.static_share),
            capacity=np.where(problem.outside[self.cells], np.minimum(present, 1), 1),
            max_load=rules.max_load,
            coverage=CoverageFloor.keeping(rules.coverage, self._reach, self._users, safe=safe),
        )

    def outside_mw(self, on: Bools) -> Floats:
        """Return the other cells' power, (sets, carriers, nodes), for sets of all cells."""
        carrier = self.problem.all_on.spectrum.channel
        others = np.setdiff1d(np.arange(len(carrier)), self.cells)
        total_mw = np.zeros((len(on), carrier.max() + 1, len(self.nodes)))
        for k in np.unique(carrier[others]):
            cells = others[carrier[others] == k]
            for part in slices(len(cells), 256):
                total_mw[:, k] += on[:, cells[part]].astype(float) @ self._received_mw(cells[part])
        return total_mw

    def covered_users(self, on: Bools) -> Floats:
        """Return how many of its users each set of all cells covers."""
        doubtful = np.any([dark(self._reach, bits) for bits in as_bits(on[:, self.cells])], axis=0)
        reach = self._reaching(np.arange(on.shape[1]), self.pixels[doubtful])
        lost = [self._users[doubtful][dark(reach, bits)].sum() for bits in as_bits(on)]
        return np.asarray(self._users.sum() - np.array(lost))

    @cached_property
    def _users(self) -> Floats:
        return self.problem.demand.users.ravel()[self.pixels].astype(np.float64)

    @cached_property
    def _reach(self) -> Bits:
        return self._reaching(self.cells, self.pixels)

    def _reaching(self, cells: Ints, pixels: Ints) -> Bits:
        field, least_mw = self.problem.all_on, float(from_db(self.problem.rules.coverage_dbm))
        return reaching(field.links, cells, *field.points.at(pixels), least_mw)

    def _received_mw(self, cells: Ints) -> Floats32:
        nodes, links = self.problem.nodes, self.problem.all_on.links
        return received_at_mw(links, cells, nodes.x_m[self.nodes], nodes.y_m[self.nodes])

    def _radio(self) -> Radio:
        field, rules, cells = self.problem.all_on, self.problem.rules, self.cells
        power_mw = np.ascontiguousarray(self._received_mw(cells))
        ranked = np.ascontiguousarray(np.argsort(-power_mw.T * field.bias[cells], kind="stable"))
        return Radio(
            power_mw=power_mw,
            ranked_cell=ranked.astype(np.int32),
            ranked_mw=np.ascontiguousarray(np.take_along_axis(power_mw.T, ranked, axis=1)),
            carrier=field.spectrum.channel[cells],
            noise_mw=field.radio_table[NOISE_MW, cells].astype(np.float64),
            data_mhz=field.data_mhz[cells],
            bias=(field.bias[cells] / field.bias[cells].min()).astype(np.float64),
            ceiling=float(np.float32(field.model.max_spectral_efficiency)),
            least_sinr=float(from_db(rules.min_sinr_db)),
            steered=rules.association != "strongest",
        )


def partition(problem: Problem) -> list[Part]:
    """Cut the counted cells into districts, each with the users that it serves."""
    server, parts = Signals(problem.all_on).cell.ravel(), []
    peopled = np.flatnonzero(problem.demand.users)
    for cells in halves(problem, np.flatnonzero(problem.counted), MOST_CELLS):
        owned = np.isin(np.arange(len(problem.unit)), cells)
        nodes = np.flatnonzero(owned[server[problem.nodes.pixel]])
        parts.append(Part(problem, cells, nodes, peopled[owned[server[peopled]]]))
    if (n_links := sum(len(part.cells) * len(part.nodes) for part in parts)) > MOST_LINKS:
        raise InputError(
            f"operate: {len(problem.nodes):,} nodes make {n_links:,} links to cells, too many to "
            f"hold (the limit is {MOST_LINKS:,}). Raise operate.node_m, or plan a smaller area."
        )
    return parts


def coverage_kept(parts: Sequence[Part], on: Bools) -> Floats:
    """Return the share of all-on's covered users that each set of all cells covers."""
    sets, case = np.unique(np.vstack([on, np.ones_like(on[0])]), axis=0, return_inverse=True)
    covered = np.sum(parallel_map(lambda part: part.covered_users(sets), parts), axis=0)[case]
    return np.asarray(covered[:-1] / covered[-1] if covered[-1] > 1e-9 else np.ones(len(on)))


def halves(problem: Problem, cells: Ints, most: int) -> list[Ints]:
    """Halve some cells along their longer side until each part has at most so many."""
    if len(cells) <= most:
        return [cells]
    # A unit goes where its first cell does.
    unit = np.where(problem.unit[cells] < 0, -1 - cells, problem.unit[cells])
    _, first, member = np.unique(unit, return_index=True, return_inverse=True)
    located = problem.all_on.links.cells.take(cells[first[member]])
    along_m = max(located.x_m, located.y_m, key=np.ptp)
    lower = along_m < np.median(along_m)
    if not lower.any():
        return [cells]
    return halves(problem, cells[lower], most) + halves(problem, cells[~lower], most)
