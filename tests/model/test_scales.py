import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from geoplan.model.scales import RAMPS, Scale


@pytest.mark.parametrize("name", RAMPS)
def test_the_ramps_follow_matplotlibs(name):
    ours = [to_rgb(colour) for colour in Scale("", range(7), name).colours]
    np.testing.assert_allclose(ours, colormaps[name](np.linspace(0.1, 1, 8))[:, :3], atol=0.04)
