"""Problem (12) of Zhao, Wang, Wang and Wu, and a plan that answers it.

    minimise    sum_n  cost_n * z_n,  with z_n in {0, 1}                      C10
    subject to  a chosen cell keeps to its bandwidth and its power            C1, C3, C5, C9
                the cells of a group share one bandwidth                      C2, C4
                every node gets its rate, r = b * log2(1 + p * gain / b)      C6
                no link runs below its node's least spectral efficiency       C7
                a small cell stands under a chosen macro                      C8

Units are Mbit/s, MHz and watts. A set of cells is an array of flags.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints, totals
from geoplan.model.choices import DimensionMethod
from geoplan.planning.linear import Sparse

#: In bit/s/Hz. It stands for no cap, and keeps 2**efficiency finite.
MOST_EFFICIENCY = 40


@dataclass(frozen=True)
class Problem:
    """Candidate cells, and the demand nodes that they could serve."""

    #: The paper's H, shaped (cells, nodes): the SNR, less the gap, of one watt over one MHz.
    gain: Floats
    power_w: Floats
    bandwidth_mhz: Floats
    #: Positive, but for kept cells.
    cost: Floats
    is_small: Bools
    #: The cells that are in every plan. C8 does not apply to them.
    kept: Bools
    #: A csr_array of ones, (cells, cells): each small cell's row marks the macros that cover it.
    parents: Sparse
    #: A csr_array of ones, (groups, cells), and the bandwidth that each group shares.
    groups: Sparse
    group_mhz: Floats
    demand_mbps: Floats
    #: For each node. Positive, and below `max_efficiency`.
    min_efficiency: Floats
    max_efficiency: float = MOST_EFFICIENCY

    @cached_property
    def total_mbps(self) -> float:
        return float(self.demand_mbps.sum())

    @cached_property
    def children(self) -> list[Ints]:
        """The small cells that each cell covers."""
        by_macro = self.parents.tocsc()
        return np.split(by_macro.indices.astype(np.int64), by_macro.indptr[1:-1])

    def allowed(self, on: Bools) -> Bools:
        """Return the cells that C8 allows beside these."""
        return np.asarray(~self.is_small | self.kept | (self.parents @ on.astype(float) > 0))

    def only(self, cells: Bools) -> Self:
        """Return the problem with just these candidates, numbered afresh."""
        groups = self.groups[:, cells]
        shared = groups.sum(axis=1) > 1
        per_cell = ("gain", "power_w", "bandwidth_mhz", "cost", "is_small", "kept")
        return replace(
            self,
            parents=self.parents[cells][:, cells],
            groups=groups[shared],
            group_mhz=self.group_mhz[shared],
            **{name: getattr(self, name)[cells] for name in per_cell},
        )


@dataclass(frozen=True)
class Allocation:
    """An answer to problem (14), with an entry for each link in use."""

    cell: Ints
    node: Ints
    bandwidth_mhz: Floats
    power_w: Floats
    rate_mbps: Floats

    @classmethod
    def of(cls, problem: Problem, cell: Ints, node: Ints, mhz: Floats, mbps: Floats) -> Self:
        """Work out the power that gives these rates over these bandwidths."""
        power_w = mhz * np.expm1(np.log(2) * mbps / mhz) / problem.gain[cell, node]
        return cls(cell, node, mhz, power_w, mbps)

    def served_mbps(self, n_nodes: int) -> Floats:
        return totals(self.node, self.rate_mbps, n_nodes)


@dataclass(frozen=True)
class Plan:
    """The chosen cells, kept ones among them, and how they share out their resources."""

    #: The one that was used, which for "auto" is the one it chose.
    method: DimensionMethod
    chosen: Bools
    allocation: Allocation
    cost: float
    #: No set of cells that gives every node `required_mbps` costs less.
    lower_bound: float
    #: Each node's demand or, where that cannot be met, the part that was planned for.
    required_mbps: Floats
    #: For each node: "" if its demand can be met, else "weak-signal", "no-macro" or "congestion".
    reason: list[str]

    def among(self, problem: Problem, offered: Bools) -> Self:
        """Return a plan for `problem.only(offered)` as one for the whole problem."""
        if offered.all():
            return self
        chosen = offered.copy()
        chosen[offered] = self.chosen
        allocation = replace(self.allocation, cell=np.flatnonzero(offered)[self.allocation.cell])
        # Its bound says nothing of the candidates that were left out.
        kept_cost = float(problem.cost @ problem.kept)
        return replace(self, chosen=chosen, allocation=allocation, lower_bound=kept_cost)
