"""A folder of path-loss GeoTIFFs, one for each cell: their names, and their values on our grid."""

import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from pyproj import CRS
from rasterio.transform import Affine, array_bounds
from rasterio.warp import Resampling, reproject

from geoplan.compute import progress
from geoplan.io.gdal.files import File
from geoplan.io.gdal.rasters import open_raster
from geoplan.io.rasters.band import read_band
from geoplan.io.rasters.heights import unit_m
from geoplan.io.rasters.raster import grid_transform
from geoplan.io.rasters.windows import Cover
from geoplan.io.scratch import temporary_writes
from geoplan.model.arrays import Floats32
from geoplan.model.errors import InputError, listing
from geoplan.model.grid import Grid
from geoplan.model.notes import Notes
from geoplan.propagation.tabulated import TabulatedLoss

_ILLEGAL = r'[<>:"/\\|?*\x00-\x1f]'
#: Also what would hide a file, or name a device on Windows.
_ESCAPED = rf"{_ILLEGAL}|%|^\.|(?i:^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).)"
#: Units of power and of field strength.
_NOT_A_LOSS = re.compile(r"(?i)\s*(dB\W?[mwuµμ]|m?W\b|[muµμ]?V/m)")


def file_names(cell_ids: Iterable[str]) -> dict[str, str]:
    """Return a name for each cell's raster that any file system holds, and keeps apart.

    >>> list(file_names(["A/1", "50%", "b", "B", "nul"]).values())
    ['A%2F1.tif', '50%25.tif', 'b.tif', '%42.tif', '%6Eul.tif']
    """

    def encoded(letter: str) -> str:
        return "".join(f"%{byte:02X}" for byte in letter.encode())

    cell_ids, names = list(cell_ids), {}
    alike = Counter(name.casefold() for name in cell_ids)
    for name in cell_ids:
        unsafe = {match.start() for match in re.finditer(_ESCAPED, name)}
        if alike[name.casefold()] > 1:
            unsafe |= {at for at, letter in enumerate(name) if letter != letter.casefold()}
        names[name] = (
            "".join(encoded(c) if at in unsafe else c for at, c in enumerate(name)) + ".tif"
        )
    return names


def find_rasters(folder: Path, cell_ids: Iterable[str]) -> dict[str, Path]:
    """Return the file of each cell that has one."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Check radio.rasters.")
    decoded: dict[str, list[Path]] = {}
    literal: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".tif", ".tiff"):
            stem = unicodedata.normalize("NFC", path.stem)
            decoded.setdefault(unquote(stem), []).append(path)
            literal.setdefault(stem, []).append(path)
    # Other tools put an underscore for what a name cannot hold.
    blanked = {name: re.sub(_ILLEGAL, "_", name) for name in cell_ids}
    claims, found = Counter(blanked.values()), {}
    for name, stem in blanked.items():
        paths = decoded.get(name) or (literal.get(stem, []) if claims[stem] == 1 else [])
        if len(paths) > 1:
            raise InputError(
                f'{folder}: {listing(p.name for p in paths)} could each be cell "{name}". Keep one.'
            )
        if paths:
            found[name] = paths[0]
    return found


def read_losses(
    paths: Mapping[int, Path], n_cells: int, grid: Grid, crs: CRS, notes: Notes
) -> tuple[TabulatedLoss, set[str]]:
    """Return some cells' rasters on a grid, and their bands' descriptions."""
    windows, descriptions, start = np.zeros((n_cells, 5), np.int64), set(), 0
    covers: dict[str, Cover] = {}
    # On disk, since a city's cells x pixels do not fit in memory.
    with (
        temporary_writes(),
        tempfile.TemporaryFile() as store,
        progress.task("Reading path loss", len(paths)) as advance,
    ):
        for cell, path in paths.items():
            loss_db, description = _warped(path, grid, crs, covers, notes)
            descriptions.add(description)
            rows, cols = (np.flatnonzero(np.isfinite(loss_db).any(axis=axis)) for axis in (1, 0))
            if len(rows):
                window_db = loss_db[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
                windows[cell] = start, rows[0], cols[0], *window_db.shape
                store.write(window_db.tobytes())
                start += window_db.size
            advance()
        if not start:
            raise InputError(
                f"{next(iter(paths.values())).parent}: none of its rasters has a value in the "
                "area. Check their CRS, and radio.rasters."
            )
        store.flush()
        values_db = np.asarray(np.memmap(store, np.float32, "r"))
    return TabulatedLoss(grid, windows, values_db), descriptions


def _warped(
    path: Path, grid: Grid, crs: CRS, covers: dict[str, Cover], notes: Notes
) -> tuple[Floats32, str]:
    loss_db = np.full(grid.shape, np.nan, np.float32)
    with open_raster(File(path), "Export it again, as a GeoTIFF.") as dataset:
        if dataset.crs is None or dataset.transform == Affine.identity():
            raise InputError(f"{path}: it has no CRS or no position. Export it with both.")
        if dataset.count != 1:
            raise InputError(f"{path}: it has {dataset.count} bands. Export the loss alone.")
        if _NOT_A_LOSS.match(unit := dataset.units[0] or "") or unit_m(unit):
            raise InputError(f'{path}: its unit is "{unit}". Export path loss, in dB.')
        if (text := dataset.crs.to_wkt()) not in covers:
            bounds_m = array_bounds(*grid.shape, grid_transform(grid))
            covers[text] = Cover(bounds_m, crs, CRS(text), path)
        for part in covers[text].parts(dataset):
            own_db, marks = read_band(dataset, part)
            if low := [mark for mark in marks if mark < 0] + own_db[own_db <= 0].tolist():
                raise InputError(
                    f"{path}: it holds {min(low):g}, and a path loss is above 0 dB. "
                    "Export loss, not gain or received power, and declare the nodata value."
                )
            if marks:
                notes.warn(
                    f"In radio.rasters, {marks[0]:g} is taken to mark where there is no value."
                )
            reproject(
                own_db,
                loss_db,
                src_transform=part.own_transform,
                src_crs=covers[text].crs.to_wkt(),
                src_nodata=np.nan,
                dst_transform=grid_transform(grid),
                dst_crs=crs.to_wkt(),
                dst_nodata=np.nan,
                init_dest_nodata=False,
                resampling=Resampling.bilinear,
                XSCALE=1,  # the value at each centre, not a mean over the pixel
                YSCALE=1,
            )
        return loss_db, dataset.descriptions[0] or ""
