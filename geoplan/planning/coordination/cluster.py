"""Problem (6) of Kuang, Yu and Utschick, for cells few enough to list their patterns.

minimise    sum_b  static_b * [b is on] + dynamic_b * load_b                (6a)
subject to  load_b = sum_k,i alpha_kbi,  at most max_load_b                 (6b)
            sum_b,i alpha_kbi * rate_kbi >= demand_k                        (6c)
            sum_k alpha_kbi <= pi_i                                         (6d)
            the pi_i of each band add up to 1;  alpha, pi >= 0              (6e, 6f)
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Cluster:
    """Cells that coordinate, and the nodes that they serve."""

    #: Mean received power over the noise and the interference from outside: (cells, nodes).
    snr: Floats
    carrier: Ints
    data_mhz: Floats
    #: A cell that cannot be muted transmits in every pattern of its carrier. Keep it out of
    #: `units`: while it slept, its carrier would have no pattern.
    can_mute: Bools
    max_load: Floats
    #: What waking a cell adds, and what full load adds to that.
    static_w: Floats
    dynamic_w: Floats
    #: The cells that switch together, shaped (units, cells). A cell in none is always on.
    units: Bools
    #: All positive.
    demand_mbps: Floats
    #: Caps a link's ergodic efficiency, not that of each fade.
    max_efficiency: float = np.inf
    #: By carrier, the mean SNRs of outside cells that always transmit, and fade: (cells, nodes).
    others_snr: Mapping[int, Floats] = field(default_factory=dict)

    @cached_property
    def everything(self) -> Bools:
        return np.ones(len(self.carrier), np.bool_)

    @cached_property
    def pinned(self) -> Bools:
        return np.asarray(~self.units.any(axis=0))

    @cached_property
    def cost(self) -> Floats:
        """The price of load. Where load draws nothing, a trace of one breaks ties by load."""
        return np.maximum(self.dynamic_w, 1e-6 * self.static_w + 1e-9)


@dataclass(frozen=True)
class Patterns:
    """The patterns on offer. Those of one band share its spectrum, and count up in binary."""

    #: The cells that may serve in each, shaped (patterns, cells).
    serving: Bools
    band: Ints
    #: Shaped (nodes, patterns): times a link's SNR, its ergodic spectral efficiency. Rates that do
    #: not factor so have such a table for each cell, in a first axis.
    factor: Floats

    @property
    def tables(self) -> Floats:
        """The factors, shaped (1 or cells, nodes, patterns)."""
        return self.factor.reshape(-1, *self.factor.shape[-2:])

    def rate_mbps(self, cluster: Cluster, node: Ints, cell: Ints, pattern: Ints) -> Floats:
        """Return what links carry on the whole band (eq. 3). The indexes broadcast."""
        efficiency = cluster.snr[cell, node] * self.tables[cell % len(self.tables), node, pattern]
        return np.asarray(cluster.data_mhz[cell] * np.minimum(efficiency, cluster.max_efficiency))


@dataclass(frozen=True)
class Sharing:
    """A solution of the linear program (9) or (18), with an entry for each link in use."""

    node: Ints
    cell: Ints
    pattern: Ints
    #: The share of the band that the link takes.
    alpha: Floats
    #: For each cell.
    load: Floats
    #: The share of every node's demand that is carried.
    carried: float
    #: The duals: of a Mbit/s to each node, and of each cell's limit on load.
    node_price: Floats
    load_price: Floats

    @property
    def carries_all(self) -> bool:
        return self.carried > 1 - 1e-8

    def spectrum(self, patterns: Patterns) -> tuple[Ints, Floats]:
        """Return the patterns in use and their shares. Idle spectrum is spread over them."""
        used, index = np.unique(self.pattern, return_inverse=True)
        busy = np.zeros((len(used), len(self.load)))
        np.add.at(busy, (index, self.cell), self.alpha)
        share, band = busy.max(axis=1), patterns.band[used]
        return used, share / np.bincount(band, share)[band]
