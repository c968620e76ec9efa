"""A part of a network small enough to hold every link between its cells and its nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.operation.coverage import CoverageFloor
from geoplan.planning.operation.route_kernels import Radio, Routes, find_routes, switched_total


@dataclass(frozen=True)
class District:
    """Cells, the nodes that they serve, and what they draw. A set of cells is an array of flags."""

    radio: Radio
    #: From all other cells, shaped (carriers, nodes).
    outside_mw: Floats
    #: At the busy hour.
    demand_mbps: Floats
    #: The cells that switch together, shaped (units, cells). A cell in none is always on.
    units: Bools
    static_w: Floats
    #: Drawn on top of the static power at full load (eq. 3).
    dynamic_w: Floats
    sleep_w: Floats
    #: The load that a cell can take, and the most that sleep may push it to.
    capacity: Floats
    max_load: float
    coverage: CoverageFloor

    @cached_property
    def everything(self) -> Bools:
        return np.ones(len(self.static_w), np.bool_)

    @cached_property
    def pinned(self) -> Bools:
        return np.asarray(~self.units.any(axis=0))

    @cached_property
    def cost(self) -> Floats:
        """The price of load. Where load draws nothing, a trace of one breaks ties by load."""
        return np.maximum(self.dynamic_w, 1e-6 * self.static_w)

    @cached_property
    def unit_w(self) -> Floats:
        """What each unit draws at full load."""
        return self.units @ (self.static_w + self.dynamic_w)

    @cached_property
    def full_mw(self) -> Floats:
        """The power on each carrier at each node, with everything on."""
        return switched_total(self.radio, self.outside_mw, ~self.everything, self.everything)

    @cached_property
    def affinity(self) -> Floats:
        """How much demand each pair of units could hand to one another, for ranking."""
        heard = self.units @ np.sqrt(self.radio.power_mw / self.full_mw.sum(axis=0))
        return np.asarray((heard * self.demand_mbps) @ heard.T)

    def awake(self, on: Bools) -> Bools:
        """Return which units are on."""
        return np.asarray(on[self._first_cell])

    def idle_w(self, on: Bools) -> Floats:
        """Return what a set, or each of several, draws with no load."""
        return np.asarray(on @ (self.static_w - self.sleep_w) + self.sleep_w.sum())

    def power_w(self, on: Bools, load: Floats) -> Floats:
        """Return what each cell draws."""
        return np.where(on, self.static_w + self.dynamic_w * load, self.sleep_w)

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
        """Return the users' mean spectral efficiency: ASE, but for the constant area."""
        routes = self.strongest(on)
        weights = self.demand_mbps[routes.node] / self.demand_mbps.sum()
        return float(weights @ self.efficiency(routes))

    @cached_property
    def _first_cell(self) -> Ints:
        return np.asarray(self.units.argmax(axis=1))
