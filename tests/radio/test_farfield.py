from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan.planning.deployment import search
from geoplan.planning.deployment.greedy import greedy
from geoplan.propagation.pathloss import tr36814
from geoplan.propagation.shadowing import Shadowing
from geoplan.radio import field
from geoplan.radio.farfield import split_far
from geoplan.radio.links import FormulaLinks
from tests.scenes import cells_at, deployment, disc, field_of, masts, places, server, sinr_db


def city(seed, side_m):
    """Return masts, lone sectors and biased small cells, crowded in one corner, on two carriers."""
    rng = np.random.default_rng(seed)
    cells = masts(rng, 40, side_m / 3).followed_by(masts(rng, 15, side_m))
    cells = cells.followed_by(
        cells_at(*places(rng, 20, side_m), grid_azimuth_deg=rng.uniform(0, 360, 20))
    )
    cells = cells.followed_by(cells_at(*places(rng, 60, side_m), small=True, bias_db=12))
    return replace(cells, frequency_mhz=1800.0 + 800 * (rng.random(len(cells)) < 0.3))


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from([10, 25, 100]))
def test_sinr_stays_within_a_tenth_of_a_decibel_of_all_pairs(seed, pixel_m):
    cells, pixels = city(seed, 400 * pixel_m), disc(400 * pixel_m, pixel_m)
    coarse = field_of(cells, pixels)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(field, "_MOST_EXACT_PAIRS", np.inf)
        exact = field_of(cells, pixels)
    assert (server(coarse) == server(exact)).all()
    assert 0 < abs(sinr_db(coarse) - sinr_db(exact)).max() < 0.1


def test_most_pairs_are_far_and_none_is_dropped():
    cells, pixels = city(0, 10_000), disc(10_000)
    whole = field_of(cells, pixels)
    every = np.arange(len(cells))
    pairs, far_mw = split_far(
        whole.links, pixels.points, every, whole._sources, whole.spectrum.carrier, False
    )
    assert pairs.count.mean() < len(cells) / 4
    far = np.setdiff1d(every, pairs.between(7, 8, every, np.arange(8))[0])
    direct_mw = whole.links.received_mw(pixels.points, far, np.full(len(far), 7)).sum(axis=0)
    assert far_mw[:, 7].sum(axis=0) == pytest.approx(direct_mw, rel=0.01)


def test_shadowed_links_are_never_interpolated():
    cells = city(0, 1000)
    shadowing = Shadowing(cells, sigma_db=cells.height_m, decorrelation_m=50, seed=0)
    assert not FormulaLinks(cells, tr36814(cells), effects=[shadowing]).is_smooth


@pytest.mark.parametrize("rules", [{"max_sites": 12}, {"target": 1.2}])
def test_adding_sites_on_windows_plans_as_well_and_ends_exact(monkeypatch, rules):
    size = {"side_m": 9000, "n_masts": 40, "n_options": 600, "users": (4000,)}
    problem, _ = deployment(0, "energy-efficiency", **size, **rules)
    whole = greedy(problem)
    monkeypatch.setattr(search, "_MOST_WHOLE_BLOCKS", 0)
    windowed = greedy(problem)
    exact = problem.evaluate(windowed.chosen)
    values, expected = (np.ravel([s.values for s in plan.steps]) for plan in (windowed, exact))
    assert (windowed.stop, len(windowed.steps)) == (whole.stop, len(whole.steps))
    assert values == pytest.approx(expected, rel=1e-4)
    assert values[-1] == pytest.approx(expected[-1], rel=1e-6)
    assert values[-1] == pytest.approx(whole.steps[-1].values[0], rel=1e-3)
