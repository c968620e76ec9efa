import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoplan
from geoplan.io.sites.antenna_files import read_antenna_file
from geoplan.propagation.measured_antennas import sphere_db

ANGLES = np.arange(360)


def off(angle_deg):
    return (angle_deg + 180) % 360 - 180


def msi(horizontal_db, vertical_db, gain="GAIN 15 dBd", gap=" "):
    cuts = {"HORIZONTAL": horizontal_db, "VERTICAL": vertical_db}
    lines = ["NAME test", gain, "TILT ELECTRICAL"]
    for name, cut in cuts.items():
        lines += [f"{name}{gap}360", *(f"{a}{gap}{v:.2f}" for a, v in enumerate(cut))]
    return "\n".join(lines) + "\n"


def panel(tilt_deg=0):
    """Return cuts with parabolic beams, 65 by 10 degrees."""
    return (
        np.minimum(12 * (off(ANGLES) / 65) ** 2, 30),
        np.minimum(12 * (off(ANGLES - tilt_deg) / 10) ** 2, 30),
    )


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.msi").write_text(text, encoding=encoding)
    return read_antenna_file(tmp_path / "a.msi")


@pytest.mark.parametrize(
    ("gain", "dbi"),
    [("GAIN 15 dBd", 17.15), ("GAIN\t15", 17.15), ("gain 15,5dBi", 15.5), ("GAIN (dBi) 9", 9)],
)
def test_gain_units(tmp_path, gain, dbi):
    assert read(tmp_path, msi(*panel(), gain)).gain_dbi == pytest.approx(dbi)


@pytest.mark.parametrize(("sign", "offset_db"), [(1, 0), (1, 3), (-1, 0)])
def test_cuts_come_out_as_losses_below_the_peak(tmp_path, sign, offset_db):
    text = msi(*(sign * cut + offset_db for cut in panel(4)), gap="\t").replace("\n", "\r\n")
    pattern = read(tmp_path, text, "utf-16")
    assert pattern.horizontal_db == pytest.approx(panel()[0], abs=0.011)
    assert pattern.electrical_tilt_deg == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.split("VERTICAL")[0], "no VERTICAL cut"),
        (lambda text: text.split("\n350 12.00")[0], "promises 360 values"),
        (lambda text: text.replace("\n7 0.14", "\n7 n/a"), "line 12"),
        (lambda text: text.replace("15 dBd", "high"), "line 2"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, change, message):
    with pytest.raises(geoplan.InputError, match=message):
        read(tmp_path, change(msi(*panel())))


@given(st.integers(0, 999), st.integers(0, 6000), st.text(max_size=6))
def test_a_pattern_round_trips_and_damage_is_refused_or_finite(tmp_path_factory, seed, at, junk):
    cuts, folder = (
        np.random.default_rng(seed).uniform(0, 40, (2, 360)),
        tmp_path_factory.mktemp("a"),
    )
    text = msi(*(cuts - cuts.min()))
    assert read(folder, text).vertical_db == pytest.approx(cuts[1] - cuts.min(), abs=0.006)
    try:
        pattern = read(folder, text[:at] + junk + text[at + 3 :])
    except geoplan.InputError:
        return
    assert np.isfinite([pattern.horizontal_db, pattern.vertical_db]).all()


@pytest.mark.parametrize(
    ("name", "gain_dbi", "tilt_deg"),
    [
        ("B800A065-18-0E.pln", 15.75, 0),
        ("B800A065-18-4E.pln", 15.75, 4),
        ("SV460-SF2SNM_0920_00T.msi", 17.15, 0),
        ("LTE-L_1960MHz_P1.txt", 3.43, None),
    ],
)
def test_manufacturers_files(real_data, name, gain_dbi, tilt_deg):
    pattern = read_antenna_file(real_data / "antennas" / name)
    assert pattern.gain_dbi == pytest.approx(gain_dbi)
    assert min(pattern.horizontal_db.min(), pattern.vertical_db.min()) == 0
    assert tilt_deg is None or pattern.electrical_tilt_deg == pytest.approx(tilt_deg, abs=1)
    cut_db = sphere_db(pattern)[90 + (tilt_deg or 0), :360]
    assert cut_db == pytest.approx(np.roll(pattern.horizontal_db, 180), abs=1e-9)


@pytest.mark.parametrize("back_db", [22, 38])
@pytest.mark.parametrize(("tilt_deg", "cut_deg"), [(0, 0), (5, 5), (5, 0)])
def test_both_cuts_hold_though_they_disagree_behind(tmp_path, back_db, tilt_deg, cut_deg):
    horizontal_db, vertical_db = panel(tilt_deg)
    horizontal_db += vertical_db[cut_deg]
    vertical_db[170:191] = back_db
    loss_db = sphere_db(read(tmp_path, msi(horizontal_db, vertical_db)))
    assert loss_db[90 + cut_deg, :360] == pytest.approx(np.roll(horizontal_db, 180), abs=0.01)
    assert loss_db[:181, 180] == pytest.approx(vertical_db[np.arange(-90, 91)], abs=0.01)
    assert loss_db[:181, 0].min() >= min(back_db, 30) - 0.01


@pytest.mark.parametrize(
    ("tilts", "front_deg", "side_deg"),
    [({}, 2, 2), ({"electrical_tilt_deg": 6}, 6, 6), ({"tilt_deg": 4}, 6, 2)],
)
def test_coverage_follows_the_pattern(tmp_path, tilts, front_deg, side_deg):
    """Electrical tilt lowers the beam all round; mechanical tilt leaves the sides alone."""
    vertical_db = np.minimum(panel(2)[1], panel(178)[1])
    (tmp_path / "a.msi").write_text(msi(0.01 * ANGLES, vertical_db, "GAIN 17 dBi"))
    site = {"x": 400_000, "y": 300_000, "height_m": 31.5, "azimuth_deg": 0, "tx_power_dbm": 40}
    pd.DataFrame([site | tilts | {"antenna": "a.msi"}]).to_csv(tmp_path / "s.csv", index=False)
    area = {"bounds": [399_000, 299_000, 401_000, 301_000], "pixel_m": 4}
    rasters = geoplan.coverage(crs="EPSG:27700", sites=tmp_path / "s.csv", area=area).rasters
    range_m, path_db = np.hypot(4 * np.arange(40, 250) + 2, 2), rasters["path_loss_db"].values
    lost_db = 57 - rasters["rx_power_dbm"].values - path_db
    assert path_db[250, 290:] == pytest.approx(128.1 + 37.6 * np.log10(range_m / 1e3), abs=0.01)
    down_deg = np.degrees(np.arctan(30 / range_m))
    assert lost_db[209::-1, 250] == pytest.approx(0.12 * (down_deg - front_deg) ** 2, abs=0.1)
    # To the east, the horizontal cut loses 0.9 dB.
    assert lost_db[250, 290:] == pytest.approx(0.9 + 0.12 * (down_deg - side_deg) ** 2, abs=0.15)
    assert (lost_db[250, 209::-1] - lost_db[250, 290:]).mean() == pytest.approx(1.8, abs=0.1)
