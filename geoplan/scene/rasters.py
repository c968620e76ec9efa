"""Reads rasters off a field."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geoplan.compute.threads import parallel_map
from geoplan.io.rasters.raster import Raster, raster_of
from geoplan.model.arrays import Ints
from geoplan.model.channels import carrier_name
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.model.units import to_db
from geoplan.radio.capacity import free_share
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures
from geoplan.radio.signals import INDOORS, OUTDOORS, Signals
from geoplan.scene.scene import Scene

#: Each raster's unit and description, by file name.
_KINDS = {
    "path_loss_db": ("dB", "Path loss from the serving cell"),
    "rx_power_dbm": ("dBm", "Power received from the serving cell"),
    "sinr_db": ("dB", "SINR"),
    "best_server": ("index", "cell_index of the serving cell"),
    "spectral_efficiency": ("bit/s/Hz", "Spectral efficiency"),
    "rsrp_dbm": ("dBm", "RSRP"),
    "rsrq_db": ("dB", "RSRQ"),
    "throughput_mbps": ("Mbit/s", "Throughput of one more user"),
    "indoor_throughput_mbps": ("Mbit/s", "Throughput of one more user, indoors"),
}


def field_rasters(
    field: SignalField, cells: CellFigures, pixels: Pixels, crs: CRS
) -> dict[str, Raster]:
    """Return the rasters of the carrier with the best RSRP at each pixel, and of each carrier."""
    by_carrier, free = field.by_carrier(), free_share(cells.load, cells.users)
    spectrum = field.spectrum
    carriers = np.unique(spectrum.carrier[spectrum.channel[field.cell_at]])

    def read(blocks: Ints) -> dict[str, NDArray[Any]]:
        run = slice(blocks[0], blocks[-1] + 1)
        signals = Signals(field, run)
        each = _of_layers(signals)
        layered = each | {
            "rx_power_dbm": _heard_db(signals, signals.service.signal_mw),
            "rsrq_db": _heard_db(signals, signals.rsrq()),
            "spectral_efficiency": signals.service.efficiency[:, :, OUTDOORS],
        }
        found = {name: signals.on_best(values) for name, values in layered.items()}
        found["throughput_mbps"] = signals.rate_mbps(free).sum(axis=1)
        if field.model.indoors:
            found["indoor_throughput_mbps"] = signals.rate_mbps(free, INDOORS).sum(axis=1)
        if by_carrier is not field:
            each = _of_layers(Signals(by_carrier, run))
        for n in carriers:
            folder = f"carriers/{carrier_name(spectrum.frequency_mhz[n])}"
            found |= {f"{folder}/{name}": values[:, n] for name, values in each.items()}
        return found

    parts = parallel_map(read, field.chunks())
    found = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    is_heard = ~np.isnan(found["rx_power_dbm"])
    found["path_loss_db"] = np.where(is_heard, Signals(field).path_loss_db(), np.nan)
    return {
        name: raster_of(found.pop(name), pixels, crs, *_KINDS[name.split("/")[-1]])
        for name in sorted(found, key=lambda name: "/" in name)
    }


def users_raster(scene: Scene, demand: Demand) -> Raster:
    return raster_of(demand.users, scene.pixels, scene.crs, "users", "Active users in the pixel")


def _of_layers(signals: Signals) -> dict[str, NDArray[Any]]:
    return {
        "rsrp_dbm": _heard_db(signals, signals.rsrp_mw()),
        "sinr_db": _heard_db(signals, signals.sinr()),
        "best_server": signals.server,
    }


def _heard_db(signals: Signals, ratio: NDArray[Any]) -> NDArray[Any]:
    return np.where(signals.is_heard, to_db(ratio), np.nan).astype(np.float32, copy=False)
