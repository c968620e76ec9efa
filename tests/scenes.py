"""Small random networks for the tests of the engine."""

from dataclasses import replace

import numpy as np

from geoplan.model.cells import Cells
from geoplan.model.demand import Demand
from geoplan.model.grid import Grid, Pixels
from geoplan.model.units import to_db
from geoplan.planning.deployment.objectives import make_objective
from geoplan.planning.deployment.problem import Options, Problem, Rules
from geoplan.planning.deployment.state import State
from geoplan.propagation.pathloss import tr36814
from geoplan.radio.field import SignalField
from geoplan.radio.links import FormulaLinks
from geoplan.radio.model import RadioModel
from geoplan.radio.signals import Signals

# Far from the origin, where float32 alone would lose the centimetres.
WEST_M, SOUTH_M = 530_000, 980_000


def cells_at(x_m, y_m, *, small=False, antenna_file="", mimo="1x2", in_area=True, **changes):
    values = {
        "x_m": x_m,
        "y_m": y_m,
        "height_m": 12.5 if small else 32,
        "frequency_mhz": 1800,
        "bandwidth_mhz": 10,
        "eirp_dbm": 35 if small else 57,
        "grid_azimuth_deg": np.nan,
        "bias_db": 0,
        "max_power_w": 38 if small else 865,
        "static_share": 0.5,
        "tilt_deg": 0,
        "electrical_tilt_deg": np.nan,
        "beamwidth_deg": 65,
        "vertical_beamwidth_deg": 10,
        "spacing_khz": 15,
        "downlink_share": 1,
        "min_activity": np.nan,
    } | changes
    values.setdefault("subcarriers", 60 * np.asarray(values["bandwidth_mhz"]))
    others = {"is_small": small, "antenna_file": antenna_file, "mimo": mimo, "in_area": in_area}
    arrays = {name: np.full(len(x_m), value, float) for name, value in values.items()}
    return Cells(**arrays, **{name: np.full(len(x_m), value) for name, value in others.items()})


def places(rng, n, side_m):
    return WEST_M + rng.uniform(0, side_m, n), SOUTH_M + rng.uniform(0, side_m, n)


def masts(rng, n, side_m):
    x_m, y_m = (np.repeat(v, 3) for v in places(rng, n, side_m))
    azimuth_deg = np.repeat(rng.uniform(0, 120, n), 3) + np.tile([0, 120, 240], n)
    return cells_at(x_m, y_m, grid_azimuth_deg=azimuth_deg, max_power_w=865 / 3)


def mixed_cells(rng, side_m):
    """Return masts and biased small cells, on two carriers of different widths."""
    cells = masts(rng, 4, side_m).followed_by(
        cells_at(*places(rng, 8, side_m), small=True, bias_db=rng.uniform(0, 9, 8))
    )
    upper = rng.random(len(cells)) < 0.4
    return replace(cells, frequency_mhz=1800.0 + 800 * upper, bandwidth_mhz=10.0 + 10 * upper)


def disc(side_m, pixel_m=25):
    grid = Grid.covering((WEST_M, SOUTH_M, WEST_M + side_m, SOUTH_M + side_m), pixel_m)
    down, across = np.indices(grid.shape) + 0.5 - grid.n_rows / 2
    return Pixels(grid, np.hypot(down, across) < grid.n_rows / 2)


def hot_spots(rng, pixels, users, rate_mbps=0.5):
    x_m, y_m = pixels.grid.centres_m(*np.indices(pixels.grid.shape))
    side_m = pixels.grid.n_rows * pixels.grid.size_m
    spots = zip(*places(rng, 5, side_m), strict=True)
    density = 0.1 + sum(np.exp(-((np.hypot(x_m - x, y_m - y) / 200) ** 2)) for x, y in spots)
    density *= pixels.inside
    return Demand(pixels.pack((users * density / density.sum()).astype(np.float32)), rate_mbps)


def field_of(cells, pixels, on=None, model=None):
    on = np.arange(len(cells) if on is None else on)
    links = FormulaLinks(cells, tr36814(cells))
    return SignalField(links, pixels.points, model or RadioModel(), on)


def server(field):
    """Return the serving cell of each point, on the best carrier."""
    signals = Signals(field)
    return signals.on_best(signals.cell)


def sinr_db(field):
    signals = Signals(field)
    return to_db(signals.on_best(signals.sinr()))


def peopled(pixels, demand):
    """Return x, y and the users of each pixel that has any."""
    held = demand.users > 0
    x_m, y_m = pixels.points.positions_m()
    return x_m[held], y_m[held], demand.users[held].astype(float)


def deployment(seed, objective, *, side_m=2000, n_masts=4, n_options=120, users=(400,), **rules):
    """Return a problem of 1 W micros among masts, and its demands."""
    rng, pixels = np.random.default_rng(seed), disc(side_m)
    existing, (x_m, y_m) = masts(rng, n_masts, side_m), places(rng, n_options, side_m)
    cells = existing.followed_by(cells_at(x_m, y_m, small=True))
    demands = [hot_spots(rng, pixels, n) for n in users]
    ones = np.ones(n_options)
    first_cell = len(existing) + np.arange(n_options)
    aim = make_objective(objective, demands, np.ones(len(users)))
    problem = Problem(
        State.of(aim, [field_of(cells, pixels, len(existing))]),
        pixels,
        865.0 * n_masts,
        Options(first_cell, ones.astype(int), x_m, y_m, 38 * ones, 100 * ones),
        Rules(**rules),
    )
    return problem, demands
