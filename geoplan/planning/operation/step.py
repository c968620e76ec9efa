"""One level of traffic in one district: which sets of cells will do, and what each draws.

Every node must get the traffic that it gets with all cells on. So an overloaded network is
scheduled like any other, and no street pays for a saving elsewhere.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from geoplan.model.arrays import Bools, Floats, totals
from geoplan.planning.operation import route_kernels as kernels
from geoplan.planning.operation.association import Tariff, associate, carry_most, loads
from geoplan.planning.operation.district import District
from geoplan.planning.operation.level import MOST_EXACT_UNITS, Level
from geoplan.planning.operation.route_kernels import Routes

#: Room for rounding where an overloaded network is full to the brim.
_HAIR = 1e-6
#: The price of load above the ceiling, against the dearest cell's: a last resort.
_RELUCTANCE = 100


class State(NamedTuple):
    """A set of cells with an association that it can carry."""

    on: Bools
    total_mw: Floats
    routes: Routes
    mbps: Floats
    load: Floats
    cost_w: float


@dataclass(frozen=True, kw_only=True)
class Step(Level):
    district: District
    #: What each node gets with all cells on.
    carried_mbps: Floats
    #: The ceiling or, for a cell that all-on must load above it, that load.
    limit: Floats
    all_on: State
    #: The full cells within reach of traffic that is lost even with all cells on.
    overloaded: Bools

    @classmethod
    def at(cls, district: District, level: float) -> Self:
        on, asked_mbps = district.everything, level * district.demand_mbps
        routes, ceiling = district.routes(on), np.minimum(district.capacity, district.max_load)
        slopes = np.full((len(on), 1), _RELUCTANCE * district.cost.max())
        tariff = Tariff(np.column_stack([ceiling, district.capacity]), slopes)
        mbps = carry_most(routes, asked_mbps, district.cost, tariff)
        load = loads(routes, mbps, len(on))

        carried_mbps = totals(routes.node, mbps, len(asked_mbps))
        overloaded = np.zeros_like(on)
        overloaded[routes.cell[(carried_mbps < asked_mbps * (1 - _HAIR))[routes.node]]] = True
        overloaded &= load > 1 - _HAIR
        if (load > ceiling - _HAIR)[ceiling > 0].any():
            mbps, carried_mbps = mbps * (1 - _HAIR), carried_mbps * (1 - _HAIR)
        all_on = _state(district, on, district.full_mw, routes, mbps)
        return cls(
            district=district,
            level=level,
            carried_mbps=carried_mbps,
            limit=np.maximum(ceiling, load),
            all_on=all_on,
            overloaded=overloaded,
        )

    def estimates_w(self, state: State, sets: Bools, *, negligible: float = 0) -> Floats:
        """Return what each set would draw if no cell filled up: by default, a lower bound."""
        district = self.district
        return district.idle_w(sets) + kernels.uncongested_cost(
            district.radio,
            state.total_mw,
            state.on,
            sets,
            self.carried_mbps,
            district.cost,
            float(negligible),
        )

    def impacts(self, state: State, units: Bools) -> Floats:
        now = self.district.strongest(state.on)

        def impact(unit: Bools) -> float:
            then = self.district.strongest(state.on & ~unit)
            if not len(then.node):
                return np.inf
            load = loads(then, self.carried_mbps[then.node], len(unit))
            return float(load[then.cell[unit[now.cell]]].max(initial=0))

        return np.array([impact(unit) for unit in units])

    def solved(self, state: State, on: Bools, below_w: float) -> State | None:
        district = self.district
        if not district.coverage.holds(on) or self.lacks_efficiency(on):
            return None
        total_mw = kernels.switched_total(district.radio, state.total_mw, state.on, on)
        routes = kernels.find_routes(district.radio, total_mw, on)
        if self.carried_mbps[np.bincount(routes.node, None, len(self.carried_mbps)) == 0].any():
            return None

        mbps = kernels.carried_over(state.routes, state.mbps, routes)
        free = self._unsettled(routes, mbps, on & ~state.on)
        mbps[free] = 0
        settled = loads(routes, mbps, len(on))
        near = Routes(routes.node[free], routes.cell[free], routes.airtime[free])
        room = np.maximum(self.limit - settled, 0) * on
        budget_w = float(below_w - district.idle_w(on) - district.cost @ settled)
        if kernels.is_ruled_out(near, self.carried_mbps, district.cost, room, budget_w):
            return None
        if (moved := associate(near, self.carried_mbps, district.cost, room)) is None:
            return None
        mbps[free] = moved
        found = _state(district, on, total_mw, routes, mbps)
        return found if found.cost_w < below_w else None

    def restored(self, on: Bools) -> State:
        """Wake units, those that do most for their watts first, until every rule is kept."""
        district = self.district
        while not on.all():
            asleep = ~district.awake(on)
            units, unit_w = district.units[asleep], district.unit_w[asleep]
            if self.lacks_efficiency(on):  # eq. 24
                gain = [district.mean_efficiency(on | unit) for unit in units]
                on = on | units[np.argmax((np.array(gain) - district.mean_efficiency(on)) / unit_w)]
            elif not district.coverage.holds(on):
                lost = np.array([district.coverage.lost(on | unit) for unit in units])
                on = on | units[np.argmax((district.coverage.lost(on) - lost) / unit_w)]
            else:
                routes = district.routes(on)
                mbps = carry_most(routes, self.carried_mbps, district.cost, self.limit)
                lost_mbps = self.carried_mbps - totals(routes.node, mbps, len(self.carried_mbps))
                if lost_mbps.sum() <= 1e-9 * self.carried_mbps.sum():
                    return _state(district, on, district.total_mw(on), routes, mbps)
                on = on | self._relief(on, units, lost_mbps)
            if self.deadline.has_passed():
                break
        return self.all_on

    def _unsettled(self, routes: Routes, mbps: Floats, woken: Bools) -> Bools:
        """Return the routes of the nodes that a switch displaces, and of their neighbours."""
        if len(self.district.units) <= MOST_EXACT_UNITS:
            return np.ones(len(mbps), np.bool_)
        n_nodes, n_cells = len(self.carried_mbps), len(woken)
        moves = np.bincount(routes.node, mbps, n_nodes) < self.carried_mbps * (1 - 1e-9)
        moves[routes.node[woken[routes.cell]]] = True
        stirred = loads(routes, mbps, n_cells) > self.limit + 1e-9
        stirred[routes.cell[moves[routes.node]]] = True
        moves[routes.node[stirred[routes.cell] & (mbps > 0)]] = True
        return np.asarray(moves[routes.node])

    def _relief(self, on: Bools, units: Bools, lost_mbps: Floats) -> Bools:
        """Return the cells to wake for lost traffic: up to half as many as it would fill."""
        district, short = self.district, lost_mbps > 0
        heard_mw = units @ district.radio.power_mw[:, short]
        share = heard_mw / (heard_mw + district.total_mw(on)[:, short].sum(axis=0) + 1e-30)
        lost_mbps, woken = lost_mbps[short], np.zeros_like(on)
        each_mbps = 2 * (units @ district.radio.data_mhz).mean()
        for _ in range(max(int(lost_mbps.sum() / each_mbps / 2), 1)):
            best = np.argmax(share @ lost_mbps)
            woken |= units[best]
            lost_mbps = lost_mbps * (1 - share[best])
            share[best] = 0
        return woken


def _state(district: District, on: Bools, total_mw: Floats, routes: Routes, mbps: Floats) -> State:
    load = loads(routes, mbps, len(on))
    return State(
        on, total_mw, routes, mbps, load, float(district.idle_w(on) + district.cost @ load)
    )
