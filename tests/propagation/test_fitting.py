from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoplan.model.grid import BLOCK, Points
from geoplan.propagation import fitting
from geoplan.propagation.correction import REACH, Correction, Surface, Trend
from tests.scenes import SOUTH_M, WEST_M, cells_at, places

OPTIONS = {"surface": True, "n_folds": 4, "seed": 0}


def readings(rng, n=900, n_cells=3):
    x_m, y_m = places(rng, n, 1500)
    cell, (mast_x_m, mast_y_m) = rng.integers(n_cells, size=n), places(rng, n_cells, 1500)
    distance_m = np.hypot(x_m - mast_x_m[cell], y_m - mast_y_m[cell])
    block = fitting.blocks_of(x_m, y_m, 200)
    return fitting.Readings(x_m, y_m, distance_m, rng.normal(0, 8, n), cell, cell < 0, block)


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_the_trends_are_those_of_a_dense_ridge_regression():
    data = readings(np.random.default_rng(0))
    data = replace(data, error_db=data.error_db + 6 * data.cell)
    found, squares = fitting.fit(data, **OPTIONS), data.thinned()
    decades = np.log10(squares.distance_m)
    line = np.column_stack([np.ones(len(decades)), decades - decades.mean()])
    design = np.hstack([line, *(line * (squares.cell == c)[:, None] for c in range(3))])
    penalty = np.diag([0, 1e-3, *[found.shrinkage, found.shrinkage / 4] * 3])
    terms = np.linalg.solve(design.T @ design + penalty, design.T @ squares.error_db)
    assert found.shrinkage < 1000
    assert found.trend_db(squares) == pytest.approx(design @ terms, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_no_gain_even_where_readings_repeat(seed):
    data = readings(np.random.default_rng(seed), 600).take(np.repeat(np.arange(600), 4))
    held = fitting.hold_out(data, **OPTIONS)
    assert rms(data.error_db - held.whole_db) == pytest.approx(rms(data.error_db), rel=0.02)
    assert rms(data.error_db - held.whole_db) > rms(data.error_db) - 0.1


def test_a_fold_has_no_say_in_its_own_prediction():
    data = readings(np.random.default_rng(1))
    held = fitting.hold_out(data, **OPTIONS)
    mine = held.fold == 0
    wave_db = 40 * np.sin(data.x_m / 150) + 20 * data.cell
    again = fitting.hold_out(replace(data, error_db=data.error_db + mine * wave_db), **OPTIONS)
    assert np.array_equal(again.whole_db[mine], held.whole_db[mine])
    assert not np.allclose(again.whole_db[~mine], held.whole_db[~mine])
    assert not set(data.block[mine]) & set(data.block[~mine])


def test_the_surface_learns_a_smooth_error():
    data = readings(np.random.default_rng(2), 2000, 1)
    data = replace(data, error_db=data.error_db / 8 + 10 * np.sin(data.x_m / 200))
    held = fitting.hold_out(data, **OPTIONS)
    assert rms(data.error_db - held.whole_db) < 0.6 * rms(data.error_db - held.trend_db)


def test_the_surface_of_one_residual_fades_to_nothing():
    surface = Surface.spread(np.array([1000.0]), np.array([2000.0]), np.array([12.0]), 50)
    away_m = np.array([0, 50, 100, 50 * REACH, 5000])
    say = (np.exp(-away_m / 50) - np.exp(-REACH)).clip(min=0)
    found_db = surface.loss_db(1000 + away_m, np.full(5, 2000), 2)
    assert found_db == pytest.approx(12 * say / (say + 2), abs=1e-9)


@given(st.integers(0, 1000), st.floats(-20, 20), st.floats(-30, 30), st.sampled_from([25, 200]))
def test_the_effect_applies_what_was_judged(seed, offset_db, slope_db, length_m):
    rng = np.random.default_rng(seed)
    cells = cells_at(np.full(2, WEST_M + 500.0), np.full(2, SOUTH_M + 300.0))
    surface = Surface.spread(*places(rng, 50, 800), rng.normal(0, 8, 50), length_m)
    trend, (x_m, y_m) = Trend(offset_db, slope_db, 200, 900), places(rng, BLOCK, 1500)
    power_mw = np.ones((2, BLOCK), np.float32)
    Correction(cells, [Trend(), trend], {1: surface}, 0.5).apply(
        power_mw, Points.scattered(x_m, y_m), np.arange(2), np.zeros(2, int)
    )
    expected_db = trend.loss_db(np.hypot(x_m - cells.x_m[1], y_m - cells.y_m[1]))
    expected_db += surface.loss_db(x_m, y_m, 0.5)
    assert power_mw[0] == pytest.approx(1)
    assert -10 * np.log10(power_mw[1]) == pytest.approx(expected_db, abs=2e-3)
