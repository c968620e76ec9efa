import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geoplan.io.geometry.strays import refuse_strays
from geoplan.io.tables.table import Table
from geoplan.model.errors import RowsError


def refused(places):
    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*np.transpose(places)), crs=4326)
    try:
        refuse_strays(Table(frame, "sites.csv", "sites"))
    except RowsError as error:
        return error.reasons
    return {}


def around(lon, lat, radius_deg, n):
    return np.add(np.random.default_rng(0).uniform(-radius_deg, radius_deg, (n, 2)), (lon, lat))


def test_each_stray_gets_its_own_likely_cause():
    causes = {
        (-21, -45): "swapped",
        (45, -21): "longitude seems to have the wrong sign",
        (-45, -2.1): "latitude seems to have a slipped decimal",
        (10, 10): "leave it out",
    }
    reasons = refused([*causes, *around(-45, -21, 0.05, 30)])
    assert list(reasons) == [0, 1, 2, 3]
    for reason, cause in zip(reasons.values(), causes.values(), strict=True):
        assert cause in reason


def test_a_slipped_majority_does_not_outvote_the_good_row():
    reasons = refused([(-3.85, -3.7), (-3.851, -3.71), (-3.852, -3.7), (-38.53, -3.72)])
    assert list(reasons) == [0, 1, 2]
    assert "slipped decimal point: -38.51 would" in reasons[1]


def test_one_tenfold_row_does_not_condemn_a_town():
    assert list(refused([(48.9, 52.37), *around(4.89, 52.37, 0.02, 30)])) == [0]


def test_a_swapped_row_is_found_in_a_whole_country():
    assert list(refused([(52, -1), *around(-2, 53, 2, 100)])) == [0]


@pytest.mark.parametrize(
    "places",
    [
        [*around(2, 47, 3, 200), (55.5, -21.1)],  # France and Réunion
        [*around(-0.1, 51.5, 0.02, 60), *around(-3.2, 55.9, 0.02, 40)],  # two cities
        [(-0.31, 51.5), (-3.1, 51.5)],  # London and Cardiff, at ten times its longitude
        around(0, 51.5, 0.1, 50),
        [*around(179.9, -16.8, 0.05, 30), *around(-179.9, -16.8, 0.05, 30)],
        [(1, 52)] * 3,
    ],
)
def test_an_honest_spread_passes(places):
    assert refused(places) == {}


def test_real_files(real_data):
    anatel = pd.read_csv(real_data / "sites/anatel_lavras.csv")
    reasons = refused(anatel[["longitude", "latitude"]].to_numpy())
    assert list(reasons) == anatel.index[anatel["latitude"] > -3].tolist()
    assert len(reasons) == 184
    recife = pd.read_csv(real_data / "drivetest/recife_cells.csv", sep=";")
    assert list(refused(recife[["lon", "lat"]].to_numpy())) == [0, 1, 2]
    usa = pd.read_csv(real_data / "sites/opencellid_313.csv", header=None)
    assert refused(usa[[6, 7]].to_numpy()) == {}
