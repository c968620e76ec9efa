from dataclasses import replace

import numpy as np
import pytest
from scipy.special import exp1

from geoplan.planning.coordination.rates import every_pattern, reuse_one
from tests.pattern_cases import pattern_case


def assert_as_simulated(cluster, patterns, pattern, transmitting, rng):
    """Compare with eq. 2 and 3 over random fades, to five standard errors."""
    fades, nodes = 20_000, np.arange(cluster.snr.shape[1])
    power = cluster.snr * rng.exponential(size=(fades, *cluster.snr.shape))
    for cell in np.flatnonzero(patterns.serving[pattern]):
        others = transmitting & (cluster.carrier == cluster.carrier[cell])
        others[cell] = False
        sinr = power[:, cell] / (1 + power[:, others].sum(axis=1))
        mbps = cluster.data_mhz[cell] * np.log2(1 + sinr)
        error = patterns.rate_mbps(cluster, nodes, cell, pattern) - mbps.mean(axis=0)
        assert (abs(error) < 5 * mbps.std(axis=0) / np.sqrt(fades)).all()


@pytest.mark.parametrize("variant", ["plain", "two carriers", "unmutable"])
def test_rates_agree_with_monte_carlo(variant):
    cluster, rng = pattern_case(0, variant, n_picos=6, n_nodes=4), np.random.default_rng(0)
    patterns = every_pattern(cluster)
    for pattern in rng.choice(np.flatnonzero(patterns.serving.any(axis=1)), 8, replace=False):
        assert_as_simulated(cluster, patterns, pattern, patterns.serving[pattern], rng)


@pytest.mark.parametrize("variant", ["plain", "two carriers"])
def test_in_reuse_one_the_whole_carrier_interferes(variant):
    cluster, rng = pattern_case(1, variant, n_nodes=4), np.random.default_rng(0)
    for cell in range(6):
        assert_as_simulated(cluster, reuse_one(cluster), cell, cluster.everything, rng)


def test_a_lone_cell_has_the_closed_form_rate():
    snr = np.geomspace(0.01, 1e8, 8)
    cluster = replace(pattern_case(0), snr=np.tile(snr, (6, 1)))
    patterns = every_pattern(cluster)
    (alone,) = np.flatnonzero((patterns.serving == np.eye(6)[4]).all(axis=1))
    expected_mbps = 10 * np.exp(1 / snr) * exp1(1 / snr) / np.log(2)
    assert patterns.rate_mbps(cluster, np.arange(8), 4, alone) == pytest.approx(expected_mbps, 1e-5)


@pytest.mark.parametrize(
    ("variant", "by_band"), [("plain", [64]), ("two carriers", [8, 8]), ("all at once", [8, 4])]
)
def test_each_pattern_is_listed_once(variant, by_band):
    cluster = pattern_case(0, variant)
    patterns = every_pattern(cluster)
    for band, count in enumerate(by_band):
        serving, own = patterns.serving[patterns.band == band], cluster.carrier == band
        assert len(np.unique(serving, axis=0)) == len(serving) == count
        assert serving[:, own & ~cluster.can_mute].all()
        assert not serving[:, ~own].any()
