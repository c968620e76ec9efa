"""A sleep problem, and a schedule that answers it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.choices import Association, SleepMethod
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.planning.nodes import Nodes
from geoplan.planning.operation.association import Penalty
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures, NetworkFigures
from geoplan.radio.survey import Survey

#: The methods that share out the spectrum, on Rayleigh rates.
COORDINATED: tuple[SleepMethod, ...] = ("patterns", "reweighted-l1", "reuse-1")


@dataclass(frozen=True)
class Rules:
    """What makes a schedule safe to use. The defaults are the papers', which have no such rules."""

    #: The share of the users covered with all cells on who must stay covered, and at what power.
    coverage: float = 0
    coverage_dbm: float = -80
    max_load: float = 1
    min_sinr_db: float = -100
    #: Drawn asleep, as a share of the power at full load.
    sleep_share: float = 0
    least_on_steps: int = 1
    least_off_steps: int = 1
    association: Association = "least-power"
    #: For the penalised and iterative associations.
    penalty: Penalty = field(default_factory=lambda: Penalty(0))
    time_limit_s: float = 60
    #: What the worst users must get, under the network's own association.
    min_throughput_mbps: float = 0


@dataclass(frozen=True)
class Problem:
    """A network with every cell on, its demand, and how that demand varies."""

    all_on: SignalField
    demand: Demand
    nodes: Nodes
    #: The share of the busy hour's demand at each step of a cycle.
    levels: Floats
    #: The cells that are scheduled and whose power counts. The rest only interfere.
    counted: Bools
    #: Counted cells that also serve users beyond the area, and so take on no more load.
    outside: Bools
    #: Cells with one number switch together; -1 never sleeps.
    unit: Ints
    rules: Rules = field(default_factory=Rules)


class Surroundings(NamedTuple):
    """What the whole network sets for a region of it. Arrays are (steps, cells)."""

    #: The least activity, a guess at the load, and the load that sleep may add.
    floor: Floats
    load: Floats
    room: Floats
    #: The region's own share of what its users may lose, since its neighbours spend the rest.
    share: float


@dataclass(frozen=True, kw_only=True)
class NetworkProblem(Problem):
    """A problem that is judged on every pixel, as `coverage` would judge it."""

    pixels: Pixels
    #: Shaped (blocks, 64), and -1 where there are no users.
    node_of_pixel: Ints
    demand_at: Callable[[int], Demand]
    #: The highest carrier of each sector that has several.
    is_top: Bools
    #: Stands in for `metrics.measure`, where these pixels are only an overview.
    measure: (
        Callable[[SignalField, Demand, Bools], tuple[NetworkFigures, CellFigures, Survey]] | None
    ) = None
    surroundings: Surroundings | None = None

    def draws_w(self) -> tuple[Floats, Floats, Floats]:
        """Return what each cell draws with no load, on top of that at full load, and asleep."""
        cells = self.all_on.links.cells.take(self.all_on.cell_at)
        static_w = cells.max_power_w * cells.static_share
        sleep_w = np.minimum(cells.max_power_w * self.rules.sleep_share, static_w)
        # Traffic that is handed to a cell beyond the area still costs its watts.
        return static_w * self.counted, cells.max_power_w - static_w, sleep_w * (self.unit >= 0)


@dataclass(frozen=True)
class Flows:
    """The traffic that each cell carries to each node at one step."""

    node: Ints
    cell: Ints
    mbps: Floats


@dataclass(frozen=True)
class Coordination:
    """How the spectrum is shared out at one step. A cell in no cluster is never muted."""

    #: The cells of each cluster, asleep or not, and the greatest share of its demand, up to 1.
    clusters: list[Ints]
    carried: Floats
    #: For each pattern in use. The shares of one cluster and band add up to 1.
    pattern_cells: list[Ints]
    pattern_cluster: Ints
    pattern_band: Ints
    pattern_share: Floats
    #: For each link in use: `alpha` is its share of the band.
    node: Ints
    cell: Ints
    pattern: Ints
    alpha: Floats
    mbps: Floats
    #: Whether no set of cells draws less at this step, minimum times aside.
    is_proven: bool
    #: Whether coordination did not help, so that the step is plain sleep's.
    is_plain: bool = False

    @classmethod
    def plain(cls, *, is_proven: bool = False) -> Self:
        return replace(cls.joined([]), is_proven=is_proven, is_plain=True)

    def cluster_of(self, n_cells: int) -> Ints:
        """Return each cell's cluster, or -1."""
        cluster = np.full(n_cells, -1)
        for n, cells in enumerate(self.clusters):
            cluster[cells] = n
        return cluster

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put several together, numbering their clusters and patterns on from one another."""
        first_cluster = np.cumsum([0, *(len(part.clusters) for part in parts)])
        first_pattern = np.cumsum([0, *(len(part.pattern_cells) for part in parts)])
        firsts = {"pattern_cluster": first_cluster, "pattern": first_pattern}

        def column(name: str) -> Any:
            shift = firsts.get(name, 0 * first_cluster)
            pieces = [getattr(part, name) + shift[n] for n, part in enumerate(parts)]
            return np.concatenate([np.empty(0, np.int64), *pieces])

        arrays = ("carried", "pattern_band", "pattern_share", "node", "cell", "alpha", "mbps")
        return cls(
            clusters=[cells for part in parts for cells in part.clusters],
            pattern_cells=[cells for part in parts for cells in part.pattern_cells],
            is_proven=len(parts) == 1 and parts[0].is_proven,
            **{name: column(name) for name in (*arrays, *firsts)},
        )


@dataclass(frozen=True)
class Schedule:
    """Arrays are (steps, cells), over all the field's cells; uncounted ones draw nothing."""

    #: The method that was used, which for "auto" is the one it chose.
    method: SleepMethod
    on: Bools
    load: Floats
    power_w: Floats
    overloaded: Bools
    flows: list[Flows]
    #: For each step.
    coverage_kept: Floats
    lower_bound_w: Floats | None
    coordination: list[Coordination] | None = None
    #: From the judge: each step's figures, and each cell's least activity.
    networks: list[NetworkFigures] | None = None
    floor: Floats | None = None
    converged: bool = True
    #: The load below which the rule of thumb puts a carrier to sleep.
    threshold: float | None = None
