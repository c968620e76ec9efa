import numpy as np
import pytest

from geoplan.studies import layouts
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.switching import built_out, power_percent, savings


@pytest.fixture(scope="module")
def town():
    return built_out(0, 30, 1.01)


def test_only_cells_in_the_observed_square_sleep_and_count(town):
    cells = town.all_on.links.cells
    is_inside = layouts.is_within(np.column_stack([cells.x_m, cells.y_m]) - layouts.ORIGIN_M, 2500)
    assert is_inside[:17].sum() == 6
    assert np.array_equal(town.unit >= 0, is_inside)
    # The macros outside meet a low target alone.
    low = np.array([0.01])
    assert [power_percent(town, low, method).item() for method in ("all-on", "s-off1")] == [100, 0]


def test_switching_saves_more_at_the_weekend(town):
    savings(run := Run(0), town, 30, ["s-off1"])
    weekday, weekend = (run[f"Saving, {day}, 30 dBm, s-off1, %"] for day in ("weekday", "weekend"))
    assert 0 < weekday < weekend


@pytest.mark.thorough
def test_the_weekday_saving_is_near_the_papers():
    def measure(run):
        savings(run, built_out(run.seed, 30, 1.15), 30, ["centralised"])

    weekday, _ = Experiment("", measure, 3, []).run("", None).findings
    assert weekday.mean == pytest.approx(float(weekday.paper), abs=8)
