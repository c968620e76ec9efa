"""Patterns under the network's own association: only muting may change a figure."""

import numpy as np
import pytest

import geoplan
from geoplan.io.project.file import load_project
from geoplan.planning.coordination.judged.frame import N_SLOTS, framed
from geoplan.planning.coordination.judged.schedule import coordinated_schedule
from geoplan.planning.deadline import Deadline
from geoplan.planning.operation.network.schedule import NetworkScheduler
from geoplan.radio.links import received_at_mw
from geoplan.scene.scene import Scene
from geoplan.workflows.operate.setup import sleep_problem
from tests.sleep_oracle import small_project


def scheduler_of(project):
    scene = Scene.read(load_project(None, project))
    return NetworkScheduler(sleep_problem(scene, scene.profile))


@pytest.mark.parametrize("radio", [{}, {"interference": "full", "carriers": "strongest"}])
def test_a_frame_that_mutes_nothing_gives_the_judges_own_figures(radio):
    project = small_project(3, [(806, 1815, 1825)], 2, margin=True, profile=[1]) | {"radio": radio}
    project["demand"]["users"] *= 3
    (judge,) = scheduler_of(project).judges
    plain = judge.outcome(np.arange(len(judge.all_on.on)) != 4)
    found = framed(judge, plain, np.tile(plain.on, (N_SLOTS, 1)))
    ours, theirs = found.outcome.network, plain.network
    assert ours.overloaded_cells == theirs.overloaded_cells > 0
    assert (ours.served_mbps, ours.drawn_w, ours.throughput_mbps.p5) == pytest.approx(
        (theirs.served_mbps, theirs.drawn_w, theirs.throughput_mbps.p5), rel=5e-4
    )
    assert found.load == pytest.approx(plain.load, abs=2e-3)
    assert found.outcome.flows.mbps == pytest.approx(plain.flows.mbps, abs=1e-3)


@pytest.mark.parametrize("interference", ["load", "full"])
def test_cells_that_take_turns_against_a_hand_calculation(interference):
    project = small_project(0, [[1815]], profile=[1])
    project["demand"] |= {"users": 6, "indoor_share": 0}
    project["radio"] = {"interference": interference, "mimo": "1x2", "idle_activity": 0.2}
    (judge,) = scheduler_of(project).judges
    is_open = np.eye(3, dtype=bool)[[0, 0, 1, 2]]
    found = framed(judge, judge.all_on, is_open)

    field, peopled = judge.problem.all_on, np.flatnonzero(judge.demand.users)
    power_mw = received_at_mw(field.links, np.arange(3), *field.points.at(peopled)).astype(float)
    signal_mw, noise_mw = power_mw.max(axis=0), 10 ** ((-174 + 9) / 10) * 18e6
    sinr = signal_mw / (0.2 * (power_mw.sum(axis=0) - signal_mw) + noise_mw)
    rate_mbps = 18 * np.minimum(0.6 * np.log2(1 + sinr), 4.4)
    load = np.bincount(power_mw.argmax(axis=0), judge.demand.users.ravel()[peopled] / rate_mbps)
    assert found.load == pytest.approx(load, rel=1e-3)
    assert found.outcome.load == pytest.approx(load * [2, 4, 4], rel=1e-3)
    assert found.outcome.network.served_mbps == pytest.approx(6, rel=1e-5)


@pytest.mark.parametrize("method", ["patterns", "reuse-1"])
def test_a_method_puts_needless_cells_to_sleep_unless_time_is_up(method):
    project = small_project(0, [(806, 1815)], 1, profile=[0.05])
    project["demand"]["indoor_share"] = 0
    scheduler = scheduler_of(project)
    (judge,), start = scheduler.judges, scheduler.schedule("all-on")
    found, late = (
        coordinated_schedule(scheduler.sample, [judge], start, method, deadline)
        for deadline in (Deadline(), Deadline(0))
    )
    assert not found.on.all()
    assert judge.keeps_rules(judge.outcome(found.on[0]))
    assert found.power_w.sum() < 0.95 * start.power_w.sum()
    assert late.coordination[0].is_plain
    assert (late.power_w == start.power_w).all()


def test_the_papers_method_gains_by_muting_where_cells_always_send():
    project = small_project(0, [(806, 1815)], profile=[0.4]) | {"radio": {"interference": "full"}}
    scheduler = scheduler_of(project)
    found, plain = scheduler.schedule("reweighted-l1"), scheduler.schedule("auto")
    assert found.coordination[0].clusters
    assert found.power_w.sum() < 0.99 * plain.power_w.sum()
    assert found.flows[0].mbps.sum() == pytest.approx(plain.flows[0].mbps.sum())


def test_a_step_is_better_than_plain_sleep_or_is_plain_sleep_and_says_so():
    project = small_project(1, [(806, 1815)] * 2, profile=(1, 0), method="patterns")
    result, plain = geoplan.operate(**project), geoplan.operate(**project | {"operate": {}})
    busy, night = result.steps
    assert night == plain.steps[1]
    assert busy.served_mbps >= plain.steps[0].served_mbps * (1 - 1e-6)
    assert busy.power_w < 0.995 * plain.steps[0].power_w
    assert busy.network.throughput_mbps.p5 >= 2
    assert [step.plain for step in result.coordination.steps] == [False, True]
    assert result.coordination.savings[0].baseline_kwh == pytest.approx(plain.scheduled_kwh)
    assert "beats plain sleep at 1 of 2 steps, and is plain sleep at the other 1" in result.headline
    assert any(f"reproduce 1 of 2 steps: {busy.label}." in text for text in result.warnings)

    # No cell carries more than the slots that patterns.csv gives it can hold.
    rows = result.schedule.query("step == 0").set_index("cell_id")
    share = result.patterns.groupby("cell_id").spectrum_share.sum()
    assert share.min() < 1
    assert (rows.load[share.index] <= 0.9 * share).all()
    assert result.association.query("step == 0").rate_mbps.sum() == pytest.approx(busy.served_mbps)
