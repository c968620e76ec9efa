from types import SimpleNamespace

import numpy as np
import pytest

import geoplan
from geoplan.studies.deployment import _PUBLISHED, against_exhaustive, equipment
from geoplan.studies.experiment import Run
from geoplan.studies.son_town import son_town


def test_the_candidates_are_the_corners_of_the_pixels():
    found = geoplan.candidates(**son_town(0, 30)).candidates.get_coordinates()
    assert len(found) == len(found.drop_duplicates()) == 49**2
    assert (found % 50 == 0).all(axis=None)


def test_the_count_is_the_first_that_meets_the_target_and_the_watts_are_its_own(monkeypatch):
    monkeypatch.setitem(_PUBLISHED[33], 2, (0, 0))
    equipment(run := Run(0), 33, (2,), antenna_gains=False)
    count, power_w = (round(value.ours) for value in run.values.values())
    assert power_w == 43 * count

    goal = {"objective": "area-spectral-efficiency", "equipment": "new"}
    plans = [
        geoplan.deploy(**son_town(0, 33), deploy=goal | {"max_sites": n})
        for n in (count - 1, count)
    ]
    short, enough = (
        plan.after.area_spectral_efficiency / plan.before.area_spectral_efficiency for plan in plans
    )
    assert short < 1.02 <= enough


@pytest.mark.thorough
def test_macros_take_fewer_sites_but_more_power_than_micros():
    run = Run(0)
    for dbm in (43, 30):
        equipment(run, dbm, (10,), antenna_gains=False)
    macros, micros = np.reshape([value.ours for value in run.values.values()], (2, 2))
    assert np.sign(np.subtract(macros, micros)).tolist() == [-1, 1]


@pytest.mark.parametrize("is_even", [True, False])
def test_greedy_finds_the_best_single_site(is_even):
    assert against_exhaustive(0, 1, 10, is_even=is_even) == pytest.approx((0, 0), abs=1e-3)


def test_extra_sites_are_those_that_a_larger_best_set_drops(monkeypatch):
    best = {1: "a", 2: "bc", 3: "bcd"}

    def deploy(deploy, **_):
        steps = [SimpleNamespace(gain=5 if "method" in deploy else 4)]
        sites = SimpleNamespace(geometry=best[deploy["max_sites"]])
        return SimpleNamespace(steps=steps, deployment=sites)

    monkeypatch.setattr("geoplan.studies.deployment.deploy", deploy)
    assert against_exhaustive(0, 3, 10, is_even=True) == pytest.approx((20, 100 / 3))
