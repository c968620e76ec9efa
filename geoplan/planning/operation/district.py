"""A part of a network small enough to hold every link between its cells and its nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.planning.operation.coverage import CoverageFloor
from geoplan.planning.operation.level import Units
from geoplan.planning.operation.route_kernels import Radio, Routes, find_routes, switched_total


@dataclass(frozen=True)
class District(Units):
    """Cells and the nodes that they serve, in the papers' model."""

    radio: Radio
    #: From all other cells, shaped (carriers, nodes).
    outside_mw: Floats
    #: The load that a cell can take, and the most that sleep may push it to.
    capacity: Floats
    max_load: float
    coverage: CoverageFloor

    @cached_property
    def full_mw(self) -> Floats:
        """The power on each carrier at each node, with everything on."""
        return switched_total(self.radio, self.outside_mw, ~self.everything, self.everything)

    @cached_property
    def affinity(self) -> Floats:
        heard = self.units @ np.sqrt(self.radio.power_mw / self.full_mw.sum(axis=0))
        return np.asarray((heard * self.demand_mbps) @ heard.T)

    def total_mw(self, on: Bools) -> Floats:
        if 2 * on.sum() > len(on):
            return switched_total(self.radio, self.full_mw, self.everything, on)
        return switched_total(self.radio, self.outside_mw, ~self.everything, on)

    def routes(self, on: Bools) -> Routes:
        return find_routes(self.radio, self.total_mw(on), on)

    def strongest(self, on: Bools) -> Routes:
        """Return each node's route to its most appealing cell, however poor."""
        radio = self.radio._replace(steered=False, least_sinr=0.0)
        return find_routes(radio, self.total_mw(on), on)

    def efficiency(self, routes: Routes) -> Floats:
        return 1 / (routes.airtime * self.radio.data_mhz[routes.cell])

    def mean_efficiency(self, on: Bools) -> float:
        routes = self.strongest(on)
        weights = self.demand_mbps[routes.node] / self.demand_mbps.sum()
        return float(weights @ self.efficiency(routes))

    def decrements(self, on: Bools, *, by_snr: bool) -> Floats:
        def efficiency(routes: Routes) -> Floats:
            radio, values = self.radio, np.zeros(len(self.demand_mbps))
            snr = radio.power_mw[routes.cell, routes.node] / radio.noise_mw[routes.cell]
            values[routes.node] = np.log2(1 + snr) if by_snr else self.efficiency(routes)
            return values * self.demand_mbps / float(self.demand_mbps.sum())

        now, lost = self.strongest(on), np.full(len(self.units), np.inf)
        enjoyed = efficiency(now)
        for n in np.flatnonzero(self.awake(on)):
            unit = self.units[n]
            own = now.node[unit[now.cell]]
            lost[n] = (enjoyed - efficiency(self.strongest(on & ~unit)))[own].sum()
        return lost
