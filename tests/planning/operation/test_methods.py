import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoplan.planning.operation.holding import lengthened
from geoplan.planning.operation.schedule import Scheduler
from tests.sleep_cases import brute_force_w, sleep_case

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_brute_force_and_nothing_beats_it(seed):
    problem = sleep_case(seed, n_cells=7, n_pixels=16)
    scheduler, best_w = Scheduler(problem), brute_force_w(problem)
    exact = scheduler.schedule("exact")
    assert exact.power_w.sum() == pytest.approx(best_w, rel=1e-4)
    assert exact.lower_bound_w.sum() == pytest.approx(best_w, rel=1e-4)
    for method in ("local-search", "dcr", "least-used", "swes"):
        assert scheduler.schedule(method).power_w.sum() >= best_w * (1 - 1e-4)


def test_with_no_time_the_bound_still_holds():
    problem = sleep_case(1, n_cells=7, n_pixels=16, time_limit_s=0)
    schedule = Scheduler(problem).schedule("exact")
    assert 0 <= schedule.lower_bound_w.sum() < brute_force_w(problem)


@given(seeds)
def test_proposition_4_1(seed):
    """The loss that S-OFF1 sees is at most S-OFF2's, and no less than the whole network's."""
    district = Scheduler(sleep_case(seed, n_cells=8, n_pixels=16)).parts[0].district
    on = np.random.default_rng(seed).permutation(8) < 2 + seed % 7
    local = district.decrements(on, by_snr=False)
    assert (local[on] <= district.decrements(on, by_snr=True)[on] + 1e-6).all()
    for cell in np.flatnonzero(on):
        without = on & (np.arange(8) != cell)
        lost = district.mean_efficiency(on) - district.mean_efficiency(without)
        assert lost <= local[cell] + 1e-6


@given(st.lists(st.booleans(), min_size=4, max_size=16), st.integers(1, 4), st.integers(1, 4))
def test_lengthening_only_wakes_and_leaves_no_short_run(flags, least_on, least_off):
    on = lengthened(np.array(flags), least_on=least_on, least_off=least_off)
    assert (on >= flags).all()
    changes = np.flatnonzero(on != np.roll(on, 1))
    lengths = (np.roll(changes, -1) - changes) % len(on)
    assert (lengths >= np.where(on[changes], least_on, least_off)).all()
