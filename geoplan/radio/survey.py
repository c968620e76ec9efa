"""What the users of a field get, once its cells' loads are known. Regions add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.units import from_db
from geoplan.radio import capacity
from geoplan.radio.distribution import Distribution
from geoplan.radio.field import SignalField
from geoplan.radio.sharing import traffic_shares
from geoplan.radio.signals import Signals
from geoplan.radio.sums import LEAST_THROUGHPUT_MBPS


@dataclass(frozen=True)
class Thresholds:
    """The levels at which coverage is stated."""

    rsrp_dbm: Sequence[float] = ()
    throughput_mbps: Sequence[float] = ()


class Sample(NamedTuple):
    """A region's users, with an entry for each peopled pixel outdoors and another indoors."""

    users: Floats32
    sinr: Floats32
    rate_mbps: Floats32
    throughput_mbps: Floats32
    #: The pixels and the users at or above each threshold, shaped (places, thresholds, carriers
    #: and then all together, 2).
    above: Floats
    n_pixels: int


class Survey:
    """The samples of a whole area."""

    def __init__(self, *, is_exact: bool) -> None:
        self.sinr, self.rate_mbps, self.throughput_mbps = (
            Distribution(is_exact=is_exact) for _ in range(3)
        )
        self.n_pixels, self.users, self.unserved, self.log_throughput = 0, 0.0, 0.0, 0.0
        self.above = np.zeros(())

    def add(self, sample: Sample) -> None:
        users, throughput_mbps = sample.users, sample.throughput_mbps
        self.sinr.add(sample.sinr, users)
        self.rate_mbps.add(sample.rate_mbps, users)
        self.throughput_mbps.add(throughput_mbps, users)
        self.n_pixels += sample.n_pixels
        self.users += float(users.sum(dtype=float))
        self.unserved += float(users[throughput_mbps == 0].sum(dtype=float))
        logs = np.log(np.maximum(throughput_mbps, LEAST_THROUGHPUT_MBPS))
        self.log_throughput += float((users * logs).sum(dtype=float))
        self.above = self.above + sample.above


def sample_users(
    field: SignalField,
    users: Floats32,
    inside: Bools,
    load: Floats,
    cell_users: Floats,
    thresholds: Thresholds,
) -> list[Sample]:
    """Return samples that together hold every pixel. `load` and `cell_users` are by slot."""
    free, fair = capacity.free_share(load, cell_users), capacity.airtime_share(cell_users)
    by_carrier, least_mw = field.by_carrier(), from_db(thresholds.rsrp_dbm)

    def sample(blocks: Ints) -> Sample:
        run = slice(blocks[0], blocks[-1] + 1)
        signals, indoor = Signals(field, run), field.indoor_share[run]
        carriers = signals if by_carrier is field else Signals(by_carrier, run)
        shares = traffic_shares(field.service, field.radios, blocks)
        weights = np.array([inside[run], users[run]], np.float32)
        found, above = [], []
        for place in range(shares.shape[2]):
            own = users[run] * (indoor if place else 1 - indoor)
            throughput_mbps = signals.rate_mbps(free, place).sum(axis=1)
            rate_mbps = (shares[:, :, place] * signals.rate_mbps(fair, place)).sum(axis=1)
            columns = own, signals.on_best(signals.sinr(place)), rate_mbps, throughput_mbps
            found.append(np.array(columns)[:, own > 0])

            rsrp_mw = carriers.rsrp_mw(place)
            rsrp_mw = np.hstack([rsrp_mw, rsrp_mw.max(axis=1, keepdims=True)])
            each_mbps = np.hstack([carriers.rate_mbps(free, place), throughput_mbps[:, None]])
            met = [rsrp_mw >= np.float32(least) for least in least_mw]
            met += [each_mbps >= least for least in thresholds.throughput_mbps]
            above.append([_weighed(each, weights) for each in met])
        own, sinr, rate_mbps, throughput_mbps = np.hstack(found)
        return Sample(own, sinr, rate_mbps, throughput_mbps, np.array(above), inside[run].sum())

    return parallel_map(sample, field.chunks())


def _weighed(is_met: Bools, weights: Floats32) -> Floats:
    by_block = np.einsum("bci,wbi->bcw", is_met.astype(np.float32), weights)
    return np.asarray(by_block.sum(axis=0, dtype=float))
