"""Which cells to compute over which blocks, in runs that suit one call for links."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Ints
from geoplan.radio.links import PAIRS_PER_CALL


@dataclass(frozen=True)
class Pairs:
    """Block n has the cells `cell[first[n] : first[n] + count[n]]`. Blocks may share a list."""

    first: Ints
    count: Ints
    cell: Ints

    @classmethod
    def every(cls, n_cells: int, n_blocks: int) -> Self:
        return cls(np.zeros(n_blocks, np.int64), np.full(n_blocks, n_cells), np.arange(n_cells))

    def inherited(self, parent: Ints) -> Self:
        """Give each of some new blocks the cells of its parent."""
        return type(self)(self.first[parent], self.count[parent], self.cell)

    def of_blocks(self, run: slice) -> Self:
        """Return the pairs of a run of blocks, with no list of the others'."""
        own, _ = type(self)(self.first[run], self.count[run], self.cell).listed()
        return type(self)(self.count[run].cumsum() - self.count[run], self.count[run], own)

    def keeping(self, kept: Bools) -> Self:
        """Return some of the pairs, given a flag for each in order."""
        before = np.append(0, kept.cumsum())[np.append(0, self.count.cumsum())]
        return type(self)(before[:-1], np.diff(before), self.listed()[0][kept])

    def listed(self) -> tuple[Ints, Ints]:
        """Return the cell and the block of every pair."""
        n_blocks = len(self.count)
        return self.between(0, n_blocks, np.arange(self.cell.max() + 1), np.arange(n_blocks))

    def runs(self) -> list[tuple[int, int]]:
        """Cut the blocks into runs of about one call's pairs."""
        calls = (self.count.cumsum() - self.count) // PAIRS_PER_CALL
        return list(pairwise([*np.flatnonzero(np.diff(calls, prepend=-1)).tolist(), len(calls)]))

    def between(self, start: int, end: int, cells: Ints, blocks: Ints) -> tuple[Ints, Ints]:
        """Return the pairs of a run, with their cells and blocks looked up in these."""
        run = slice(start, end)
        return _listed(self.first[run], self.count[run], self.cell, cells, blocks[run])


@kernel
def _listed(first: Ints, count: Ints, own: Ints, cells: Ints, blocks: Ints) -> tuple[Ints, Ints]:
    n_pairs = 0
    for each in count:  # with `sum`, loading this kernel would load scipy's linear algebra
        n_pairs += each
    cell, block, at = np.empty(n_pairs, np.int64), np.empty(n_pairs, np.int64), 0
    for n in range(len(first)):
        for m in range(first[n], first[n] + count[n]):
            cell[at], block[at] = cells[own[m]], blocks[n]
            at += 1
    return cell, block
