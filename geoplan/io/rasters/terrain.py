"""Reads tiles of terrain or clutter, in any CRS, and warps them onto one grid."""

import glob
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject

from geoplan.io.gdal.paths import raster_path
from geoplan.io.geometry.crs import recognised
from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import RasterSource
from geoplan.io.rasters.raster import grid_transform
from geoplan.io.tables.archives import list_members
from geoplan.model.arrays import Floats32
from geoplan.model.errors import InputError
from geoplan.model.grid import Bounds, Grid

MOST_CELLS = 200_000_000
#: What counts as a raster in a folder, a zip or a glob. A file that is named may be of any kind.
_SUFFIXES = {".tif", ".tiff", ".asc", ".hgt", ".img", ".vrt", ".dem", ".bil", ".flt", ".jp2"}
_SUFFIXES |= {".dt0", ".dt1", ".dt2", ".zip"}
#: No land lies outside these, so such a value marks a void, declared or not.
_LOWEST_M, _HIGHEST_M = -500, 9000


@dataclass(frozen=True)
class RasterTile:
    """A raster that reaches the area."""

    address: str
    crs: CRS
    transform: Affine
    #: The left, top, right and bottom of the part that is wanted, in its own cells.
    window: tuple[int, int, int, int]
    #: The shorter side of a cell.
    size_m: float

    def offset_in(self, other: "RasterTile") -> tuple[int, int] | None:
        """Return the column and row of its corner among another's cells, if the two line up."""
        step = ~other.transform @ self.transform
        col, row = round(step.c), round(step.f)
        is_alike = np.allclose([step.a, step.b, step.d, step.e], [1, 0, 0, 1], atol=1e-6)
        lines_up = is_alike and max(abs(step.c - col), abs(step.f - row)) < 0.01
        return (col, row) if lines_up and self.crs == other.crs else None


def find_tiles(
    sources: Sequence[RasterSource], key: str, inputs: Inputs, bounds_m: Bounds, crs: CRS
) -> list[RasterTile]:
    """Return the rasters that reach some bounds, in the order given, and record their hashes."""
    tiles: list[RasterTile] = []
    known: dict[str, tuple[CRS, Transformer]] = {}
    for source in sources:
        for file in _files(source.file, key, inputs):
            for address in _addresses(inputs.folder / file):
                with _opened(address) as dataset:
                    if not (text := source.crs or (dataset.crs and dataset.crs.to_wkt())):
                        raise InputError(
                            f"{inputs.folder / file}: it does not say which CRS it is in. Set "
                            f'{key} = [{{ file = "{source.file.as_posix()}", crs = "EPSG:..." }}].'
                        )
                    if text not in known:
                        own = recognised(CRS(text)) or CRS(text)
                        known[text] = own, Transformer.from_crs(crs, own, always_xy=True)
                    tile = _tile(address, dataset, *known[text], bounds_m)
                if tile:
                    tiles.append(tile)
                    inputs.open(file, key)
    return tiles


def warp_tiles(
    tiles: Sequence[RasterTile], grid: Grid, crs: CRS, *, smooth: bool = True
) -> Floats32:
    """Return the first band on a grid, with NaN where no tile has a value. Earlier tiles win.

    Tiles that line up are joined before they are warped, so that no seam shows.
    """
    values, left = np.full(grid.shape, np.nan, np.float32), list(tiles)
    while left:
        first = left[0]
        placed = {tile: at for tile in left if (at := tile.offset_in(first))}
        left = [tile for tile in left if tile not in placed]
        mosaic, transform = _mosaic(placed)
        warped, scale = np.full_like(values, np.nan), min(first.size_m / grid.size_m, 1)
        reproject(
            mosaic,
            warped,
            src_transform=transform,
            src_crs=first.crs.to_wkt(),
            src_nodata=np.nan,
            dst_transform=grid_transform(grid),
            dst_crs=crs.to_wkt(),
            dst_nodata=np.nan,
            resampling=Resampling.bilinear if smooth else Resampling.nearest,
            XSCALE=scale,  # GDAL's own guess depends on the extent, and blurs a turned grid
            YSCALE=scale,
        )
        np.copyto(values, warped, where=np.isnan(values))
    return values


