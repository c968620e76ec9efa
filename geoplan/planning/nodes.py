"""Demand gathered into nodes, for the planners that decide who serves whom."""

from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Floats, Ints, totals
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels


@dataclass(frozen=True)
class Nodes:
    """The users of each square of pixels, placed at the pixel nearest to their centroid."""

    x_m: Floats
    y_m: Floats
    users: Floats
    #: Each node's position in the flattened (blocks, 64) arrays.
    pixel: Ints
    size_m: float

    def __len__(self) -> int:
        return len(self.users)


def gather_nodes(pixels: Pixels, demand: Demand, *, size_m: float) -> Nodes:
    """Return a node for each square that has users. Its size is rounded to whole pixels."""
    span = max(round(size_m / pixels.grid.size_m), 1)
    peopled = np.flatnonzero(demand.users)
    x_m, y_m = pixels.points.at(peopled)
    users = demand.users.ravel()[peopled].astype(np.float64)
    _, node = np.unique(_square(pixels, x_m, y_m, span), return_inverse=True)
    total = totals(node, users)
    east_m, north_m = (v - (totals(node, users * v) / total)[node] for v in (x_m, y_m))
    order = np.lexsort((np.round(east_m**2 + north_m**2, 3), node))
    nearest = order[np.searchsorted(node[order], np.arange(len(total)))]
    return Nodes(x_m[nearest], y_m[nearest], total, peopled[nearest], span * pixels.grid.size_m)


def node_of_pixel(pixels: Pixels, demand: Demand, nodes: Nodes) -> Ints:
    """Return the node that each pixel's users belong to, shaped (blocks, 64), or -1."""
    span = round(nodes.size_m / pixels.grid.size_m)
    square = _square(pixels, *pixels.points.positions_m(), span)
    return np.where(demand.users > 0, np.searchsorted(square.ravel()[nodes.pixel], square), -1)


def node_size_m(pixels: Pixels, demand: Demand, *, n_nodes: float) -> float:
    """Return the size of square that gives about so many nodes."""
    return float(pixels.grid.size_m * np.sqrt(np.count_nonzero(demand.users) / n_nodes))


def _square(pixels: Pixels, x_m: Floats, y_m: Floats, span: int) -> Ints:
    """Number the square of so many pixels a side that holds each place."""
    row, col = pixels.grid.locate(x_m, y_m)
    return row // span * pixels.grid.n_cols + col // span
