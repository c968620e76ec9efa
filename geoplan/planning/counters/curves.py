"""Gives each place the daily curve of the cells that serve it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from geoplan.model.arrays import Floats, Floats32
from geoplan.model.grid import BLOCK
from geoplan.planning.counters.fit import figures_under
from geoplan.planning.counters.footprints import footprints, scaled
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures

#: What the fit adds to a counter is mostly traffic that a full cell loses. It fades as this power
#: of the cell's traffic, so that quieter hours have their counters and no more.
_FADING = 8


@dataclass(frozen=True)
class Curves:
    """Each step's users, as the busy hour's footprints scaled cell by cell."""

    #: The busy hour's users, pixels by cells. A last column holds places with no service.
    users: sparse.csr_array
    #: Steps by those columns.
    factors: Floats32

    @classmethod
    def of(
        cls,
        field: SignalField,
        mbps: Floats32,
        cells: CellFigures,
        measured_mbps: Floats,
        busy: int,
        each_mbps: float,
    ) -> Self:
        """Take a field at the loads of a fitted demand, and traffic shaped (steps, cells).

        A cell with none, NaN, follows the sum of the others.
        """
        shares = sparse.vstack([part.traffic for part in footprints(field)], "csr")
        served = shares.sum(axis=1)
        owners = [scaled(shares, 1 / served.clip(min=1e-9)), sparse.csr_array(served[:, None] == 0)]
        users = scaled(sparse.hstack(owners, "csr"), mbps.ravel() / each_mbps).astype(np.float32)
        users.eliminate_zeros()

        total, at_busy = np.nansum(measured_mbps, axis=1, keepdims=True), measured_mbps[busy]
        level = total / total[busy]
        own = np.where(at_busy > 0, measured_mbps / np.maximum(at_busy, 1e-30), level)
        asked = measured_mbps + (cells.users - at_busy) * own.clip(max=1) ** _FADING
        is_known = ~np.isnan(at_busy) & (cells.users > 1e-20)
        factors = np.where(is_known, asked.clip(min=0) / np.maximum(cells.users, 1e-20), level)
        return cls(users, np.hstack([factors, level]).astype(np.float32))

    @property
    def totals(self) -> Floats:
        """The users at each step."""
        return np.asarray((self.factors * self.users.sum(axis=0, dtype=float)).sum(axis=1))

    def users_at(self, step: int) -> Floats32:
        return np.asarray(self.users @ self.factors[step]).reshape(-1, BLOCK)


def traffic_at(field: SignalField, mbps: Floats32, load: Floats, busy: int) -> Floats:
    """Turn measured loads, (steps, cells), into Mbit/s. A quiet network gets more from each."""
    field, at_busy = field.copy(), field.loading

    def traffic(own: Floats) -> Floats:
        others = at_busy.load * np.nansum(own) / np.nansum(load[busy])
        field.set_loading(replace(at_busy, load=np.where(np.isnan(own), others, own)))
        cells = figures_under(field, mbps)
        return own * cells.users / np.maximum(cells.load, 1e-30)

    return np.array([traffic(own) for own in load])
