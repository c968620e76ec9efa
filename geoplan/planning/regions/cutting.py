"""Cuts an area into regions, and sorts them into waves of regions that can be planned at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import BLOCK_SIDE, Grid

#: In blocks: the longest side of a core, and the least and the greatest width of its rim.
_MOST_SIDE, _LEAST_RIM, _MOST_RIM = 64, 2, 32
#: In distances between masts. It holds the users of the core's cells and of their neighbours.
_RIM = 1.25


@dataclass(frozen=True)
class Region:
    """What stands in its core is its to change. It is judged on its reach: the core and a rim."""

    number: int
    #: Each is the top, left, bottom and right, in blocks of the whole grid.
    core: Ints
    reach: Ints
    #: No core lies in the reach of another region of its wave.
    wave: int

    def grid(self, whole: Grid) -> Grid:
        """Return the pixels of the reach."""
        top, left, bottom, right = (BLOCK_SIDE * self.reach).tolist()
        west_m, north_m = whole.west_m + left * whole.size_m, whole.north_m - top * whole.size_m
        shape = min(bottom, whole.n_rows) - top, min(right, whole.n_cols) - left
        return Grid(west_m, north_m, whole.size_m, *shape)


def cut(grid: Grid, cells: Cells, most_cells: int) -> list[Region]:
    """Halve a grid until no part holds too many of the area's cells, or too many pixels."""
    shape = [math.ceil(n / BLOCK_SIDE) for n in grid.shape]
    block = np.column_stack(grid.locate(cells.x_m, cells.y_m)) // BLOCK_SIDE
    cores = np.array(list(_halved(np.array([0, 0, *shape]), block[cells.in_area], most_cells)))
    spacing = _spacing_m(cells) / (BLOCK_SIDE * grid.size_m)
    regions, reaches, waves = [], np.empty_like(cores), np.zeros(len(cores), np.int64)
    for n, core in enumerate(cores):
        own = spacing[_holds(core, block) & cells.in_area]
        rim = (
            np.clip(np.ceil(_RIM * np.median(own)), _LEAST_RIM, _MOST_RIM)
            if len(own)
            else _MOST_RIM
        )
        reaches[n] = np.clip(core + int(rim) * np.array([-1, -1, 1, 1]), 0, shape * 2)
        taken = waves[:n][_overlap(reaches[n], cores[:n]) | _overlap(core, reaches[:n])]
        waves[n] = next(wave for wave in count() if wave not in taken)
        regions.append(Region(n, core, reaches[n], int(waves[n])))
    return regions


def owners(regions: list[Region], grid: Grid, x_m: Floats, y_m: Floats) -> Ints:
    """Return the region whose core holds each place or, for one off the grid, is the nearest."""
    owner = np.empty([math.ceil(n / BLOCK_SIDE) for n in grid.shape], np.int32)
    for region in regions:
        top, left, bottom, right = region.core
        owner[top:bottom, left:right] = region.number
    row, col = grid.locate(x_m, y_m)
    return owner[row // BLOCK_SIDE, col // BLOCK_SIDE].astype(np.int64)


def _halved(box: Ints, block: Ints, most_cells: int) -> Iterator[Ints]:
    sides = box[2:] - box[:2]
    axis = int(sides.argmax())
    if sides[axis] < 2 or (len(block) <= most_cells and sides[axis] <= _MOST_SIDE):
        yield box
        return
    at = box[axis] + sides[axis] // 2
    if len(block) > most_cells:  # so that the parts come out nearly full
        n_parts = math.ceil(len(block) / most_cells)
        wanted = math.ceil(np.quantile(block[:, axis], n_parts // 2 / n_parts))
        margin = max(sides[axis] // 4, 1)
        at = np.clip(wanted, box[axis] + margin, box[2 + axis] - margin)
    first, second = box.copy(), box.copy()
    first[2 + axis] = second[axis] = at
    for half in (first, second):
        yield from _halved(half, block[_holds(half, block)], most_cells)


def _spacing_m(cells: Cells) -> Floats:
    """Return the distance from each cell to the third nearest mast of a macro."""
    from scipy.spatial import KDTree  # slow to load, and most runs have no regions

    places = np.column_stack([cells.x_m, cells.y_m])
    masts = np.unique(places[~cells.is_small | cells.is_small.all()].round(), axis=0)
    return np.asarray(KDTree(masts).query(places, [min(4, len(masts))])[0][:, 0])


def _holds(box: Ints, block: Ints) -> Bools:
    return np.asarray(((block >= box[:2]) & (block < box[2:])).all(axis=1))


def _overlap(box: Ints, others: Ints) -> Bools:
    return np.asarray(((box[:2] < others[:, 2:]) & (others[:, :2] < box[2:])).all(axis=1))
