"""The problem under the network's own model, and the evaluation of a set of sites.

    minimise    the cost of the chosen options
    subject to  served traffic >= required, at the loads and interference that they bring about
                a small cell stands under a macro, if that is asked for

Cells outside the area stay on at their floors. What they serve beyond today's does not count.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.planning.deployment.objectives import Objective, make_objective
from geoplan.planning.deployment.problem import Options
from geoplan.planning.deployment.state import State
from geoplan.planning.linear import Sparse
from geoplan.planning.nodes import gather_nodes, node_size_m
from geoplan.radio import capacity, loads
from geoplan.radio.field import SignalField
from geoplan.radio.loading import Loading

#: An option's size is measured on about so many nodes, and no further than the nearest few.
_NODES, _NEAREST = 2000, 128
#: In bit/s/Hz.
_USUAL_EFFICIENCY = 2


@dataclass(frozen=True)
class Draft:
    """A set of options, and what its network serves."""

    chosen: Bools
    state: State
    cost: float
    #: By cell of the links.
    cell_mbps: Floats
    #: What the cells outside the area serve beyond today's.
    excess_mbps: float

    @property
    def carried_mbps(self) -> float:
        return float(self.cell_mbps.sum()) - self.excess_mbps


@dataclass(frozen=True)
class NetworkProblem:
    """Options are existing carriers and new sites alike."""

    #: The existing network at its loads. It gives the links, the radio model and the floors.
    today: SignalField
    pixels: Pixels
    demand: Demand
    required_mbps: float
    #: Their `cost` is what is minimised, be it money or energy.
    options: Options
    #: The options that are in every plan.
    kept: Bools
    #: The cells outside the area, and the area's traffic that they serve today.
    outside: Ints
    outside_mbps: float
    #: The options that need a macro, and a csr_array of ones that marks each one's macros.
    needs_macro: Bools
    parents: Sparse

    @cached_property
    def objective(self) -> Objective:
        return make_objective("served-traffic", [self.demand], np.ones(1))

    @cached_property
    def demand_mbps(self) -> float:
        return self.demand.rate_mbps * float(self.demand.users.sum(dtype=float))

    @cached_property
    def is_small(self) -> Bools:
        return np.asarray(self.today.links.cells.is_small[self.options.first_cell])

    @cached_property
    def radius_m(self) -> Floats:
        """The radius of the disc about each option whose demand would fill it."""
        options, demand = self.options, self.demand
        size_m = node_size_m(self.pixels, demand, n_nodes=_NODES)
        nodes = gather_nodes(self.pixels, demand, size_m=size_m)
        nearest = list(range(1, min(len(nodes), _NEAREST) + 1))
        tree = KDTree(np.column_stack([nodes.x_m, nodes.y_m]))
        away_m, node = tree.query(np.column_stack([options.x_m, options.y_m]), nearest)
        mbps = _USUAL_EFFICIENCY * options.n_cells * self.today.data_mhz[options.first_cell]
        n_held = (demand.rate_mbps * nodes.users[node].cumsum(axis=1) < mbps[:, None]).sum(axis=1)
        radius_m = away_m[np.arange(len(options)), n_held.clip(max=len(nearest) - 1)]
        return np.asarray(radius_m.clip(min=nodes.size_m / 2))

    def allowed(self, chosen: Bools) -> Bools:
        """Return the options that have any macro that they need."""
        return np.asarray(~self.needs_macro | (self.parents @ chosen.astype(float) > 0))

    def cells_of(self, chosen: Bools) -> Ints:
        cells = map(self.options.cells, np.flatnonzero(chosen).tolist())
        return np.concatenate([np.empty(0, np.int64), *cells])

    def is_empty(self, chosen: Bools) -> bool:
        """Whether no cell at all would be on."""
        return not (len(self.outside) or chosen.any())

    def meets(self, draft: Draft) -> bool:
        return draft.carried_mbps >= self.required_mbps

    def option_mbps(self, draft: Draft) -> Floats:
        before_mbps, first = np.append(0, draft.cell_mbps.cumsum()), self.options.first_cell
        return np.asarray(before_mbps[first + self.options.n_cells] - before_mbps[first])

    def field(self, cells: Ints, near: SignalField | None = None) -> SignalField:
        """Return these cells under today's floors: at full load, or at a like network's loads."""
        today = self.today
        floor, load = np.nan_to_num(today.min_activity), np.ones(len(today.min_activity))
        floor[today.cell_at] = today.loading.floor
        if near is not None:
            load[near.cell_at] = near.loading.load
        loading = Loading(load[cells], np.zeros(len(cells)), floor[cells])
        return SignalField(today.links, self.pixels.points, today.model, cells, loading)

    def judged(self, chosen: Bools) -> Draft:
        """Evaluate some options from nothing, as `coverage` would."""
        field = self.field(np.union1d(self.outside, self.cells_of(chosen)))
        loads.balance(field, self.demand)
        return self._draft(chosen, field)

    def changed(self, draft: Draft, chosen: Bools, tolerance: float) -> Draft:
        """Evaluate other options from a draft's loads, which is quicker and nearly exact."""
        if (draft.chosen & ~chosen).any():
            cells = np.union1d(self.outside, self.cells_of(chosen))
            field = self.field(cells, draft.state.field)
        else:
            field = draft.state.field.copy()
            field.add(self.cells_of(chosen & ~draft.chosen))
        if field.is_coupled:
            loads.solve(field, self.demand, tolerance=tolerance)
        return self._draft(chosen, field)

    def _draft(self, chosen: Bools, field: SignalField) -> Draft:
        state, cell_mbps = State.of(self.objective, [field]), np.zeros(len(field.data_mhz))
        cell_mbps[field.cell_at] = capacity.served_mbps(
            state.sums[:, 0], field.data_mhz[field.cell_at], self.demand.rate_mbps
        )
        excess_mbps = max(float(cell_mbps[self.outside].sum()) - self.outside_mbps, 0)
        return Draft(chosen, state, float(self.options.cost[chosen].sum()), cell_mbps, excess_mbps)
