import numpy as np
import pytest

import geoplan
from geoplan.studies.coordination import default_power, power_by_rate
from geoplan.studies.experiment import Run
from geoplan.studies.kuang_town import kuang_town
from geoplan.studies.running_time import running_times

TOWN = kuang_town(0, n_picos=6, n_nodes=30)


def test_patterns_draw_less_and_carry_more_than_reuse_one():
    power_by_rate(run := Run(0), TOWN, (0.5, 1, 100))
    default_power(run, TOWN)
    names = [f"{name}, 30 points" for name in ("geoplan's default", "reweighted l1", "Reuse-1")]
    default_w, paper_w, baseline_w = (run[f"Power at 1 Mbit/s, {name}, W"] for name in names)
    assert default_w <= paper_w < baseline_w
    most_mbps, baseline_mbps = (run[f"Greatest rate, {name}, Mbit/s"] for name in names[1:])
    assert most_mbps > baseline_mbps > 1
    power_w = run.points["power"][names[1]]
    assert power_w[0.5] < power_w[1] == paper_w
    assert np.isnan(power_w[100])


def test_the_solvers_that_are_timed_find_one_optimum():
    running_times(run := Run(0), TOWN, sizes=[19])
    assert sum(name.startswith("Time") for name in run.values) == 3
    assert run["Greatest difference between the solvers' optima, %"] < 0.01


@pytest.mark.thorough
def test_more_points_and_larger_cells_lower_the_greatest_rate():
    (study,) = geoplan.reproduce("coordination", seeds=1)
    found = {finding.figure: finding.mean for finding in study.findings}
    usual, *others = (
        found[f"Greatest rate, reweighted l1, {n_nodes} points, Mbit/s{mark}"]
        for n_nodes, mark in ((50, ""), (150, ""), (50, " (fitted)"))
    )
    assert usual > max(others)
