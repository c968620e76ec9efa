"""One carrier of format 2, against a dense float64 model and 3GPP's calibration."""

import numpy as np
import pandas as pd
import pytest

from tests import networks, one_carrier

CHANNELS = {
    "lte": ({}, {"blocks": 50}),
    "nr-tdd": (
        {"technology": "NR", "frequency_mhz": 3500, "bandwidth_mhz": 40},
        {"blocks": 106, "spacing_khz": 30, "downlink_share": 0.74},
    ),
}


def dense(cells, rasters, rate_mbps, **keys):
    """Evaluate a result's cells again, under the macro law of TR 36.814."""
    x_m, y_m = networks.centres_m(rasters["users"])
    own = one_carrier.Cells(
        cells.geometry.x.to_numpy(),
        cells.geometry.y.to_numpy(),
        cells["height_m"],
        cells["eirp_dbm"],
        np.zeros(len(cells)),
        cells["azimuth_deg"].astype(float),
        cells["electrical_tilt_deg"].fillna(0),
        cells["tilt_deg"],
        cells["beamwidth_deg"].fillna(65),
        cells["vertical_beamwidth_deg"].fillna(10),
        cells["bias_db"],
        cells["min_activity"].fillna(0.1),
        cells["max_power_w"],
        cells["static_share"],
    )
    distance_m = np.hypot(x_m - own.x[:, None], y_m - own.y[:, None]).clip(min=35)
    loss_db = 128.1 + 37.6 * np.log10(distance_m / 1000)
    users = rasters["users"].values.ravel().astype(float)
    return one_carrier.evaluate(own, x_m, y_m, users * rate_mbps, users, loss_db, **keys)


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(("seed", "users"), [(0, 60), (1, 250), (2, 900)])
def test_every_figure_matches_float64(channel, seed, users):
    rng, (columns, keys) = np.random.default_rng(seed), CHANNELS[channel]
    cells = networks.masts(rng, 14, 3000, mimo="1x2", tier="macro", **columns).assign(
        eirp_dbm=rng.uniform(42, 60, 42),
        tilt_deg=rng.integers(-2, 7, 42),
        beamwidth_deg=rng.uniform(35, 100, 42),
        vertical_beamwidth_deg=rng.uniform(5, 16, 42),
        bias_db=rng.choice([0, 3], 42),
        min_activity=rng.choice([np.nan, 0.6], 42, p=[0.8, 0.2]),
    )
    cells.loc[0, "azimuth_deg"] = np.nan
    cells["antenna"] = np.where(cells["azimuth_deg"].isna(), "omni", "sector")
    demand = {"file": networks.hot_spots(rng, 3200), "users": users, "rate_mbps": 0.5}
    radio = {"model": "3gpp-36.814", "indoor_loss_db": 22, "min_rsrp_dbm": -120}
    result = networks.coverage(cells, side_m=3200, demand=demand, radio=radio)
    expected = dense(
        result.cells,
        result.rasters,
        0.5,
        min_rsrp_dbm=-120,
        indoor_share=0.8,
        entry_loss_db=22,
        **keys,
    )

    found = {name: raster.values.ravel() for name, raster in result.rasters.items()}
    same = found["best_server"] == expected.server
    assert same[expected.rsrp_dbm > -119.9].mean() > 0.999  # near a tie, either may serve
    errors_db = {
        name: abs(found[name] - getattr(expected, name))[same].max()
        for name in ("rsrp_dbm", "rsrq_db", "sinr_db")
    }
    network = result.network
    print(errors_db, network.served_mbps / expected.served_mbps_total - 1)
    assert errors_db["rsrp_dbm"] < 0.1
    assert max(errors_db.values()) < 0.2
    assert network.served_mbps == pytest.approx(expected.served_mbps_total, rel=0.005)
    assert 0.3 < expected.covered < 1
    assert network.covered == pytest.approx(expected.covered, abs=0.002)
    assert network.drawn_w == pytest.approx(expected.drawn_w.sum(), rel=0.002)
    np.testing.assert_allclose(result.cells["load"], expected.load, rtol=0.02, atol=0.002)
    np.testing.assert_allclose(
        found["throughput_mbps"][same], expected.throughput_mbps[same], rtol=0.05, atol=0.01
    )


def nineteen_sites(mimo):
    """Return the central mast's rasters in TR 38.901's large-scale calibration (7.8.1)."""
    x_m, y_m = np.repeat(one_carrier.hexagonal_sites(500), 3, axis=1)
    cells = pd.DataFrame({"x": networks.X_M + x_m, "y": networks.Y_M + y_m}).assign(
        azimuth_deg=[0, 120, 240] * 19,
        height_m=25,
        electrical_tilt_deg=12,
        technology="NR",
        frequency_mhz=6000,
        bandwidth_mhz=20,
        eirp_dbm=100,  # so that SINR is SIR
        mimo=mimo,
    )
    rasters = networks.coverage(
        cells, side_m=1000, pixel_m=5, radio={"interference": "full"}
    ).rasters
    x_m, y_m = networks.centres_m(rasters["users"])
    is_central = rasters["best_server"].values.ravel() < 3
    is_central &= np.hypot(x_m - networks.X_M, y_m - networks.Y_M) >= 35
    return {name: raster.values.ravel()[is_central] for name, raster in rasters.items()}


def test_the_sir_of_3gpp_s_19_sites():
    sir_db = np.percentile(nineteen_sites("1x2")["sinr_db"], [5, 50, 95])
    print(sir_db)
    assert sir_db == pytest.approx([-1.0, 8.6, 25.6], abs=2)


@pytest.mark.parametrize(
    ("mimo", "least", "most"),
    [("1x2", 1.9, 2.2), ("2x2", 2.1, 2.5), ("4x4", 2.5, 2.9), ("massive", 5.8, 8.3)],
)
def test_mean_cell_efficiencies_are_those_published(mimo, least, most):
    efficiency = nineteen_sites(mimo)["spectral_efficiency"].mean()
    print(efficiency)
    assert least < efficiency < most