def _files(given: Path, key: str, inputs: Inputs) -> list[Path]:
    """Return the files that a name, a folder or a glob stands for."""
    if (inputs.folder / given).is_file():
        return [given]
    pattern = str(given).replace("\\", "/")
    if (inputs.folder / pattern).is_dir():
        pattern = f"{glob.escape(pattern)}/**/*"
    found = map(Path, glob.glob(pattern, root_dir=inputs.folder, recursive=True))  # noqa: PTH207
    if not (files := sorted(filter(_is_raster, found))):
        raise InputError(
            f"{inputs.folder / given}: no raster is there. Correct {key}; paths start at the "
            "project file."
        )
    return files


def _is_raster(file: PurePath) -> bool:
    return file.suffix.lower() in _SUFFIXES


def _addresses(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip":
        return [raster_path(path)]
    members = [m for m in list_members(path) if _is_raster(m) and m.suffix.lower() != ".zip"]
    if not members:
        raise InputError(f"{path}: it holds no raster. Unpack it, and name the folder.")
    return [raster_path(path, member) for member in members]


@contextmanager
def _opened(address: str) -> Iterator[rasterio.DatasetReader]:
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(address)
        with dataset:
            yield dataset
    except RasterioError as error:
        raise InputError(
            f"{address.removeprefix('/vsizip/')}: cannot be read ({error}). Download it again, or "
            "save it as a GeoTIFF. An SRTM tile must keep its name, such as N44W072.hgt."
        ) from None


def _tile(
    address: str, dataset: rasterio.DatasetReader, crs: CRS, to_own: Transformer, bounds_m: Bounds
) -> RasterTile | None:
    west, south, east, north = to_own.transform_bounds(*bounds_m)
    to_cells, size = ~dataset.transform, (dataset.width, dataset.height)
    corners = np.array([to_cells @ (x, y) for x in (west, east) for y in (south, north)])
    if not np.isfinite(corners).all():
        return None
    left, top = np.clip(np.floor(corners.min(axis=0)) - 2, 0, size).astype(int).tolist()
    right, bottom = np.clip(np.ceil(corners.max(axis=0)) + 2, 0, size).astype(int).tolist()
    if left == right or top == bottom:
        return None
    col, row = corners.mean(axis=0)
    near = [dataset.transform @ at for at in ((col, row), (col + 1, row), (col, row + 1))]
    near_m = np.array([to_own.transform(x, y, direction="INVERSE") for x, y in near])
    size_m = float(np.hypot(*(near_m[1:] - near_m[0]).T).min())
    return RasterTile(address, crs, dataset.transform, (left, top, right, bottom), size_m)


def _mosaic(placed: dict[RasterTile, tuple[int, int]]) -> tuple[Floats32, Affine]:
    first = next(iter(placed))
    boxes = np.array([np.add(tile.window, at * 2) for tile, at in placed.items()])
    corner = boxes[:, :2].min(axis=0)
    boxes -= np.tile(corner, 2)
    n_cols, n_rows = boxes[:, 2:].max(axis=0).tolist()
    if n_cols * n_rows > MOST_CELLS:
        raise InputError(
            f"{first.address}: {n_cols:,} x {n_rows:,} cells over the area are too many to hold "
            f"(the limit is {MOST_CELLS:,}). Resample it to a coarser raster."
        )
    mosaic = np.full((n_rows, n_cols), np.nan, np.float32)
    for tile, (left, top, right, bottom) in zip(placed, boxes, strict=True):
        with _opened(tile.address) as dataset:
            window = tile.window[1::2], tile.window[::2]
            stored = dataset.read(1, window=window, masked=True, out_dtype=np.float32)
            values = stored.filled(np.nan) * dataset.scales[0] + dataset.offsets[0]
        part = mosaic[top:bottom, left:right]
        is_real = (values >= _LOWEST_M) & (values <= _HIGHEST_M)
        np.copyto(part, values, where=np.isnan(part) & is_real)
    return mosaic, first.transform @ Affine.translation(*corner)
