"""Sleep under the network's own association: `coverage` must bear out every figure and rule."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoplan
from geoplan.model.traffic import TrafficProfile
from geoplan.workflows.operate.layers import coverage_layer, top_carriers
from geoplan.workflows.operate.windows import window_table
from tests.sleep_oracle import least_w, site, small_project

METHODS = ["exact", "dcr", "least-used", "centralised", "s-off1", "s-off2", "swes", "threshold"]
THREE_BANDS = (806, 1815, 2650)


def covered_at(project, result, step):
    """Return `coverage` of the cells that are on at a step, under that step's demand."""
    demand = {"users": project["demand"]["users"] * result.steps[step].level, "rate_mbps": 1}
    return geoplan.coverage(
        sites=result.cells_at(step), area=project["area"], demand=demand, format=2
    )


@pytest.mark.parametrize("masts", [[THREE_BANDS], [THREE_BANDS] * 4], ids=["small", "large"])
def test_coverage_gives_each_steps_figures_and_finds_the_rules_kept(masts):
    project = small_project(3, masts, 2, margin=True, profile=(1, 0.2), min_throughput_mbps=5)
    result = geoplan.operate(**project)
    assert result.saving > 0.05
    for step in result.steps:
        found, all_on = covered_at(project, result, step.step), step.always_on_network
        rows = result.schedule[result.schedule.step == step.step].set_index("cell_id")
        cells, awake = found.cells.set_index("cell_id"), rows.index[rows.on == 1]
        assert found.network.served_mbps == pytest.approx(step.served_mbps, rel=2e-3)
        np.testing.assert_allclose(cells.drawn_w[awake], rows.power_w[awake], rtol=2e-3)
        full_w = result.cells.set_index("cell_id").max_power_w[rows.index[rows.on == 0]]
        assert step.power_w == pytest.approx(cells.drawn_w[awake].sum() + full_w.sum() / 4, 2e-3)

        assert found.network.served_mbps >= 0.999 * all_on.served_mbps
        assert found.network.covered >= 0.99 * all_on.covered
        least_mbps = min(5, 0.95 * all_on.throughput_mbps.p5)
        assert found.network.throughput_mbps.p5 >= 0.99 * least_mbps
        assert set(result.cells.query("frequency_mhz == 806 or ~in_area").cell_id) <= {*cells.index}
    whole = geoplan.coverage(**{k: v for k, v in project.items() if k != "operate"}).network
    assert (whole.served_mbps, whole.drawn_w) == pytest.approx(
        (result.steps[0].always_on_mbps, result.steps[0].always_on_w), rel=1e-3
    )


def test_the_default_is_as_good_as_brute_force_and_no_method_is_better():
    project = small_project(1, [(806, 1815)], 2, profile=(1, 0.2), compare=METHODS)
    result, best_kwh = geoplan.operate(**project), least_w(project).sum() * 12 / 1000
    assert result.scheduled_kwh == pytest.approx(best_kwh, rel=0.01)
    assert [method.method for method in result.methods] == ["local-search", *METHODS]
    for method in result.methods:
        assert 0.999 * best_kwh <= method.scheduled_kwh < result.always_on_kwh
        assert method.served_share >= 0.999
    assert result.lower_bound_kwh is None


def test_the_rule_of_thumb_takes_top_carriers_below_its_threshold():
    project = small_project(5, [THREE_BANDS], profile=(1, 0.1), method="threshold")
    project["demand"]["users"] *= 2
    result, all_on = (
        geoplan.operate(**project | own) for own in ({}, {"operate": {"method": "all-on"}})
    )
    is_light = all_on.schedule.load < result.methods[0].threshold
    expected = is_light & all_on.schedule.cell_id.str.contains("2650")
    assert expected.any()
    assert (result.schedule.on == 0).tolist() == expected.tolist()
    with pytest.raises(geoplan.InputError, match='needs association = "network"'):
        geoplan.operate(**project | {"format": 1})


def test_a_higher_floor_keeps_more_on_and_the_coverage_layer_may_be_freed():
    def n_on(**operate):
        project = small_project(
            2, [(806, 1815)] * 2, profile=(1, 0), method="least-used", **operate
        )
        return geoplan.operate(**project).steps[1].cells_on

    assert n_on(coverage_layer=False) < n_on() == 6 < n_on(min_throughput_mbps=500)


def test_a_masts_layers_are_found_though_each_band_has_its_own_site_name():
    rng = np.random.default_rng(0)
    mast, alone = site(rng, "a", 0, 0, THREE_BANDS), site(rng, "b", 500, 0, [806])
    cells = pd.concat([mast.assign(site_id=mast.frequency_mhz), alone]).assign(antenna="sector")
    assert coverage_layer(cells).tolist() == [True] * 3 + [False] * 9
    assert top_carriers(cells).tolist() == [False] * 6 + [True] * 3 + [False] * 3


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from([1, 7]), st.data())
def test_windows_give_the_schedule_back(n_days, data):
    kinds = data.draw(
        st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=2, max_size=2)
    )
    on = np.array([kinds[data.draw(st.sampled_from([n > 4] * 5 + [0]))] for n in range(n_days)])
    days = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"] if n_days == 7 else [""]
    labels = [f"{day} {hour:02}:00".strip() for day in days for hour in (0, 6, 12, 18)]
    table = window_table(on.reshape(-1, 1), TrafficProfile(on.ravel(), 6, labels), pd.Series(["a"]))

    rows_of = {"daily": [0], "weekday": range(5), "weekend": [5, 6]}
    asleep = np.zeros(on.shape, int)
    for window in table.itertuples():
        start, end = int(window.sleep_from[:2]) // 6, int(window.wake_at[:2]) // 6
        steps = np.arange(start, end if end > start else end + 4) % 4
        asleep[np.ix_(rows_of.get(window.day) or [days.index(window.day)], steps)] += 1
    assert asleep.tolist() == (~on).astype(int).tolist()
    if n_days == 7 and (on[:5] == on[0]).all() and (on[5] == on[6]).all():
        assert set(table.day) <= {"weekday", "weekend"}


def test_a_network_that_serves_nobody_is_still_reported(tmp_path):
    project = small_project(0, [(806, 1815)], profile=(1, 0.5)) | {"radio": {"min_rsrp_dbm": -20}}
    for ask in (geoplan.coverage, geoplan.operate):
        ask(**project).save(tmp_path, overwrite=True)
        assert (tmp_path / "report.html").stat().st_size > 0
