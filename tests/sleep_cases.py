"""Random sleep problems, and their optimum by brute force on the float64 reference."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geoplan.planning.nodes import gather_nodes
from geoplan.planning.operation.problem import Problem, Rules
from tests import reference
from tests.scenes import cells_at, disc, field_of, hot_spots, places


def sleep_case(seed, *, n_cells=15, n_pixels=24, **rules):
    """Return omni macros of unequal power, at a level of traffic that they can carry."""
    rng, side_m = np.random.default_rng(seed), 100 * n_pixels
    pixels = disc(side_m, 100)
    cells = cells_at(
        *places(rng, n_cells, side_m),
        max_power_w=rng.uniform(500, 1000, n_cells),
        static_share=rng.uniform(0.3, 0.9),
    )
    demand, everything = hot_spots(rng, pixels, 12 * n_cells), np.ones(n_cells, bool)
    problem = Problem(
        field_of(cells, pixels),
        demand,
        gather_nodes(pixels, demand, size_m=200),
        rng.uniform(0.3, 1, 1),
        everything,
        ~everything,
        np.arange(n_cells),
        Rules(**rules),
    )
    while np.isinf(brute_force_w(problem, [everything])):
        problem = replace(problem, levels=0.8 * problem.levels)
    return problem


def brute_force_w(problem, sets=None):
    """Return the least power over every set of cells, with a linear program where one fills."""
    cells, nodes = problem.all_on.links.cells, problem.nodes
    power_mw = 10 ** (reference.received_dbm(cells, nodes.x_m, nodes.y_m) / 10)
    mbps = problem.levels[0] * problem.demand.rate_mbps * nodes.users
    static_w = cells.max_power_w * cells.static_share
    best_w = np.inf
    for flags in sets or sorted(product([True, False], repeat=len(cells)), key=sum):
        if not (on := np.array(flags)).any():
            continue
        heard_mw, dynamic_w = power_mw[on], (cells.max_power_w - static_w)[on, None]
        sinr = heard_mw / (heard_mw.sum(axis=0) - heard_mw + reference.noise_mw(10))
        load = mbps / (9 * reference.efficiency(sinr))
        least_w = static_w @ on + (dynamic_w * load).min(axis=0).sum()
        if least_w >= best_w or load.min(axis=0).sum() > on.sum():
            continue  # too dear, or too few, even with every node on its best link
        found = linprog(
            (dynamic_w * load).ravel(),
            A_ub=sparse.block_diag(list(load[:, None])),
            b_ub=np.ones(on.sum()),
            A_eq=sparse.hstack([sparse.eye(len(mbps))] * on.sum()),
            b_eq=np.ones(len(mbps)),
        )
        if found.success:
            best_w = min(best_w, static_w @ on + found.fun)
    return best_w
