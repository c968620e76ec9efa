import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from geoplan.model.grid import Grid, Pixels


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 99))
def test_blocks_keep_every_pixel_and_its_place(n_rows, n_cols, seed):
    inside = np.random.default_rng(seed).random((n_rows, n_cols)) < 0.05
    inside[-1, -1] = True
    pixels = Pixels(Grid(500_000, 200_000, 25, n_rows, n_cols), inside)
    row, col = np.indices(inside.shape)
    x_m, y_m = (pixels.unpack(v, outside=0) for v in pixels.points.positions_m())
    assert (x_m == np.where(inside, 500_012.5 + 25 * col, 0)).all()
    assert (y_m == np.where(inside, 199_987.5 - 25 * row, 0)).all()
    assert (pixels.unpack(pixels.pack(x_m), outside=0) == x_m).all()
