import numpy as np

from geoplan.compute import fastmath


def each(function, *arrays):
    return np.array([function(*map(np.float32, row)) for row in zip(*arrays, strict=True)])


def test_log2():
    x = np.geomspace(1e-30, 1e30, 2001).astype(np.float32)
    np.testing.assert_allclose(each(fastmath.log2, x), np.log2(x.astype(float)), atol=1e-5)


def test_log2_keeps_its_digits_just_above_one():
    x = 1 + np.geomspace(1e-6, 0.4, 200).astype(np.float32)
    np.testing.assert_allclose(each(fastmath.log2, x), np.log2(x.astype(float)), rtol=1e-5)


def test_exp2():
    x = np.linspace(-110, 110, 2001).astype(np.float32)
    np.testing.assert_allclose(each(fastmath.exp2, x), 2 ** x.astype(float), rtol=1e-5)


def test_bearing_is_clockwise_from_north():
    angle_deg = np.linspace(-179.9, 180, 1441)
    east, north = 750 * np.sin(np.radians(angle_deg)), 750 * np.cos(np.radians(angle_deg))
    np.testing.assert_allclose(each(fastmath.bearing_deg, east, north), angle_deg, atol=1e-3)
