from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan.io.project.settings import Settings
from geoplan.planning.deployment import search
from geoplan.planning.deployment.greedy import greedy
from geoplan.propagation.pathloss import tr36814
from geoplan.propagation.shadowing import Shadowing
from geoplan.radio import field
from geoplan.radio.farfield.descent import split_far
from geoplan.radio.farfield.smooth import SmoothRule
from geoplan.radio.links import FormulaLinks
from geoplan.radio.model import RadioModel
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
    rule = SmoothRule(whole._sources, whole.spectrum.carrier, False)
    pairs, far_mw = split_far(whole.links, pixels.points, every, rule)
    assert pairs.count.mean() < len(cells) / 4
    far = np.setdiff1d(every, pairs.between(7, 8, every, np.arange(8))[0])
    direct_mw = whole.links.received_mw(pixels.points, far, np.full(len(far), 7)).sum(axis=0)
    assert far_mw[:, 7].sum(axis=0) == pytest.approx(direct_mw, rel=0.01)


class Counted(FormulaLinks):
    n_pairs = 0

    def received_mw(self, points, cells, blocks):
        self.n_pairs += len(cells)
        return super().received_mw(points, cells, blocks)


def shadowed(cells, pixels, seed, **model):
    sigma_db = np.where(cells.is_small, 10.0, 8.0)
    shadowing = Shadowing(cells, sigma_db=sigma_db, decorrelation_m=50, seed=seed)
    links = Counted(cells, tr36814(cells), effects=[shadowing])
    return field.SignalField(links, pixels.points, RadioModel(**model), np.arange(len(cells)))


@settings(max_examples=4)
@given(st.integers(0, 999), st.sampled_from(["full", "load"]))
def test_shadowed_sinr_stays_within_half_a_decibel_and_keeps_its_mean(seed, interference):
    cells, pixels = city(seed, 6000), disc(6000)
    coarse, exact = (
        shadowed(cells, pixels, seed, far_field=choice, interference=interference)
        for choice in ("all", "none")
    )
    apart_db = sinr_db(coarse) - sinr_db(exact)
    assert 0 < np.quantile(abs(apart_db), 0.99) < 0.5
    assert abs(apart_db.mean()) < 0.05  # no interference is dropped
    assert (server(coarse) == server(exact)).mean() > 0.999
    assert coarse.links.n_pairs < 0.6 * exact.links.n_pairs


def test_format_1_computes_every_shadowed_pair():
    cells, pixels = city(0, 6000), disc(6000)
    found = shadowed(cells, pixels, 0, far_field=Settings(sites="s.csv").radio.far_field)
    assert (sinr_db(found) == sinr_db(shadowed(cells, pixels, 0, far_field="none"))).all()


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
