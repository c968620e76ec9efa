import pytest

import geoplan
from geoplan.studies.example_town import least_cost, sleep, small_cells
from geoplan.studies.experiment import Run
from geoplan.workflows.demo import example_project

COARSE = {"area": {"pixel_m": 200}}


@pytest.mark.thorough
def test_small_cells_are_judged_by_coverage_on_equal_numbers():
    tables = COARSE | {"candidates": {"grid_m": 1000}, "deploy": {"max_sites": 1}}
    small_cells(run := Run(0), **tables)
    plan = geoplan.deploy(example_project(), **tables)
    for label, network in (("Today", plan.before), ("Small cells, Default", plan.after)):
        served = 100 * network.served_mbps / network.demand_mbps
        assert run[f"{label}: demand served, %"] == pytest.approx(served, abs=0.01)
    assert {run[f"Small cells, {name}: sites"] for name in ("Son's GDA", "Coskun")} == {1}


def test_the_saving_from_sleep_is_that_of_operate():
    tables = COARSE | {"demand": {"profile": [0.2, 1]}}
    sleep(run := Run(0), {"Rule": "threshold"}, **tables)
    found = geoplan.operate(example_project(), **tables, operate={"method": "threshold"})
    assert run["Sleep, Rule: energy saved, %"] == pytest.approx(100 * found.saving)
    assert found.saving > 0


@pytest.mark.thorough
def test_a_plan_that_ignores_interference_carries_less_than_it_claims():
    least_cost(run := Run(0), area={"pixel_m": 100}, candidates={"grid_m": 400})
    claimed, served = (
        {name: run[f"Least cost, {name}: demand served{how}, %"] for name in ("Default", "Zhao")}
        for how in (" in its own model", "")
    )
    assert served["Default"] == pytest.approx(claimed["Default"], abs=0.01)
    assert served["Zhao"] < min(claimed["Zhao"], served["Default"])
