"""Exact rays against walls, which a grid of squares keeps few.

A straight ray that passes through a flat-roofed prism is below the roof at one of the walls that
it crosses, so walls are all that need testing.
"""

import math
from typing import NamedTuple

import numpy as np

from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Bools, Floats, Ints

#: An indoor point is seen this far outside its wall.
OUTSIDE_M = 0.01


class Index(NamedTuple):
    """Walls and buildings, listed by square in rows from the south-west."""

    west_m: float
    south_m: float
    size_m: float
    n_cols: int
    n_rows: int
    tallest_m: float
    height_m: Floats
    bounds_m: Floats
    #: A row for each wall: x and y of one end, x and y of the other, and its height.
    walls_m: Floats
    #: Building b has the walls from `first_wall[b]` up to `first_wall[b + 1]`.
    first_wall: Ints
    #: Likewise, where each square's part of the list that follows starts.
    walls_from: Ints
    walls: Ints
    buildings_from: Ints
    buildings: Ints


@kernel
def buildings_at(index: Index, x_m: Floats, y_m: Floats) -> Ints:
    """Return the tallest building at each position, or -1."""
    found = np.empty(len(x_m), np.int64)
    for i in range(len(x_m)):
        found[i] = _building_at(index, x_m[i], y_m[i])
    return found


@kernel
def lines_of_sight(
    index: Index, antennas_m: Floats, x_m: Floats, y_m: Floats, user_m: float, building: Ints
) -> Bools:
    """Return whether the antenna (x, y, height) in each row sees that row's points.

    A point in a `building` stands for the place where its path first leaves that building.
    """
    is_clear = np.zeros(x_m.shape, np.bool_)
    walls_m, first_wall, height_m = index.walls_m, index.first_wall, index.height_m
    bounds_m, blocker = index.bounds_m, 0
    for row in range(len(antennas_m)):
        from_x, from_y, z = antennas_m[row, 0], antennas_m[row, 1], antennas_m[row, 2]
        dz = user_m - z
        for i in range(x_m.shape[1]):
            x, y, own = x_m[row, i], y_m[row, i], building[row, i]
            dx, dy, is_indoors = x - from_x, y - from_y, own >= 0 and height_m[own] > user_m
            # The wall that hid the last point most often hides this one too. If it stands clear
            # of an indoor point's building, it also hides the lower ray to that building's wall.
            share = _crossing(walls_m, blocker, from_x, from_y, dx, dy)
            if share <= 1 and z + share * dz < walls_m[blocker, 4]:
                at_x, at_y = from_x + share * dx, from_y + share * dy
                if not is_indoors or (dz <= 0 and _is_clear_of(bounds_m, own, at_x, at_y)):
                    continue
            if is_indoors:
                share = 2.0
                for wall in range(first_wall[own], first_wall[own + 1]):
                    share = min(share, _crossing(walls_m, wall, x, y, -dx, -dy))
                if share > 1:
                    continue  # the antenna is overhead, beyond the roof
                share += OUTSIDE_M / math.sqrt(dx * dx + dy * dy)
                x, y = x - share * dx, y - share * dy
            wall = _blocking_wall(index, from_x, from_y, z, x - from_x, y - from_y, dz)
            if wall >= 0:
                blocker = wall
                continue
            neighbour = _building_at(index, x, y) if is_indoors else -1
            is_clear[row, i] = neighbour < 0 or height_m[neighbour] <= user_m
    return is_clear


@inlined
def _is_clear_of(bounds_m: Floats, building: int, x: float, y: float) -> bool:
    gap_x = max(bounds_m[building, 0] - x, x - bounds_m[building, 2])
    gap_y = max(bounds_m[building, 1] - y, y - bounds_m[building, 3])
    return bool(max(gap_x, gap_y) > 2 * OUTSIDE_M)


@inlined
def _crossing(walls_m: Floats, wall: int, x: float, y: float, dx: float, dy: float) -> float:
    """Return the share of the way along a path at which it crosses a wall, or 2 if it does not."""
    ax, ay = walls_m[wall, 0] - x, walls_m[wall, 1] - y
    bx, by = walls_m[wall, 2] - x, walls_m[wall, 3] - y
    side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
    if (side_a > 0) == (side_b > 0):  # half open, so that no ray slips through a corner
        return 2.0
    share = (ax * by - ay * bx) / (side_b - side_a)
    return share if 0 <= share <= 1 else 2.0


@inlined
def _building_at(index: Index, x: float, y: float) -> int:
    col, row = (x - index.west_m) / index.size_m, (y - index.south_m) / index.size_m
    if not (0 <= col < index.n_cols and 0 <= row < index.n_rows):
        return -1
    square, found, walls_m = int(row) * index.n_cols + int(col), -1, index.walls_m
    for n in range(index.buildings_from[square], index.buildings_from[square + 1]):
        building, is_inside = index.buildings[n], False
        for wall in range(index.first_wall[building], index.first_wall[building + 1]):
            ax, ay = walls_m[wall, 0] - x, walls_m[wall, 1] - y
            bx, by = walls_m[wall, 2] - x, walls_m[wall, 3] - y
            if (ay > 0) != (by > 0) and (ax * by - ay * bx > 0) == (by > ay):
                is_inside = not is_inside
        if is_inside and (found < 0 or index.height_m[building] > index.height_m[found]):
            found = building
    return found


@inlined
def _axis(start: float, change: float, n_squares: int) -> tuple[float, float, float]:
    """Return the shares of a path at which it enters and leaves the grid, and that per square."""
    per_square = 1 / change if abs(change) > 1e-12 else 1e12
    low, high = -start * per_square, (n_squares - start) * per_square
    return min(low, high), max(low, high), per_square


@inlined
def _blocking_wall(
    index: Index, x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> int:
    """Walk the squares from the antenna, whose near walls hide most; return a wall, or -1."""
    u, v = (x - index.west_m) / index.size_m, (y - index.south_m) / index.size_m
    enter_u, leave_u, per_col = _axis(u, dx / index.size_m, index.n_cols)
    enter_v, leave_v, per_row = _axis(v, dy / index.size_m, index.n_rows)
    share, last = max(0.0, enter_u, enter_v), min(1.0, leave_u, leave_v)
    if dz < 0:
        share = max(share, (index.tallest_m - z) / dz)
    if share > last:
        return -1
    col = min(max(int(u + share / per_col), 0), index.n_cols - 1)
    row = min(max(int(v + share / per_row), 0), index.n_rows - 1)
    while share <= last and 0 <= col < index.n_cols and 0 <= row < index.n_rows:
        square = row * index.n_cols + col
        for n in range(index.walls_from[square], index.walls_from[square + 1]):
            wall = index.walls[n]
            at = _crossing(index.walls_m, wall, x, y, dx, dy)
            if at <= 1 and z + at * dz < index.walls_m[wall, 4]:
                return int(wall)
        next_col = (col + (per_col > 0) - u) * per_col
        next_row = (row + (per_row > 0) - v) * per_row
        if next_col < next_row:
            share, col = next_col, col + (1 if per_col > 0 else -1)
        else:
            share, row = next_row, row + (1 if per_row > 0 else -1)
    return -1
