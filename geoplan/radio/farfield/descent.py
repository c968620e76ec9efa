"""Parts each block's cells into the near, which are computed on its pixels, and the far.

Blocks are gathered into squares of 2, 4, 8 ... blocks a side, each sampled at 8 x 8 points. From
the largest squares down, a rule takes the cells that are far from a square and cannot serve any of
it, and adds them to its samples. Those are then interpolated onto its quarters.
"""

from typing import Protocol

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, BLOCK_SIDE, CoarsePoints, PixelPoints
from geoplan.radio.links import Links
from geoplan.radio.pairs import Pairs

#: The largest squares number at most so many, and fewer if they would make more pairs than this.
_TOP_SQUARES, _TOP_PAIRS = 64, 20_000


class Rule(Protocol):
    """Which cells are far, and how their sum is held.

    That sum is shaped (rows, squares, 64). It has a row for each channel at full power and then, if
    interference follows load, another at the cells' activities. `own` are positions in the cells.
    """

    n_rows: int
    #: Positions across a square, from 0 to 1.
    samples: Floats
    #: No cell is far within this many widths of a square.
    least_widths: float
    #: Whether samples are moved into the box round the pixels, beyond which there may be no ground.
    keeps_within: bool

    def weights(self, positions: Floats) -> Floats:
        """Return what interpolates from the samples to some positions."""

    def deposit(
        self, far: Floats32, power_mw: Floats32, square: Ints, own: Ints, kept: Bools, level: int
    ) -> None:
        """Mark any further pairs as `kept`, and add the rest to their squares."""

    def far_mw(self, far: Floats32, near_mw: Floats32, block: Ints, own: Ints) -> Floats32:
        """Return the far cells' power over some blocks, given the near cells'."""


def split_far(links: Links, points: PixelPoints, cells: Ints, rule: Rule) -> tuple[Pairs, Floats32]:
    """Return each block's near cells, as positions in `cells`, and the sum of the rest."""
    pitch_m = float(points.offset_x_m[0, 1])
    side_m = BLOCK_SIDE * pitch_m
    west_m, north_m = points.origin_x_m.min() - pitch_m / 2, points.origin_y_m.max() + pitch_m / 2
    places = np.array([north_m - points.origin_y_m, points.origin_x_m - west_m]) // side_m
    levels, parents = [places.astype(np.int64)], []
    extent_m = (places.max(axis=1) + 1) * side_m - pitch_m / 2
    most_squares = np.clip(_TOP_PAIRS // len(cells), 1, _TOP_SQUARES)
    while len(levels) < 2 or levels[-1].shape[1] > most_squares:
        row, col = levels[-1] // 2
        _, first, parent = np.unique(row << 32 | col, return_index=True, return_inverse=True)
        levels.append(np.array([row[first], col[first]]))
        parents.append(parent)

    n_top = levels[-1].shape[1]
    pairs, far = Pairs.every(len(cells), n_top), np.zeros((rule.n_rows, n_top, BLOCK), np.float32)
    for level in range(len(parents), 0, -1):
        width_m, (row, col) = side_m * 2**level, levels[level]
        down, across = (
            np.tile((v.ravel() * width_m).astype(np.float32), (len(row), 1))
            for v in np.meshgrid(rule.samples, rule.samples, indexing="ij")
        )
        if rule.keeps_within:
            down, across = (
                offset_m.clip(pitch_m / 2, (most_m - at * width_m)[:, None]).astype(np.float32)
                for offset_m, most_m, at in zip((down, across), extent_m, (row, col), strict=True)
            )
        squares = CoarsePoints(west_m + col * width_m, north_m - row * width_m, across, -down)
        pairs = _sifted(links, squares, width_m, pairs, cells, rule, far, level)
        targets = rule.samples if level > 1 else (np.arange(BLOCK_SIDE) + 0.5) / BLOCK_SIDE
        halves = np.array([rule.weights((half + targets) / 2) for half in (0, 1)], np.float32)
        far = _quartered(far, parents[level - 1], levels[level - 1] % 2, halves)
        pairs = pairs.inherited(parents[level - 1])
    return pairs, far.clip(min=0, out=far)


def _sifted(
    links: Links,
    squares: CoarsePoints,
    width_m: float,
    pairs: Pairs,
    cells: Ints,
    rule: Rule,
    far: Floats32,
    level: int,
) -> Pairs:
    """Add the far cells to `far`, and return the others."""
    numbers, positions = np.arange(squares.n_blocks), np.arange(len(cells))
    middle_x_m, middle_y_m = squares.origin_x_m + width_m / 2, squares.origin_y_m - width_m / 2

    def sift(run: tuple[int, int]) -> Bools:
        own, square = pairs.between(*run, positions, numbers)
        cell = cells[own]
        east_m = (abs(links.cells.x_m[cell] - middle_x_m[square]) - width_m / 2).clip(min=0)
        north_m = (abs(links.cells.y_m[cell] - middle_y_m[square]) - width_m / 2).clip(min=0)
        kept: Bools = east_m**2 + north_m**2 < (rule.least_widths * width_m) ** 2
        rule.deposit(far, links.received_mw(squares, cell, square), square, own, kept, level)
        return kept

    return pairs.keeping(np.concatenate(parallel_map(sift, pairs.runs())))


@kernel
def _quartered(far: Floats32, parent: Ints, corner: Ints, halves: Floats32) -> Floats32:
    """Interpolate each square's samples onto its quarters, across and then down."""
    finer = np.empty((len(far), len(parent), BLOCK), np.float32)
    across = np.empty((2, BLOCK_SIDE, BLOCK_SIDE), np.float32)
    half_done = np.empty(BLOCK, np.float32)
    for half in range(2):
        for j in range(BLOCK_SIDE):
            for b in range(BLOCK_SIDE):
                across[half, b, j] = halves[half, j, b]
    for k in range(len(far)):
        for n in range(len(parent)):
            square, row, col = parent[n], corner[0, n], corner[1, n]
            for i in range(BLOCK):
                half_done[i] = finer[k, n, i] = 0
            for a in range(BLOCK_SIDE):
                for b in range(BLOCK_SIDE):
                    sample = far[k, square, a * BLOCK_SIDE + b]
                    for j in range(BLOCK_SIDE):
                        half_done[a * BLOCK_SIDE + j] += sample * across[col, b, j]
            for i in range(BLOCK_SIDE):
                for a in range(BLOCK_SIDE):
                    weight = halves[row, i, a]
                    for j in range(BLOCK_SIDE):
                        finer[k, n, i * BLOCK_SIDE + j] += weight * half_done[a * BLOCK_SIDE + j]
    return finer
