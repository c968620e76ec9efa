import pytest

import geoplan


def test_cheaper_small_cells_save_more_and_greedy_never_beats_the_optimum():
    (study,) = geoplan.reproduce("cell-planning", seeds=1)
    found = {finding.figure: finding.mean for finding in study.findings}
    dear, cheap = (found[f"Cost saved at ratio {ratio}, optimum, %"] for ratio in (0.1, 0.01))
    assert 0 < dear < cheap < 100

    alone, mixed = (
        1 + found[f"Greedy above the optimum, {case}, %"] / 100
        for case in ("macros alone", "ratio 0.1")
    )
    assert min(alone, mixed) >= 1 - 1e-9
    greedy = found["Cost saved at ratio 0.1, greedy, %"]
    assert 100 - greedy == pytest.approx((100 - dear) * mixed / alone)
    assert found["Newton steps, weighted"] < found["Newton steps, Algorithm 1"]
