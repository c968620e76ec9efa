"""What a raster's first band holds: its values, its voids, and whether it is only a picture."""

from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp

from geoplan.io.rasters.windows import Part

#: What tools write where there is no value, and often forget to declare.
_MARKS = (-99, -999, 9999, -9999, 99_999, -99_999, 999_999, -999_999, 32_767, -32_767, -32_768)
_MARKS_AT_LIMITS = (65_535, 2**31 - 1, 1 - 2**31, -(2**31), 2**32 - 1)
_ALWAYS_A_MARK = 1e20
#: A true value that happens to equal a mark has others near it.
_LEAST_GAP = 50


def read_band(
    dataset: rasterio.DatasetReader,
    part: Part | None = None,
    dtype: Any = np.float32,
    *,
    keep: tuple[int, ...] = (),
) -> tuple[NDArray[Any], list[float]]:
    """Return the scaled values with NaN for voids, and the marks of voids that are not declared.

    The values in `keep` are never taken for marks.
    """
    stored = dataset.read(1, window=part and part.rows_and_cols, masked=True)
    with np.errstate(over="ignore", invalid="ignore"):
        marks = [mark for mark in _marks(stored.compressed()) if mark not in keep]
        is_void = np.ma.getmaskarray(stored) | ~np.isfinite(stored.data)
        for mark in marks:
            is_void |= stored.data == mark
        values = stored.data.astype(dtype)
        values[is_void] = np.nan
        values *= dataset.scales[0]
        values += dataset.offsets[0]
    return values, [float(mark) for mark in marks]


def _marks(stored: NDArray[Any]) -> list[Any]:
    """Return the usual marks of a void that stand well clear of all other values.

    >>> [_marks(np.array(v)) for v in ([3, 9999], [9980, 9999], [8000, 9999])] == [[9999], [], []]
    True
    """
    usual = (255,) if stored.dtype == np.uint8 else (*_MARKS, *_MARKS_AT_LIMITS)
    is_float = stored.dtype.kind == "f"
    stored = stored[np.isfinite(stored)] if is_float else stored
    is_suspect = np.isin(stored, np.array(usual, stored.dtype if is_float else np.int64))
    if is_float:
        is_suspect |= np.abs(stored) >= _ALWAYS_A_MARK
    if not is_suspect.any():
        return []
    others = stored[~is_suspect]
    low, high = (float(others.min()), float(others.max())) if others.size else (0, 0)
    found = []
    for mark, count in zip(*np.unique(stored[is_suspect], return_counts=True), strict=True):
        gap = max(low - float(mark), float(mark) - high)
        if gap > _LEAST_GAP and (count > 1 or gap > abs(float(mark)) / 2):
            found.append(mark)
    return found


def is_picture(dataset: rasterio.DatasetReader) -> bool:
    """Tell whether the bands are colours."""
    has_colours = ColorInterp.red in dataset.colorinterp or dataset.dtypes[0] == "uint8"
    return bool(dataset.count >= 3 and has_colours)


def has_palette(dataset: rasterio.DatasetReader) -> bool:
    return bool(dataset.colorinterp[0] == ColorInterp.palette)


def declaring(marks: list[float]) -> str:
    """Return the remedy for a void that is not declared."""
    return f"set it as the raster's nodata value, as with: rio edit-info --nodata {marks[0]!r} FILE"
