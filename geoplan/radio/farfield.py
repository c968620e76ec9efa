"""Interference from distant cells, summed on coarse grids so that cost follows the area.

Blocks are gathered into squares of 2, 4, 8 ... blocks a side, each sampled at 8 x 8 Chebyshev
points. From the largest squares down, a cell that is far from a square and cannot serve any of it
is added to that square's samples, which are interpolated onto its quarters. Only the cells that are
left when a block is reached are computed on its pixels.
"""

import numpy as np
from numpy.polynomial.polynomial import polyvander

from geoplan.compute.fastmath import larger, smaller
from geoplan.compute.jit import kernel
from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.grid import BLOCK, BLOCK_SIDE, PixelPoints, Points
from geoplan.radio.field_kernels import Sources
from geoplan.radio.links import Links
from geoplan.radio.pairs import Pairs

#: Positions across a square, from 0 to 1. They take in its edges, where a far cell is strongest.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, BLOCK_SIDE))) / 2
#: A cell is far from this many widths of a square, if another on its carrier beats it this many
#: times all over.
_FAR_WIDTHS, _MARGIN = 2.25, 2.0
#: The largest squares number at most so many, and fewer if they would make more pairs than this.
_TOP_SQUARES, _TOP_PAIRS = 64, 20_000
_LANES = BLOCK // 4


