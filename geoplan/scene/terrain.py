"""Puts a project's terrain and clutter under ITU-R P.1812."""

import hashlib
from collections.abc import Collection
from functools import partial

import numpy as np
import shapely

from geoplan.io.geometry.crs import WGS84, transformed
from geoplan.io.propagation.cache import CachedLoss
from geoplan.model.arrays import Bools, Floats
from geoplan.model.cells import Cells
from geoplan.model.errors import listing
from geoplan.propagation.antenna import Ground
from geoplan.propagation.loss import EitherLoss, Loss
from geoplan.propagation.p1812 import Link
from geoplan.propagation.terrain import JoinedLoss, Terrain, TerrainLoss, missing_terrain
from geoplan.scene.ground import Grounds, read_ground
from geoplan.scene.scene import Scene

_ASSUMED = {
    "line_of_sight": "Within 500 m, P.1812 gives way to TR 38.901, whose line of sight is {}",
    "delta_n": "Refractivity falls by {:g} N-units in the lowest kilometre",
    "n0": "Refractivity at sea level is {:g} N-units",
    "time_percent": "Path loss is not exceeded for {:g} % of the time",
    "polarisation": "Polarisation is {}",
}


def terrain_loss(scene: Scene, cells: Cells, near: Loss) -> Loss:
    """Return P.1812 over the project's ground, joined to a short-range loss."""
    radio, ground = scene.settings.radio, read_ground(scene, cells)
    middle = np.array(scene.area.centroid.coords)
    link = Link(
        frequency_mhz=0,  # each cell has its own
        time_percent=radio.time_percent,
        rx_height_m=radio.user_height_m,
        is_vertical=radio.polarisation == "vertical",
        latitude_deg=round(float(transformed(middle, scene.crs, WGS84)[0, 1]), 2),
        delta_n=radio.delta_n,
        n0=radio.n0,
    )

    def loss_over(terrain: Terrain) -> Loss:
        key = hashlib.blake2b(repr((terrain.grid, link, scene.crs.to_wkt())).encode())
        key.update(terrain.ground_m.data)
        key.update(terrain.clutter_m.data)
        return CachedLoss(
            TerrainLoss(cells, terrain, link), cells, key.digest(), on_disk=radio.cache
        )

    far = loss_over(ground.whole)
    if ground.fine:
        is_near = ~np.isnan(ground.fine.height_m(cells.x_m, cells.y_m))
        far = EitherLoss(is_near, loss_over(ground.fine), far)
    scene.notes.assume_defaults(radio, "radio", _ASSUMED)
    scene.notes.assume("P.1812 takes every path as inland.")
    return JoinedLoss(
        cells, ground.fine or ground.whole, near, far, partial(_is_needed, scene.area.wkb)
    )


def ground_of(
    scene: Scene, cells: Cells, is_tilted: Bools, models: Collection[str]
) -> Ground | None:
    """Return the ground under vertical patterns, if any of the models follows it."""
    if "itu-p1812" not in models or not is_tilted.any():
        return None
    ground = read_ground(scene, cells)
    is_missing = np.isnan(ground.height_m(cells.x_m, cells.y_m)) & is_tilted
    for n in np.flatnonzero(is_missing)[:1]:
        raise missing_terrain(f"x {cells.x_m[n]:.0f}, y {cells.y_m[n]:.0f}, where a cell stands")
    return partial(_known_height_m, ground)


def warn_of_unused_terrain(scene: Scene, models: Collection[str]) -> None:
    radio = scene.settings.radio
    if (radio.terrain or radio.clutter) and "itu-p1812" not in models:
        scene.notes.warn(
            f"radio.terrain and radio.clutter have no effect under {listing(sorted(models))}. Set "
            'radio.model = "itu-p1812" to use them.'
        )


def _is_needed(area_wkb: bytes, x_m: Floats, y_m: Floats) -> Bools:
    """Blocks overhang the area, and nothing depends on their pixels outside it."""
    area = shapely.from_wkb(area_wkb)  # a copy for this thread
    return np.asarray(shapely.intersects_xy(area, x_m, y_m))


def _known_height_m(ground: Grounds, x_m: Floats, y_m: Floats) -> Floats:
    return np.nan_to_num(ground.height_m(x_m, y_m))  # a path that needs such a place is refused
