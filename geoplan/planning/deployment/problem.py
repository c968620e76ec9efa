"""A deployment problem, and a plan that answers it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Literal

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.grid import Pixels
from geoplan.planning.deployment.objectives import Objective
from geoplan.planning.deployment.state import State
from geoplan.radio.sums import USERS

#: A gain smaller than this share of the measure is rounding, not help.
TOLERANCE = 1e-6
#: Where loads are solved, nor is one below this share of what an average cell gives.
_SOLVED_TOLERANCE = 2e-3
#: Sites nearer than this share one mounting.
SAME_PLACE_M = 0.5


class Stop(StrEnum):
    """Why a plan holds no more sites."""

    TARGET = "target"
    SITE_LIMIT = "site-limit"
    BUDGET = "budget"
    NO_CANDIDATES = "no-candidates"
    NO_GAIN = "no-gain"


@dataclass(frozen=True)
class Options:
    """What could be built: one entry per location and kind of equipment.

    An option's sectors are consecutive cells of the field's links, alike but for azimuth.
    """

    first_cell: Ints
    n_cells: Ints
    x_m: Floats
    y_m: Floats
    power_w: Floats
    cost: Floats

    def __len__(self) -> int:
        return len(self.first_cell)

    def cells(self, option: int) -> Ints:
        return np.arange(self.n_cells[option]) + int(self.first_cell[option])


@dataclass(frozen=True)
class Rules:
    """What a plan must do and must not."""

    #: A multiple of today's measure, which every scenario must reach.
    target: float | None = None
    max_sites: int | None = None
    budget: float = np.inf
    budget_w: float = np.inf
    min_spacing_m: float = 0
    rank_by: Literal["watt", "cost"] = "watt"
    #: Options that are built whatever they gain. They count toward the limits.
    forced: tuple[int, ...] = ()


@dataclass(frozen=True)
class Step:
    """A site, and the network once it and those before it are built."""

    option: int
    #: The objective's measure in each scenario, over the whole area.
    values: Floats


@dataclass(frozen=True)
class Plan:
    """Sites in the order of building."""

    steps: Sequence[Step]
    stop: Stop

    @property
    def chosen(self) -> list[int]:
        return [step.option for step in self.steps]


@dataclass(frozen=True)
class Problem:
    """Today's network, what could be added to it, and to what end."""

    #: Never changed: planners work on copies.
    today: State
    pixels: Pixels
    power_w: float
    options: Options
    rules: Rules = field(default_factory=Rules)

    @property
    def objective(self) -> Objective:
        return self.today.objective

    @cached_property
    def values(self) -> Floats:
        """Today's measure in each scenario."""
        return self.today.values

    @cached_property
    def tolerance(self) -> float:
        """The least share of the measure that counts as a gain."""
        if not self.today.field.is_coupled:
            return TOLERANCE
        n_serving = np.count_nonzero(self.today.sums[..., USERS].any(axis=1))
        return max(_SOLVED_TOLERANCE / max(int(n_serving), 20), TOLERANCE)

    @property
    def price(self) -> Floats:
        """What each option's gain is divided by (Son, eq. 22)."""
        return self.options.power_w if self.rules.rank_by == "watt" else self.options.cost

    def power_with_w(self, chosen: Sequence[int]) -> float:
        return self.power_w + float(self.options.power_w[list(chosen)].sum())

    def score(self, chosen: Sequence[int], values: Floats) -> float:
        return self.objective.score(values, self.power_with_w(chosen))

    def short(self, values: Floats) -> Bools:
        """Return which scenarios fall short of the target; with no target, none do."""
        return values < (self.rules.target or 0) * self.values

    def meets_target(self, values: Floats) -> bool:
        return self.rules.target is not None and not self.short(values).any()

    @cached_property
    def _west_to_east(self) -> tuple[Ints, Floats]:
        order = np.argsort(self.options.x_m)
        return order, self.options.x_m[order]

    def crowded_by(self, option: int) -> Ints:
        """Return the options that are too near this one to be built with it, itself among them."""
        x_m, y_m = self.options.x_m, self.options.y_m
        reach_m = max(self.rules.min_spacing_m, SAME_PLACE_M)
        order, east_m = self._west_to_east
        first, last = np.searchsorted(east_m, x_m[option] + np.array([-1.01, 1.01]) * reach_m)
        near = order[first:last]
        is_inside = np.hypot(x_m[near] - x_m[option], y_m[near] - y_m[option]) < reach_m
        return np.asarray(near[is_inside])

    def affordable(self, chosen: Sequence[int]) -> Bools:
        """Return which options both budgets still allow."""
        cost, power_w, slack = self.options.cost, self.options.power_w, 1 + 1e-12
        if self.rules.budget == self.rules.budget_w == np.inf:
            return np.ones(len(cost), np.bool_)
        within_cost = cost + cost[list(chosen)].sum() <= self.rules.budget * slack
        within_power = power_w + power_w[list(chosen)].sum() <= self.rules.budget_w * slack
        return np.asarray(within_cost & within_power)

    def limit_reached(self, chosen: Sequence[int], values: Floats, free: Bools) -> Stop | None:
        """Return the rule, if any, that ends a plan. `free` marks the options not crowded out."""
        if self.meets_target(values):
            return Stop.TARGET
        if self.rules.max_sites is not None and len(chosen) >= self.rules.max_sites:
            return Stop.SITE_LIMIT
        if not free.any():
            return Stop.NO_CANDIDATES
        return None if (free & self.affordable(chosen)).any() else Stop.BUDGET

    def cells_of(self, chosen: Sequence[int]) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *map(self.options.cells, chosen)])

    def built(self, chosen: Sequence[int]) -> State:
        """Return today's network with these options built."""
        network = self.today.copy()
        if chosen:
            network.add(self.cells_of(chosen))
            network.balance()
        return network

    def evaluate(self, chosen: Sequence[int]) -> Plan:
        """Build these options in order on today's network, measuring after each."""
        network, steps, values = self.today.copy(), [], self.values
        free = np.ones(len(self.options), np.bool_)
        for option in chosen:
            network.add(self.options.cells(option))
            network.balance()
            values = network.values
            steps.append(Step(option, values))
            free[self.crowded_by(option)] = False
        return Plan(steps, self.limit_reached(chosen, values, free) or Stop.NO_GAIN)