def split_far(
    links: Links,
    points: PixelPoints,
    cells: Ints,
    sources: Sources,
    carrier: Ints,
    follows_load: bool,
) -> tuple[Pairs, Floats32]:
    """Return each block's near cells, as positions in `cells`, and the power of the rest.

    That power is shaped (channels, blocks, 64): at full power and then, if interference follows
    load, again at the cells' activities. `sources` are those of `cells`, and `carrier` is by
    channel.
    """
    pitch_m = float(points.offset_x_m[0, 1])
    side_m = BLOCK_SIDE * pitch_m
    west_m, north_m = points.origin_x_m.min() - pitch_m / 2, points.origin_y_m.max() + pitch_m / 2
    places = np.array([north_m - points.origin_y_m, points.origin_x_m - west_m]) // side_m
    levels, parents = [places.astype(np.int64)], []
    most_squares = np.clip(_TOP_PAIRS // len(cells), 1, _TOP_SQUARES)
    while len(levels) < 2 or levels[-1].shape[1] > most_squares:
        row, col = levels[-1] // 2
        _, first, parent = np.unique(row << 32 | col, return_index=True, return_inverse=True)
        levels.append(np.array([row[first], col[first]]))
        parents.append(parent)

    n_top = levels[-1].shape[1]
    pairs = Pairs.every(len(cells), n_top)
    far_mw = np.zeros((len(carrier) * (1 + follows_load), n_top, BLOCK), np.float32)
    for level in range(len(parents), 0, -1):
        width_m, (row, col) = side_m * 2**level, levels[level]
        down, across = (
            np.tile((v.ravel() * width_m).astype(np.float32), (len(row), 1))
            for v in _grid(_SAMPLES)
        )
        squares = Points(west_m + col * width_m, north_m - row * width_m, across, -down)
        pairs = _sifted(links, squares, width_m, pairs, cells, sources, carrier, far_mw)
        targets = _SAMPLES if level > 1 else (np.arange(BLOCK_SIDE) + 0.5) / BLOCK_SIDE
        far_mw = _quartered(far_mw, parents[level - 1], levels[level - 1] % 2, targets)
        pairs = pairs.inherited(parents[level - 1])
    return pairs, far_mw.clip(min=0)


def _grid(steps: Floats) -> tuple[Floats, ...]:
    return np.meshgrid(steps, steps, indexing="ij")


def _sifted(
    links: Links,
    squares: Points,
    width_m: float,
    pairs: Pairs,
    cells: Ints,
    sources: Sources,
    carrier: Ints,
    far_mw: Floats32,
) -> Pairs:
    """Add the far cells to `far_mw`, and return the others."""
    numbers, places_m = np.arange(squares.n_blocks), (links.cells.x_m, links.cells.y_m)
    corners_m, positions = (squares.origin_x_m, squares.origin_y_m), np.arange(len(cells))

    def sift(run: tuple[int, int]) -> Bools:
        own, square = pairs.between(*run, positions, numbers)
        cell = cells[own]
        is_near = _near(*places_m, *corners_m, width_m, cell, square)
        power_mw = links.received_mw(squares, cell, square)
        _deposit(far_mw, power_mw, square, own, sources, carrier, is_near)
        return is_near

    return pairs.keeping(np.concatenate(parallel_map(sift, pairs.runs())))


def _quartered(far_mw: Floats32, parent: Ints, corner: Ints, targets: Floats) -> Floats32:
    """Interpolate each square's samples onto some positions across each of its quarters."""
    wanted, known = (
        polyvander(v - 0.5, BLOCK_SIDE - 1)
        for v in (np.array([targets, 1 + targets]) / 2, _SAMPLES)
    )
    halves = (wanted @ np.linalg.inv(known)).astype(np.float32)
    return _interpolate(far_mw, parent, corner[0].copy(), corner[1].copy(), halves)


@kernel
def _interpolate(
    far_mw: Floats32, parent: Ints, row: Ints, col: Ints, halves: Floats32
) -> Floats32:
    finer_mw = np.zeros((len(far_mw), len(parent), BLOCK), np.float32)
    across = np.ascontiguousarray(halves.transpose(0, 2, 1))
    half_done = np.empty((BLOCK_SIDE, BLOCK_SIDE), np.float32)
    for k in range(len(far_mw)):
        for n in range(len(parent)):
            half_done[:] = 0
            for a in range(BLOCK_SIDE):
                for b in range(BLOCK_SIDE):
                    sample_mw = far_mw[k, parent[n], a * BLOCK_SIDE + b]
                    for j in range(BLOCK_SIDE):
                        half_done[a, j] += sample_mw * across[col[n], b, j]
            for i in range(BLOCK_SIDE):
                for a in range(BLOCK_SIDE):
                    weight = halves[row[n], i, a]
                    for j in range(BLOCK_SIDE):
                        finer_mw[k, n, i * BLOCK_SIDE + j] += weight * half_done[a, j]
    return finer_mw


@kernel
def _near(
    x_m: Floats,
    y_m: Floats,
    west_m: Floats,
    north_m: Floats,
    width_m: float,
    cell: Ints,
    square: Ints,
) -> Bools:
    is_near = np.empty(len(cell), np.bool_)
    for pair in range(len(cell)):
        east = abs((x_m[cell[pair]] - west_m[square[pair]]) / width_m - 0.5)
        south = abs((north_m[square[pair]] - y_m[cell[pair]]) / width_m - 0.5)
        is_near[pair] = max(east - 0.5, 0) ** 2 + max(south - 0.5, 0) ** 2 < _FAR_WIDTHS**2
    return is_near


@kernel
def _deposit(
    far_mw: Floats32,
    power_mw: Floats32,
    square: Ints,
    own: Ints,
    sources: Sources,
    carrier: Ints,
    kept: Bools,
) -> None:
    """Keep also the cells that may serve on their carrier; add the rest to their squares."""
    least_mw, most_mw = np.empty(_LANES, np.float32), np.empty(_LANES, np.float32)
    peak_mw, assured_mw = (
        np.empty(len(square)),
        np.zeros((square[-1] - square[0] + 1, len(carrier))),
    )
    channel, bias, activity = sources
    for pair in range(len(square)):
        row = power_mw[pair]
        for i in range(_LANES):
            a, b, c, d = row[i], row[i + _LANES], row[i + 2 * _LANES], row[i + 3 * _LANES]
            least_mw[i] = smaller(smaller(a, b), smaller(c, d))
            most_mw[i] = larger(larger(a, b), larger(c, d))
        lowest, highest = least_mw[0], most_mw[0]
        for i in range(1, _LANES):
            lowest, highest = smaller(lowest, least_mw[i]), larger(highest, most_mw[i])
        at = square[pair] - square[0], carrier[channel[own[pair]]]
        assured_mw[at] = max(assured_mw[at], lowest * bias[own[pair]])
        peak_mw[pair] = highest * bias[own[pair]]
    for pair in range(len(square)):
        k, n = channel[own[pair]], square[pair]
        kept[pair] |= _MARGIN * peak_mw[pair] >= assured_mw[n - square[0], carrier[k]]
        if kept[pair]:
            continue
        for i in range(BLOCK):
            far_mw[k, n, i] += power_mw[pair, i]
        if len(far_mw) > len(carrier):
            share = activity[own[pair]]
            for i in range(BLOCK):
                far_mw[len(carrier) + k, n, i] += share * power_mw[pair, i]
