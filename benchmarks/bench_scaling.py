"""Ten times the area, at the same density of cells, candidates and picks."""

import numpy as np

from benchmarks.common import timed
from geoplan.model.demand import Demand
from geoplan.model.grid import Grid, Pixels
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.objectives import make_objective
from geoplan.planning.deployment.problem import Options, Problem, Rules
from geoplan.radio.metrics import measure
from tests.scenes import SOUTH_M, WEST_M, cells_at, field_of, masts, places

#: For each square kilometre, as in London.
MASTS, CANDIDATES, PICKS, USERS = 0.6, 100, 0.6, 38


def times_s(km2):
    """Time the engine alone: reading, writing and starting up would flatter the ratio."""
    rng, side_m = np.random.default_rng(0), 1000 * np.sqrt(km2)
    grid = Grid.covering((WEST_M, SOUTH_M, WEST_M + side_m, SOUTH_M + side_m), 25)
    pixels, existing = Pixels(grid, np.ones(grid.shape, bool)), masts(rng, int(MASTS * km2), side_m)
    x_m, y_m = grid.centres_m(*np.indices(grid.shape))
    density = USERS / 1600 * (1 + 0.9 * np.sin(x_m / 500) * np.sin(y_m / 700))
    demand = Demand(pixels.pack(density.astype(np.float32)), 0.5)

    def coverage(cells=existing):
        field = field_of(cells, pixels, len(existing))
        measure(field, demand, power_w=1, area_m2=1)
        return field

    x_m, y_m = places(rng, CANDIDATES * km2, side_m)
    order, ones = np.argsort(-y_m), np.ones(len(x_m))
    x_m, y_m, first_cell = x_m[order], y_m[order], len(existing) + np.arange(len(ones))
    options = Options(first_cell, ones.astype(int), x_m, y_m, 38 * ones, ones)

    def deploy():
        today = coverage(existing.followed_by(cells_at(x_m, y_m, small=True)))
        objective = make_objective("served-traffic", [demand], np.ones(1))
        rules = Rules(max_sites=int(PICKS * km2))
        assert (
            len(greedy(Problem(today, pixels, 1, objective, options, rules)).steps)
            == rules.max_sites
        )

    return timed(coverage, repeats=3)[1], timed(deploy, repeats=2)[1]


if __name__ == "__main__":
    for name, small_s, large_s in zip(
        ("coverage", "deploy"), times_s(400), times_s(4000), strict=True
    ):
        print(
            f"{name}: {small_s:.2f} s on 400 km2, {large_s:.2f} s on 4,000, "
            f"{large_s / small_s:.1f} times as long"
        )
