import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoplan.model.units import percent


@given(st.integers(2, 10**9), st.integers(0, 1))
def test_one_of_many_is_not_nothing_and_the_rest_are_not_all(count, digits):
    one, rest = (float(percent(n / count, digits, is_exact=True)[:-1]) for n in (1, count - 1))
    assert 0 < one == pytest.approx(100 / count, rel=1)
    assert 100 > rest == pytest.approx(100 - 100 / count, abs=0.5)


def test_rounding_noise_and_signs():
    assert [percent(share) for share in (-1e-9, 1 + 1e-9, 1.0002)] == ["0.0%", "100.0%", "100.0%"]
    assert [percent(share, signed=True) for share in (-3e-4, 0.1)] == ["-0.03%", "+10.0%"]
