"""The same problem on larger pixels, where many more plans can be tried."""

import math
from dataclasses import replace

import numpy as np

from geoplan.model.arrays import totals
from geoplan.model.grid import Grid, Pixels
from geoplan.planning.dimensioning.network.problem import NetworkProblem

#: A coarse pixel is at most this share of a usual option's radius, and this many pixels wide.
_FINENESS, _MOST_SPAN = 0.5, 5
#: Fewer pixels with users than this are quick enough as they are.
_LEAST_PEOPLED = 1200


def coarsened(problem: NetworkProblem) -> NetworkProblem:
    """Gather the users of each square of a few pixels at its centre."""
    fine, users = problem.pixels.grid, problem.demand.users
    widest = _FINENESS * float(np.median(problem.radius_m)) / fine.size_m
    span = int(min(widest, _MOST_SPAN, math.sqrt(np.count_nonzero(users) / _LEAST_PEOPLED)))
    if span < 2:
        return problem
    n_rows, n_cols = (math.ceil(n / span) for n in fine.shape)
    grid = Grid(fine.west_m, fine.north_m, fine.size_m * span, n_rows, n_cols)
    peopled = np.flatnonzero(users)
    row, col = grid.locate(*problem.pixels.points.at(peopled))
    gathered = totals(row * n_cols + col, users.ravel()[peopled], n_rows * n_cols)
    pixels = Pixels(grid, gathered.reshape(grid.shape) > 0)
    users = pixels.pack(gathered.reshape(grid.shape).astype(np.float32))
    return replace(problem, pixels=pixels, demand=replace(problem.demand, users=users))
