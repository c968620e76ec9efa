from dataclasses import replace

import numpy as np
import pytest

import geoplan
from geoplan.planning.operation.schedule import Scheduler
from geoplan.studies.dcr_town import hot_spot, penalised
from geoplan.studies.load_balancing import service


@pytest.fixture(scope="module")
def town():
    return hot_spot(0.9)


def test_the_penalty_holds_the_hot_spot_near_its_threshold(town):
    plain, steered = (Scheduler(p).schedule("all-on").load[0] for p in (town, penalised(town, 0.7)))
    assert plain[0] == pytest.approx(0.9)
    assert 0.7 <= steered[0] < 0.75
    assert (steered[1:] > plain[1:]).all()


def test_the_penalty_buys_delay_with_power(town):
    plain, steered = service(town), service(penalised(town, 0.7))
    assert np.sign(np.subtract(steered, plain)).tolist() == [1, -1, -1]


def test_a_file_takes_ten_times_as_long_at_load_nine_tenths_as_in_an_idle_cell(town):
    idle = replace(town, levels=town.levels * 1e-4)
    schedule = Scheduler(idle).schedule("all-on")
    flows = schedule.flows[0]
    rate_mbps = flows.mbps[flows.cell == 0].sum() / schedule.load[0, 0]
    assert service(town).worst_s == pytest.approx(10 * 0.8 / rate_mbps)


@pytest.mark.thorough
def test_reconfiguration_saves_more_at_low_load_and_with_more_static_power():
    (study,) = geoplan.reproduce("reconfiguration", seeds=1)
    found = {finding.figure: finding.mean for finding in study.findings}
    by_static = [found[f"Saving at load 0.1, q = {q}, %"] for q in (0, 0.5, 1)]
    assert by_static == sorted(by_static)
    assert found["Saving at load 0.95, even traffic, %"] < by_static[1]
