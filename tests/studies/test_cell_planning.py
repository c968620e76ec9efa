import pytest

import geoplan
from geoplan.studies import cell_planning
from geoplan.studies.experiment import Run


def test_cheaper_small_cells_save_more_and_greedy_never_beats_the_optimum():
    cell_planning.greedy_savings(run := Run(0))
    cell_planning.against_optimum(run)
    dear, cheap = (run[f"Cost saved at ratio {ratio}, optimum, %"] for ratio in (0.1, 0.01))
    assert 0 < dear < cheap < 100

    alone, mixed = (
        1 + run[f"Greedy above the optimum, {case}, %"] / 100
        for case in ("macros alone", "ratio 0.1")
    )
    assert min(alone, mixed) >= 1 - 1e-9
    greedy = run["Cost saved at ratio 0.1, greedy, %"]
    assert 100 - greedy == pytest.approx((100 - dear) * mixed / alone)


def test_cost_rises_with_the_years():
    cell_planning.cost_by_years(run := Run(0), (1, 10))
    # A year's operation costs 1.6 to 2.5, and building 8 to 12.
    assert all(2 < cost[10] / cost[1] < 3.5 for cost in run.points["cost"].values())


def test_the_weighted_barrier_takes_fewer_steps():
    cell_planning.newton_steps(run := Run(0), [1])
    assert run["Newton steps, weighted"] < run["Newton steps, Algorithm 1"]


@pytest.mark.thorough
def test_dearer_small_cells_save_less_energy():
    (study,) = geoplan.reproduce("cell-planning", seeds=2)
    found = {finding.figure: finding.mean for finding in study.findings}
    cheap, dear = (found[f"Energy saved at ratio {ratio}, 20 MHz, %"] for ratio in (0.01, 0.4))
    assert cheap > dear
