"""Writes each cell's loss as a raster of its own."""

from pathlib import Path

import numpy as np

from geoplan.compute.threads import parallel_map
from geoplan.io.export.raster_styles import write_style
from geoplan.io.rasters.path_loss import file_names
from geoplan.io.rasters.raster import raster_of, write_raster
from geoplan.radio.links import Links
from geoplan.scene.cell_loss import cell_loss_db, is_silent
from geoplan.scene.imported_loss import ANTENNA, EXPORTED, extras
from geoplan.scene.scene import Scene

FOLDER = "cell_rasters"


def write_cell_rasters(scene: Scene, links: Links, folder: Path) -> None:
    """Write each existing cell's loss in the form that this project would read as "rasters"."""
    radio, names = scene.settings.radio, list(file_names(scene.cells["cell_id"]).values())
    with_antenna = radio.rasters_include_antenna
    what = ", with ".join([EXPORTED, *[ANTENNA] * with_antenna, *extras(scene)])

    def write(cell: int) -> None:
        loss_db = cell_loss_db(links, scene.pixels.points, cell, with_antenna=with_antenna)
        loss_db[is_silent(loss_db)] = np.nan
        raster = raster_of(loss_db, scene.pixels, scene.crs, "dB", what)
        write_raster(raster, folder / FOLDER / names[cell])
        write_style(raster, folder / FOLDER / names[cell])

    parallel_map(write, range(len(names)), "Writing each cell's loss")
