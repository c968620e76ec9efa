"""What a roll-out can do, and what that costs.

A *work* is an option to build, or an antenna to tune. Works are numbered in that order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.planning.deployment.problem import SAME_PLACE_M, Options
from geoplan.planning.tuning.antennas import Antenna, Knob


@dataclass(frozen=True)
class Limits:
    """For each of some years."""

    n_years: int
    budget: float = np.inf
    max_builds: float = np.inf


class Tariff(NamedTuple):
    """What works cost, by one reckoning."""

    #: By option: its own, and what it adds if it is the first at a new macro site.
    option: Floats
    site: Floats
    #: By parameter, for each knob that is moved.
    knob: Floats


@dataclass(frozen=True)
class Works:
    options: Options
    #: By option. Those with one site are carriers on one mast.
    site: Ints
    is_small: Bools
    #: Whether an option can be built before any other at its site.
    may_lead: Bools
    #: Whether a site can take a second.
    may_follow: bool
    max_tunings: int
    #: Between new small cells.
    spacing_m: float
    antennas: Sequence[Antenna]
    #: The cells of the links that are there today come first.
    n_existing: int
    #: What is minimised, and what a budget limits.
    price: Tariff
    capex: Tariff

    def __len__(self) -> int:
        return len(self.options) + len(self.antennas)

    def is_build(self, work: int) -> bool:
        return work < len(self.options)

    def antenna(self, work: int) -> Antenna:
        return self.antennas[work - len(self.options)]

    def is_paid(self, knob: Knob) -> bool:
        """Whether moving a knob is work. Those of new cells are set as they are built."""
        return bool(knob.cells[0] < self.n_existing)

    def cells(self, works: Sequence[int]) -> Ints:
        built = (self.options.cells(work) for work in works if self.is_build(work))
        return np.concatenate([np.empty(0, np.int64), *built])

    def change(self, aimed: Floats, done: Sequence[int]) -> Floats:
        """Return as much of a change as these works make."""
        change, first = aimed.copy(), len(self.options)
        for work in sorted(set(range(first, len(self))) - set(done)):
            for knob in filter(self.is_paid, self.antenna(work).knobs):
                change[knob.cells, knob.parameter] = 0
        return change

    def tunings(self, aimed: Floats) -> list[int]:
        """Return the works that a change calls for."""
        return [
            work
            for work, antenna in enumerate(self.antennas, start=len(self.options))
            if any(self.is_paid(knob) and knob.is_moved(aimed) for knob in antenna.knobs)
        ]

    def option_costs(self, tariff: Tariff, done: Sequence[int]) -> Floats:
        """Return what each option adds to the cost of the other works that are done."""
        is_done = np.isin(np.arange(len(self.options)), done)
        is_alone = totals(self.site, is_done)[self.site] == is_done
        return np.asarray(tariff.option + tariff.site * is_alone)

    def cost(self, tariff: Tariff, work: int, done: Sequence[int], aimed: Floats) -> float:
        """Return the same for any one work."""
        return self.added_cost(tariff, work, self.sites_of([n for n in done if n != work]), aimed)

    def sites_of(self, works: Sequence[int]) -> set[int]:
        return set(self.site[[work for work in works if self.is_build(work)]].tolist())

    def added_cost(self, tariff: Tariff, work: int, standing: set[int], aimed: Floats) -> float:
        """Return a work's cost, given the sites at which something has been built."""
        if self.is_build(work):
            return float(
                tariff.option[work] + tariff.site[work] * (self.site[work] not in standing)
            )
        knobs = filter(self.is_paid, self.antenna(work).knobs)
        return float(sum(tariff.knob[knob.parameter] for knob in knobs if knob.is_moved(aimed)))

    def costs(
        self, tariff: Tariff, works: Sequence[int], done: Sequence[int], aimed: Floats
    ) -> list[float]:
        """Return the cost of each of some works, when they follow those that are done in order."""
        standing, costs = self.sites_of(done), []
        for work in works:
            costs.append(self.added_cost(tariff, work, standing, aimed))
            standing |= self.sites_of([work])
        return costs

    def allowed(self, done: Sequence[int]) -> Bools:
        """Return the options that could be built next."""
        options, is_done = self.options, np.isin(np.arange(len(self.options)), done)
        is_standing = totals(self.site, is_done)[self.site] > 0
        allowed = ~is_done & np.where(is_standing, self.may_follow, self.may_lead)
        for built in np.flatnonzero(is_done & self.is_small):
            apart_m = np.hypot(options.x_m - options.x_m[built], options.y_m - options.y_m[built])
            allowed &= ~self.is_small | (apart_m >= max(self.spacing_m, SAME_PLACE_M))
        return np.asarray(allowed)
