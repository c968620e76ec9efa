"""Ten times the area, at the same density of cells, candidates and picks."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import command, timed
from geoplan.model.demand import Demand
from geoplan.model.grid import Grid, Pixels
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.objectives import make_objective
from geoplan.planning.deployment.problem import Options, Problem, Rules
from geoplan.planning.deployment.state import State
from geoplan.radio.metrics import measure
from tests.scenes import SOUTH_M, WEST_M, cells_at, field_of, masts, places

#: For each square kilometre, as in London.
MASTS, CANDIDATES, PICKS, USERS = 0.6, 100, 0.6, 38


def engine_jobs(km2):
    """Return the engine's work alone, the harder test: starting up flatters a command's ratio."""
    rng, side_m = np.random.default_rng(0), 1000 * np.sqrt(km2)
    grid = Grid.covering((WEST_M, SOUTH_M, WEST_M + side_m, SOUTH_M + side_m), 25)
    pixels, existing = Pixels(grid, np.ones(grid.shape, bool)), masts(rng, int(MASTS * km2), side_m)
    x_m, y_m = grid.centres_m(*np.indices(grid.shape))
    density = USERS / 1600 * (1 + 0.9 * np.sin(x_m / 500) * np.sin(y_m / 700))
    demand = Demand(pixels.pack(density.astype(np.float32)), 0.5)

    def coverage(cells=existing):
        field = field_of(cells, pixels, len(existing))
        measure(field, demand, pixels, np.ones(len(existing), bool))
        return field

    x_m, y_m = places(rng, CANDIDATES * km2, side_m)
    order, ones = np.argsort(-y_m), np.ones(len(x_m))
    x_m, y_m, first_cell = x_m[order], y_m[order], len(existing) + np.arange(len(ones))
    options = Options(first_cell, ones.astype(int), x_m, y_m, 38 * ones, ones)

    def deploy():
        today = coverage(existing.followed_by(cells_at(x_m, y_m, small=True)))
        objective = make_objective("served-traffic", [demand], np.ones(1))
        rules = Rules(max_sites=int(PICKS * km2))
        plan = greedy(Problem(State.of(objective, [today]), pixels, 1, options, rules))
        assert len(plan.steps) == rules.max_sites

    return coverage, deploy


def engine_times_s(small, large, rounds=3):
    """Return mean times, with ten small runs about each large one so that both meet like noise."""
    small()  # may compile kernels
    small_s, large_s = [], []
    for _ in range(rounds):
        small_s += [timed(small)[1] for _ in range(5)]
        large_s.append(timed(large)[1])
        small_s += [timed(small)[1] for _ in range(5)]
    return np.mean(small_s), np.mean(large_s)


def command_times_s(km2):
    """Time the whole commands, on the same masts and even demand."""
    side_m = 1000 * np.sqrt(km2)
    cells = masts(np.random.default_rng(0), int(MASTS * km2), side_m)
    sites = {"x": cells.x_m, "y": cells.y_m, "azimuth_deg": cells.grid_azimuth_deg}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(sites).assign(tier="macro").to_csv(Path(folder, "sites.csv"), index=False)
        project = Path(folder, "project.toml")
        project.write_text(
            f"""crs = "EPSG:27700"
            sites.file = "sites.csv"
            area.bounds = [{WEST_M}, {SOUTH_M}, {WEST_M + side_m}, {SOUTH_M + side_m}]
            demand.users = {USERS * km2}
            deploy = {{ objective = "served-traffic", max_sites = {int(PICKS * km2)} }}
            """
        )
        return [command(name, project, repeats=1)[0] for name in ("coverage", "deploy")]


def show(name, small_s, large_s):
    print(
        f"{name}: {small_s:.2f} s on 400 km2, {large_s:.2f} s on 4,000, "
        f"{large_s / small_s:.1f} times as long",
        flush=True,
    )


if __name__ == "__main__":
    names = "coverage", "deploy"
    for name, *jobs in zip(names, engine_jobs(400), engine_jobs(4000), strict=True):
        show(f"{name}, engine", *engine_times_s(*jobs))
    for name, *times_s in zip(names, command_times_s(400), command_times_s(4000), strict=True):
        show(f"{name}, command", *times_s)
