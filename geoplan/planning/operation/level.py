"""What the methods of sleep ask of a model: its units, and sets of cells at a level of traffic."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.planning.deadline import Deadline

#: With more units than this, a trial moves only the traffic near the cells that it switches.
MOST_EXACT_UNITS = 22


@dataclass(frozen=True)
class Units(ABC):
    """Cells, the groups in which they switch, and what they draw. A set is an array of flags."""

    #: Of each node, at the busy hour.
    demand_mbps: Floats
    #: The cells that switch together, shaped (units, cells). A cell in none is always on.
    units: Bools
    static_w: Floats
    #: Drawn on top of the static power at full load (eq. 3).
    dynamic_w: Floats
    sleep_w: Floats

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

    def awake(self, on: Bools) -> Bools:
        """Return which units are on."""
        return np.asarray(on[self._first_cell])

    def idle_w(self, on: Bools) -> Floats:
        """Return what a set, or each of several, draws with no load."""
        return np.asarray(on @ (self.static_w - self.sleep_w) + self.sleep_w.sum())

    def power_w(self, on: Bools, load: Floats) -> Floats:
        """Return what each cell draws."""
        return np.where(on, self.static_w + self.dynamic_w * np.minimum(load, 1), self.sleep_w)

    @property
    @abstractmethod
    def affinity(self) -> Floats:
        """How much demand each pair of units could hand to one another, for ranking."""

    @abstractmethod
    def mean_efficiency(self, on: Bools) -> float:
        """Return the users' mean spectral efficiency: ASE, but for the constant area."""

    @abstractmethod
    def decrements(self, on: Bools, *, by_snr: bool) -> Floats:
        """Return the efficiency that each unit's own users would lose without it (eq. 29 and 30).

        It needs only what those users measure. Units that are asleep get infinity.
        """

    @cached_property
    def _first_cell(self) -> Ints:
        return np.asarray(self.units.argmax(axis=1))


class State(Protocol):
    """A set of cells that keeps every rule. The rest of it is its model's own."""

    @property
    def on(self) -> Bools: ...

    @property
    def load(self) -> Floats: ...

    @property
    def cost_w(self) -> float: ...


@dataclass(frozen=True, kw_only=True)
class Level(ABC):
    """One level of traffic: which sets of cells will do, and what each draws."""

    district: Units
    level: float
    all_on: State
    #: The ASE constraint, for the methods that have one.
    least_efficiency: float = 0
    #: After this, no trial succeeds, so every search ends with the set that it has.
    deadline: Deadline = field(default_factory=Deadline)

    def lacks_efficiency(self, on: Bools) -> bool:
        wanted = self.least_efficiency * (1 - 1e-9)
        return wanted > 0 and self.district.mean_efficiency(on) < wanted

    def trial(self, state: State, on: Bools, below_w: float = np.inf) -> State | None:
        """Try a heuristic's move. None may also mean an interruption, so it proves nothing."""
        with self.deadline.interruptible():
            self.deadline.check()
            return self.solved(state, on, below_w)
        return None

    @abstractmethod
    def solved(self, state: Any, on: Bools, below_w: float) -> State | None:
        """Return the state with these cells on, if it keeps every rule and draws less than that."""

    @abstractmethod
    def restored(self, on: Bools) -> State:
        """Wake units until every rule is kept."""

    @abstractmethod
    def estimates_w(self, state: Any, sets: Bools, *, negligible: float = 0) -> Floats:
        """Return, quickly, no more than each set is likely to draw."""

    @abstractmethod
    def impacts(self, state: Any, units: Bools) -> Floats:
        """Return the highest load that each unit's sleep would leave a neighbour."""
