"""The scene on which the peers are compared: 100 three-sector sites over 200 x 200 pixels, UMa."""

import numpy as np

from geoplan.model.grid import Grid, Pixels
from geoplan.propagation.tr38901 import tr38901
from geoplan.radio.field import SignalField
from geoplan.radio.links import FormulaLinks
from geoplan.radio.model import RadioModel
from tests.scenes import cells_at, sinr_db

SIDE_M, PIXEL_M, MAST_M, USER_M, GHZ, EIRP_DBM = 5000, 25, 25, 1.5, 2.0, 57
SITES_M = np.random.default_rng(0).uniform(0, SIDE_M, (100, 2))
#: Clockwise from north.
AZIMUTHS_DEG = np.array([90, 330, 210])
NOISE_DBM = float(RadioModel().noise_dbm(9))
GRID = Grid.covering((0, 0, SIDE_M, SIDE_M), PIXEL_M)
N_LINKS = 3 * len(SITES_M) * GRID.n_rows * GRID.n_cols


def geoplan_sinr_db():
    azimuth_deg = np.tile(AZIMUTHS_DEG, len(SITES_M))
    kit = {"height_m": MAST_M, "frequency_mhz": 1000 * GHZ, "eirp_dbm": EIRP_DBM}
    cells = cells_at(*SITES_M.repeat(3, axis=0).T, grid_azimuth_deg=azimuth_deg, **kit)
    pixels = Pixels(GRID, np.ones(GRID.shape, bool))
    links = FormulaLinks(cells, tr38901(cells, user_height_m=USER_M, is_rural=False, sight="nlos"))
    field = SignalField(links, pixels.points, RadioModel(), np.arange(len(cells)))
    return pixels.unpack(sinr_db(field), outside=np.nan)


def numpy_sinr_db():
    """A float32 loop over sites, whose sectors share their distances and bearings."""
    x_m, y_m = (v.astype(np.float32) for v in GRID.centres_m(*np.indices(GRID.shape)))
    best_mw, rest_mw = np.zeros((2, *GRID.shape), np.float32)
    rise_m2, ghz_db = (MAST_M - USER_M) ** 2, float(20 * np.log10(GHZ))
    breakpoint_m = 4 * (MAST_M - 1) * (USER_M - 1) * GHZ / 0.3
    far_db = float(28 - 9 * np.log10(breakpoint_m**2 + rise_m2))
    for site_x_m, site_y_m in SITES_M.tolist():
        east_m, north_m = x_m - site_x_m, y_m - site_y_m
        decades = 0.5 * np.log10(np.maximum(east_m**2 + north_m**2, 100) + rise_m2)
        clear_db = np.maximum(28 + 22 * decades, far_db + 40 * decades)
        level_dbm = (EIRP_DBM - ghz_db) - np.maximum(clear_db, 13.54 + 39.08 * decades)
        bearing_deg = np.arctan2(east_m, north_m) * (180 / np.pi)
        for azimuth_deg in AZIMUTHS_DEG.tolist():
            apart_deg = abs(bearing_deg - azimuth_deg)
            off_deg = np.minimum(apart_deg, abs(360 - apart_deg))
            power_mw = np.exp((level_dbm - np.minimum(12 / 70**2 * off_deg**2, 25)) * 0.23025851)
            rest_mw += np.minimum(power_mw, best_mw)
            np.maximum(power_mw, best_mw, out=best_mw)
    return 10 * np.log10(best_mw / (rest_mw + 10 ** (NOISE_DBM / 10)))


def crrm_sinr_db():
    import CRRM

    x_m, y_m = (v.ravel() for v in GRID.centres_m(*np.indices(GRID.shape)))
    parameters = CRRM.Parameters(
        cell_locations=np.column_stack([SITES_M, np.full(len(SITES_M), MAST_M)]),
        ue_initial_locations=np.column_stack([x_m, y_m, np.full(len(x_m), USER_M)]),
        h_BS_default=MAST_M,
        h_UT_default=USER_M,
        n_sectors=3,
        fc_GHz=GHZ,
        LOS=False,
        p_W=10 ** (EIRP_DBM / 10 - 3),
    )
    parameters.noise_power = 10 ** (NOISE_DBM / 10 - 3)
    simulator = CRRM.Simulator(parameters)
    antenna = simulator.g.antenna_gain
    antenna.max_gain, antenna.half_power_beamwidth, antenna.max_attenuation = 0, 70, 25
    simulator.sinr.update()
    return 10 * np.log10(simulator.sinr.data.reshape(GRID.shape))
