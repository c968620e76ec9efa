"""One candidate location per grid square (Coskun and Ayanoglu, section IV-A).

A square offers its feasible place nearest to its centre. Where neighbouring squares have no
feasible place, the aim moves to the centroid of the square and those neighbours, so that the
candidate can serve them too. Squares outside the area are not such neighbours.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from geoplan.model.arrays import Bools, Floats, Geometries, Ints
from geoplan.model.grid import Grid

#: How far a place keeps from an edge, so that rounding cannot carry it across.
CLEARANCE_M = 0.05


@dataclass(frozen=True)
class Candidates:
    """Candidate locations, in rows of squares from the north-west."""

    x_m: Floats
    y_m: Floats
    #: The index of the feasible geometry that each stands on.
    feature: Ints
    #: The position of each one's square in multiples of its size, east and north of the origin.
    square_east: Ints
    square_north: Ints


def select_candidates(
    area: shapely.Geometry, feasible: Geometries, excluded: Geometries, *, grid_m: float
) -> Candidates:
    """Choose a place in each square from feasible points, lines and polygons.

    >>> area, none = shapely.box(0, 0, 200, 100), np.array([])
    >>> lamps = shapely.points([(50, 50), (90, 50)])
    >>> select_candidates(area, lamps, none, grid_m=100).x_m.tolist()  # toward the empty square
    [90.0]
    """
    grid = Grid.covering(area.bounds, grid_m)
    allowed = _inset(area)
    if len(excluded):
        allowed -= shapely.union_all(shapely.buffer(excluded, CLEARANCE_M, join_style="mitre"))
    pieces, feature, row, col = _pieces_by_square(feasible, allowed, grid)

    empty = _squares_in(area, grid)
    empty[row, col] = False
    aims = shapely.points(*_aims_m(grid, empty, row, col))
    paths = shapely.shortest_line(pieces, aims)
    square = row * grid.n_cols + col
    order = np.lexsort((feature, shapely.length(paths), square))
    best = order[np.unique(square[order], return_index=True)[1]]

    x_m, y_m = shapely.get_coordinates(paths[best])[::2].T.copy()
    east = round(grid.west_m / grid_m) + col[best]
    north = round(grid.north_m / grid_m) - 1 - row[best]
    return Candidates(x_m, y_m, feature[best], east, north)


def _aims_m(grid: Grid, empty: Bools, row: Ints, col: Ints) -> tuple[Floats, Floats]:
    """Return the centroid of each square and those of its eight neighbours that are empty."""
    eastward = np.tile([-1.0, 0.0, 1.0], (3, 1))
    count, east, south = (
        ndimage.correlate(empty.astype(float), weights, mode="constant")[row, col]
        for weights in (np.ones((3, 3)), eastward, eastward.T)
    )
    x_m, y_m = grid.centres_m(row, col)
    return x_m + grid.size_m * east / (count + 1), y_m - grid.size_m * south / (count + 1)


def _inset(area: shapely.Geometry) -> shapely.Geometry:
    return area.buffer(-CLEARANCE_M, join_style="mitre")


def _squares_in(area: shapely.Geometry, grid: Grid) -> Bools:
    row, col = np.indices(grid.shape)
    shapely.prepare(area)
    return np.asarray(shapely.intersects(area, _boxes(grid, row, col, 1, CLEARANCE_M)))


def _boxes(grid: Grid, row: Ints, col: Ints, span: int, inset_m: float = 0) -> Geometries:
    west_m, north_m = grid.west_m + col * grid.size_m, grid.north_m - row * grid.size_m
    east_m, south_m = west_m + span * grid.size_m, north_m - span * grid.size_m
    return np.asarray(
        shapely.box(west_m + inset_m, south_m + inset_m, east_m - inset_m, north_m - inset_m)
    )


def _pieces_by_square(
    feasible: Geometries, allowed: shapely.Geometry, grid: Grid
) -> tuple[Geometries, Ints, Ints, Ints]:
    """Cut the allowed parts of features along the grid; return pieces, features, rows, columns."""
    parts, feature = shapely.get_parts(feasible, return_index=True)
    is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
    shapely.prepare(allowed)
    keep = is_point & shapely.intersects(allowed, parts)
    row, col = grid.locate(shapely.get_x(parts[keep]), shapely.get_y(parts[keep]))
    pieces = [(parts[keep], feature[keep], row, col)]

    if not is_point.all():
        shapes, feature = parts[~is_point], feature[~is_point]
        squares, row, col = _allowed_squares(allowed, grid)
        shape, square = shapely.STRtree(squares).query(shapes, predicate="intersects")
        cut = _clip(shapes[shape], squares[square])
        found = ~shapely.is_empty(cut)
        pieces.append((cut[found], feature[shape][found], row[square][found], col[square][found]))
    geometry, feature, row, col = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return geometry, feature, row, col


def _allowed_squares(allowed: shapely.Geometry, grid: Grid) -> tuple[Geometries, Ints, Ints]:
    """Return what is allowed of each square, by quartering: a city's outline is cut only once."""
    pieces, row, col = np.array([allowed]), np.zeros(1, np.int64), np.zeros(1, np.int64)
    span = 1 << max(grid.shape).bit_length()
    while span > 1:
        span //= 2
        row = (row[:, None] + span * np.array([0, 0, 1, 1])).ravel()
        col = (col[:, None] + span * np.array([0, 1, 0, 1])).ravel()
        boxes = _boxes(grid, row, col, span, CLEARANCE_M if span == 1 else 0)
        pieces = _clip(pieces.repeat(4), boxes)
        found = shapely.area(pieces) > 0
        pieces, row, col = pieces[found], row[found], col[found]
    return pieces, row, col


def _clip(shapes: Geometries, windows: Geometries) -> Geometries:
    """Intersect pairs, sparing the work where a shape covers its window."""
    shapely.prepare(shapes)
    cut = ~shapely.covers(shapes, windows)
    pieces = windows.copy()
    pieces[cut] = shapely.intersection(shapes[cut], windows[cut])
    return pieces
