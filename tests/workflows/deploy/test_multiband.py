"""`deploy` on an operator's network."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.workflows.deploy import run
from tests import networks

PATTERN = "\n".join(
    ["NAME panel", "GAIN 15 dBi", "HORIZONTAL 360"]
    + [f"{n} {min(12 * (min(n, 360 - n) / 65) ** 2, 25):.2f}" for n in range(360)]
    + ["VERTICAL 360"]
    + [f"{n} {min(12 * (min(n, 360 - n) / 9) ** 2, 20):.2f}" for n in range(360)]
)


def town(seed, users=500, **deploy):
    """Return three bands on five masts, some of them outside the area, and 60 lamp posts."""
    rng = np.random.default_rng(seed)
    masts = networks.masts(rng, 5, 2000)
    cells = pd.concat(
        [
            networks.on_carriers(masts, (796, 10), (1842.5, 10)),
            networks.on_carriers(masts[:6], (2662, 20)),
        ],
        ignore_index=True,
    )
    return networks.project(
        cells,
        demand={"file": networks.hot_spots(rng, 1600), "users": users, "rate_mbps": 1},
        candidates={"feasible": [networks.hot_spots(rng, 1600, 60)]},
        deploy={"equipment": ["micro-5w"], "max_sites": 5} | deploy,
    )


def figures(network):
    return pd.json_normalize(asdict(network)).iloc[0].to_dict()


@pytest.mark.parametrize(
    ("deploy", "radio"),
    [
        ({}, {}),
        ({"equipment": ["nr-micro-5w"], "bias_db": 3}, {"shadowing": True}),
        ({"equipment": ["macro-20w"], "max_sites": 2}, {"model": "cost231-hata"}),
        pytest.param(
            {"spectrum": "split", "objective": "user-rate"},
            {"outside_load": 0.4},
            marks=pytest.mark.thorough,
        ),
        ({}, "pattern"),
    ],
)
def test_coverage_of_the_planned_network_gives_the_plan_s_figures(deploy, radio, tmp_path):
    tables = town(1, **deploy)
    if radio == "pattern":
        (tmp_path / "panel.msi").write_text(PATTERN)
        tables["sites"].assign(antenna="panel.msi").to_csv(tmp_path / "cells.csv", index=False)
        tables["sites"], radio = tmp_path / "cells.csv", {}
    plan = geoplan.deploy(**tables, radio=radio)
    plan.save(tmp_path / "plan", report=False)
    again = geoplan.coverage(**tables | {"sites": tmp_path / "plan/network.csv"}, radio=radio)
    assert len(plan.steps) > 1
    assert not plan.cells["in_area"].all()
    print(again.network.served_mbps / plan.after.served_mbps - 1)
    assert again.network.served_mbps == pytest.approx(plan.after.served_mbps, rel=0.002)
    assert figures(again.network) == pytest.approx(figures(plan.after), rel=0.005, abs=0.02)
    today = geoplan.coverage(**tables, radio=radio).network
    assert figures(plan.before) == pytest.approx(figures(today), rel=1e-4)


@pytest.mark.parametrize(
    ("seed", "users", "deploy"),
    [
        (4, 500, {}),
        pytest.param(0, 900, {"equipment": ["nr-micro-5w"]}, marks=pytest.mark.thorough),
        (2, 150, {"objective": "user-rate"}),
        pytest.param(4, 500, {"spectrum": "split"}, marks=pytest.mark.thorough),
    ],
)
def test_the_search_keeps_the_gain_of_solving_every_candidate(seed, users, deploy, monkeypatch):
    problems = []
    monkeypatch.setattr(
        run, "greedy", lambda p, fast=run.greedy, **how: problems.append(p) or fast(p, **how)
    )
    plan = geoplan.deploy(**town(seed, users, **deploy))
    problem, chosen = problems[0], []
    for _ in range(5):
        left = [n for n in range(len(problem.options)) if n not in chosen]
        chosen.append(max(left, key=lambda n: problem.built([*chosen, n]).values[0]))
    most = problem.built(chosen).values[0] - problem.values[0]
    gain = sum(step.gain for step in plan.steps)
    print(gain / most)
    assert gain >= 0.99 * most > 0


@pytest.mark.parametrize(("users", "objective"), [(40, "user-rate"), (900, "served-traffic")])
def test_auto_chooses_by_the_traffic_lost_and_says_so(users, objective):
    plan = geoplan.deploy(**town(0, users, max_sites=2))
    assert plan.objective == objective
    assert any(objective in text for text in plan.assumptions)
    measure = plan.summary()["measure"]
    gain = getattr(plan.after, measure) - getattr(plan.before, measure)
    assert gain == pytest.approx(sum(step.gain for step in plan.steps), rel=0.01)


def test_the_coverage_objective_reaches_users_who_have_no_service():
    tables = town(0, 100) | {"radio": {"min_rsrp_dbm": -100}}
    plans = {
        name: geoplan.deploy(**tables | {"deploy": tables["deploy"] | {"objective": name}})
        for name in ("coverage", "area-spectral-efficiency")
    }
    best, other = (plan.after.covered for plan in plans.values())
    assert plans["coverage"].before.covered + 0.05 < best
    assert plans["coverage"].before.covered <= other < best


@pytest.mark.thorough
def test_planned_cells_do_not_widen_a_project_with_no_area(tmp_path):
    tables = town(1, 900) | {"area": {"pixel_m": 50}, "candidates": {"grid_m": 250}}
    gsm = tables["sites"][:1].assign(technology="GSM", site_id="far", x=networks.X_M + 3000)
    tables |= {"sites": pd.concat([tables["sites"], gsm]), "demand": {"users": 2000}}
    plan = geoplan.deploy(**tables)
    plan.save(tmp_path, report=False)
    again = geoplan.coverage(**tables | {"sites": tmp_path / "network.csv"})
    assert again.network.served_mbps == pytest.approx(plan.after.served_mbps, rel=0.002)


def test_a_round_frequency_is_the_network_s_carrier_and_gigahertz_are_refused():
    plan = geoplan.deploy(**town(0, frequency_mhz=1842, max_sites=1))
    assert plan.deployment["frequency_mhz"].tolist() == [1842.5]
    assert not any("No existing cell" in text for text in plan.warnings)
    with pytest.raises(geoplan.InputError, match=r"deploy\.frequency_mhz.*Write it in MHz"):
        geoplan.deploy(**town(0, frequency_mhz=3.5))


def test_questions_on_the_one_carrier_model_say_so_in_their_headline():
    tables = town(0, 20) | {"operate": {"method": "all-on", "association": "least-power"}}
    assert "one-carrier model" in geoplan.operate(**tables).headline
    assert "one-carrier model" not in geoplan.operate(**tables | {"format": 1}).headline
