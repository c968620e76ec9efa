import numpy as np
import pytest

from geoplan.model.units import to_db
from geoplan.propagation.pathloss import tr36814
from geoplan.propagation.shadowing import Shadowing
from geoplan.radio.links import FormulaLinks, received_at_mw
from tests.scenes import masts, places

CELLS = masts(np.random.default_rng(0), 2, 5000)
X_M, Y_M = places(np.random.default_rng(1), 20_000, 5000)


def shadow_db(cells=CELLS, x_m=X_M, y_m=Y_M, seed=0):
    shadowing = Shadowing(cells, sigma_db=np.full(len(cells), 8.0), decorrelation_m=50, seed=seed)
    clear, shaded = (
        received_at_mw(
            FormulaLinks(cells, tr36814(cells), effects=[s] if s else []),
            np.arange(len(cells)),
            x_m,
            y_m,
        )
        for s in (None, shadowing)
    )
    return to_db(clear / shaded)


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def test_it_has_the_stated_deviation_and_correlations():
    here = shadow_db()
    assert here.mean() == pytest.approx(0, abs=0.5)
    assert here.std() == pytest.approx(8, abs=0.3)
    assert correlation(here[0], here[1]) > 0.999  # sectors of one mast
    assert correlation(here[0], here[3]) == pytest.approx(0.5, abs=0.05)
    assert correlation(here[0], shadow_db(x_m=X_M + 50)[0]) == pytest.approx(1 / np.e, abs=0.05)


def test_it_depends_on_the_seed_and_not_on_order():
    here, cells, points = shadow_db(), np.array([4, 0]), np.arange(999, 0, -7)
    shuffled = shadow_db(CELLS.take(cells), X_M[points], Y_M[points])
    np.testing.assert_allclose(shuffled, here[cells][:, points], atol=1e-3)
    assert abs(correlation(here[0], shadow_db(seed=1)[0])) < 0.05
