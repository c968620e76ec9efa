from types import SimpleNamespace

import numpy as np
import pytest

import geoplan
from geoplan.studies.deployment import equipment, extra_sites_percent, gap_percent
from geoplan.studies.son_town import son_town


def test_the_count_is_the_first_that_meets_the_target_and_the_watts_are_its_own():
    found = equipment(0, 33, (10,), antenna_gains=False)
    (_, count), (_, power_w) = found.values()
    assert power_w == pytest.approx(43 * count)

    goal = {"objective": "area-spectral-efficiency", "equipment": "new"}
    plans = [
        geoplan.deploy(**son_town(0, 33), deploy=goal | {"max_sites": n})
        for n in (count - 1, count)
    ]
    short, enough = (
        plan.after.area_spectral_efficiency / plan.before.area_spectral_efficiency for plan in plans
    )
    assert short < 1.1 <= enough


@pytest.mark.thorough
def test_macros_take_fewer_sites_but_more_power_than_micros():
    macros, micros = (
        [ours for _, ours in equipment(0, dbm, (10,), antenna_gains=False).values()]
        for dbm in (43, 30)
    )
    assert np.sign(np.subtract(macros, micros)).tolist() == [-1, 1]


@pytest.mark.parametrize("is_even", [True, False])
def test_greedy_finds_the_best_single_site(is_even):
    assert gap_percent(0, 1, 10, is_even=is_even) == pytest.approx(0, abs=1e-3)


@pytest.mark.thorough
def test_extra_sites_are_those_that_a_larger_best_set_drops(monkeypatch):
    best = {1: "a", 2: "bc", 3: "bcd"}

    def deploy(deploy, **_):
        return SimpleNamespace(deployment=SimpleNamespace(geometry=best[deploy["max_sites"]]))

    assert extra_sites_percent(0, 1, 10) == 0
    monkeypatch.setattr("geoplan.studies.deployment.deploy", deploy)
    assert extra_sites_percent(0, 3, 10) == pytest.approx(100 / 3)
