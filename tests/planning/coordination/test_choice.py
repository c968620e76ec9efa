import numpy as np
import pytest

from geoplan.planning.coordination.choice import better_steps
from geoplan.planning.operation.holding import lengthened
from geoplan.planning.operation.problem import Rules


@pytest.mark.parametrize("least", [1, 2, 3])
def test_minimum_times_change_no_plain_step_and_spoil_no_gain(least):
    rng, n_taken = np.random.default_rng(least), 0
    rules, hold = (
        Rules(least_on_steps=least, least_off_steps=2),
        {"least_on": least, "least_off": 2},
    )
    for _ in range(100):
        plain = lengthened(rng.random((8, 3)) < 0.4, **hold)
        proposed = plain ^ (rng.random((8, 3)) < np.where(plain, 0.4, 0.1))
        may_be_on, most = proposed | (rng.random((8, 3)) < 0.5), rng.integers(0, 4, 8)
        taken, on = better_steps(
            plain, proposed, may_be_on, lambda n, own, most=most: own.sum() < most[n], rules
        )
        assert (lengthened(on, **hold) == on).all()
        assert (on == plain)[~taken].all()
        assert ((proposed <= on) & (on <= may_be_on | plain))[taken].all()
        assert (on.sum(axis=1) < most)[taken].all()
        n_taken += taken.sum()
    assert n_taken > 50
