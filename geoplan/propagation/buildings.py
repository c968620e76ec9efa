"""Buildings as flat-roofed prisms on level ground: who is indoors, and who sees an antenna."""

import math
import threading
import weakref
from dataclasses import dataclass

import numpy as np
import shapely

from geoplan.model.arrays import Bools, Floats, Floats32, Geometries, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import Points
from geoplan.propagation.buildings_rays import Index, buildings_at, lines_of_sight
from geoplan.propagation.loss import Loss

#: A square holds a few walls. It grows only where the index would otherwise be huge.
_SQUARE_M, _MOST_SQUARES = 12, 4_000_000
#: How far an antenna stands from a wall, and how far from any other building.
_STAND_OFF_M, _GAP_M = 0.5, 1.5
#: How far an antenna that is inside a building looks for an outer wall.
_SEARCH_M = 100


class Buildings:
    """Footprints and their heights. Nothing is known outside `extent`, a convex polygon."""

    def __init__(self, footprints: Geometries, height_m: Floats, extent: shapely.Geometry) -> None:
        self.footprints, self.height_m, self.extent = footprints, height_m, extent
        self.index = _index(footprints, height_m)
        self._tree = shapely.STRtree(footprints)
        self._located: dict[int, tuple[Ints, Bools]] = {}
        self._lock = threading.Lock()
        shapely.prepare(extent)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.footprints, self.height_m, self.extent)  # a lock cannot travel

    def at(self, x_m: Floats, y_m: Floats) -> Ints:
        """Return the tallest building at each position, or -1."""
        return buildings_at(self.index, x_m.ravel(), y_m.ravel()).reshape(x_m.shape)

    def roof_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the height of the roof at each position, or 0."""
        return np.append(self.height_m, 0)[self.at(x_m, y_m)]

    def locate(self, points: Points) -> tuple[Ints, Bools]:
        """Return each point's building, and whether it is in the extent.

        Every cell asks about the same points, so the answer is kept for as long as they live.
        """
        with self._lock:
            if (key := id(points)) not in self._located:
                x_m, y_m = points.positions_m()
                self._located[key] = self.at(x_m, y_m), shapely.contains_xy(self.extent, x_m, y_m)
                weakref.finalize(points, self._located.pop, key)
            return self._located[key]

    def facades(self, which: Ints) -> Geometries:
        """Return lines just outside these buildings' walls, but for those with a neighbour."""
        return self._beside_walls(which, _STAND_OFF_M, np.zeros(len(which)))

    def roof_edges(self, which: Ints) -> Geometries:
        """Return lines just inside these roofs' edges, but for those with a neighbour as tall."""
        return self._beside_walls(which, -_STAND_OFF_M, self.height_m[which])

    def viewpoints_m(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return where antennas look from: the nearest facade, for one that is under a roof."""
        x_m, y_m = cells.x_m.copy(), cells.y_m.copy()
        within = np.flatnonzero(cells.height_m < self.roof_m(x_m, y_m))
        antennas = shapely.points(x_m[within], y_m[within])
        walls = self.facades(np.unique(self._tree.query(antennas, "dwithin", _SEARCH_M)[1]))
        antenna, wall = shapely.STRtree(walls).query_nearest(antennas, all_matches=False)
        paths = shapely.shortest_line(walls[wall], antennas[antenna])
        x_m[within[antenna]], y_m[within[antenna]] = shapely.get_coordinates(paths)[::2].T
        return x_m, y_m

    def _beside_walls(self, which: Ints, offset_m: float, least_height_m: Floats) -> Geometries:
        lines = np.asarray(
            shapely.boundary(shapely.buffer(self.footprints[which], offset_m, quad_segs=2))
        )
        line, other = self._tree.query(lines, "dwithin", _GAP_M)
        counts = (other != which[line]) & (self.height_m[other] >= least_height_m[line])
        line, (others, other) = line[counts], np.unique(other[counts], return_inverse=True)
        barred = shapely.buffer(self.footprints[others], _GAP_M, quad_segs=2)
        turn = np.arange(len(line)) - np.searchsorted(line, line)
        for n in np.unique(turn):  # every line's first neighbour, then its second
            now = turn == n
            lines[line[now]] = shapely.difference(lines[line[now]], barred[other[now]])
        return lines


class SightLoss:
    """For small cells, the loss of a clear or a blocked path, as the buildings decide.

    `unknown` serves macros, and paths that no building blocks but that leave the extent.
    """

    def __init__(
        self,
        buildings: Buildings,
        cells: Cells,
        *,
        user_height_m: float,
        clear: Loss,
        blocked: Loss,
        unknown: Loss,
    ) -> None:
        self._buildings, self._is_small, self._user_m = buildings, cells.is_small, user_height_m
        self._clear, self._blocked, self._unknown = clear, blocked, unknown
        self._antennas_m = np.column_stack([cells.x_m, cells.y_m, cells.height_m]).astype(float)
        small = np.flatnonzero(cells.is_small)
        self._antennas_m[small, :2] = np.column_stack(buildings.viewpoints_m(cells.take(small)))
        self._in_extent = shapely.contains_xy(buildings.extent, cells.x_m, cells.y_m)

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        loss_db = self._unknown.loss_db(points, cells, blocks)
        if len(pairs := np.flatnonzero(self._is_small[cells])):
            cells, blocks = cells[pairs], blocks[pairs]
            building, in_extent = self._buildings.locate(points)
            is_clear = lines_of_sight(
                self._buildings.index,
                self._antennas_m[cells],
                points.origin_x_m[blocks, None] + points.offset_x_m[blocks],
                points.origin_y_m[blocks, None] + points.offset_y_m[blocks],
                float(self._user_m),
                building[blocks],
            )
            is_known = in_extent[blocks] & self._in_extent[cells, None]
            open_db = np.where(is_known, self._clear.loss_db(points, cells, blocks), loss_db[pairs])
            blocked_db = self._blocked.loss_db(points, cells, blocks)
            loss_db[pairs] = np.where(is_clear, open_db, blocked_db)
        return loss_db


@dataclass(frozen=True)
class IndoorLoss:
    """Each cell's loss through walls, for the points inside a footprint."""

    buildings: Buildings
    wall_loss_db: Floats32

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        building, _ = self.buildings.locate(points)
        return self.wall_loss_db[cells, None] * (building[blocks] >= 0)


def _index(footprints: Geometries, height_m: Floats) -> Index:
    parts, of_part = shapely.get_parts(footprints, return_index=True)
    rings, of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    start = np.flatnonzero(ring[:-1] == ring[1:])
    owner = of_part[of_ring[ring[start]]]
    ends = corners[start], corners[start + 1]

    origin = corners.min(axis=0) - 1
    span = corners.max(axis=0) + 1 - origin
    size_m = float(max(_SQUARE_M, math.sqrt(span.prod() / _MOST_SQUARES)))
    n_cols, n_rows = (span // size_m + 1).astype(int).tolist()

    def by_square(boxes: Floats) -> tuple[Ints, Ints]:
        """List the boxes that touch each square; return where each list starts, and the lists."""
        low = ((boxes[:, :2] - origin - 1e-3) // size_m).astype(np.int64)
        sides = ((boxes[:, 2:] - origin + 1e-3) // size_m).astype(np.int64) - low + 1
        counts = sides.prod(axis=1)
        box = np.repeat(np.arange(len(boxes)), counts)
        up, across = np.divmod(np.arange(len(box)) - (counts.cumsum() - counts)[box], sides[box, 0])
        square = (low[box, 1] + up) * n_cols + low[box, 0] + across
        order = np.argsort(square, kind="stable")
        return np.searchsorted(square[order], np.arange(n_cols * n_rows + 1)), box[order]

    return Index(
        float(origin[0]),
        float(origin[1]),
        size_m,
        n_cols,
        n_rows,
        float(height_m.max()),
        np.array(height_m, float),
        shapely.bounds(footprints),
        np.column_stack([*ends, height_m[owner]]),
        np.searchsorted(owner, np.arange(len(footprints) + 1)),
        *by_square(np.hstack([np.minimum(*ends), np.maximum(*ends)])),
        *by_square(shapely.bounds(footprints)),
    )
