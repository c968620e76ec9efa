"""The best-server layer: each cell's patch, in a colour that its neighbours lack."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array

from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import Palette
from geoplan.report.readout import Reading
from geoplan.report.webmap import RasterLayer

# Blues against oranges, in steps of lightness, stay apart with any colour vision.
_EXISTING = ("#dbe9f6", "#9ecae1", "#5b9bd0", "#c3c7cf", "#8c93b8", "#3573a8")
_NEW = ("#f5a53c", "#fdd98a", "#cf6a1a")


def server_layer(
    server: Raster,
    existing: pd.DataFrame,
    new: pd.DataFrame | None = None,
    *,
    name: str = "Best server",
) -> RasterLayer:
    """Return the layer of a best-server raster, whose values are the tables' `cell_index`."""
    cells = pd.concat(
        [table[["cell_index", "cell_id"]] for table in (existing, new) if table is not None]
    )
    ids = cells.dropna().astype({"cell_index": int}).set_index("cell_index")["cell_id"]
    is_new = np.zeros(max(ids.index.max(), server.values.max()) + 1, bool)
    groups: dict[str, tuple[str, ...]] = {"Existing cells": _EXISTING}
    if new is not None and len(new):
        is_new[new["cell_index"].to_numpy(int)] = True
        groups["New cells"] = _NEW
    shades = _shades(server.values, is_new).astype(np.float32)
    painted = np.where(server.values == server.nodata, np.nan, shades[server.values])
    return RasterLayer(
        name,
        replace(server, values=painted, nodata=np.nan),
        Palette("Serving cell", groups),
        Reading(server, names=ids.to_dict()),
    )


def _shades(server: NDArray[np.int32], is_new: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Give each cell in turn the shade with which it shares the least border."""
    one = np.concatenate([server[:, :-1].ravel(), server[:-1].ravel()])
    other = np.concatenate([server[:, 1:].ravel(), server[1:].ravel()])
    meet, n_cells = (one != other) & (one >= 0) & (other >= 0), len(is_new)
    border = coo_array((np.ones(meet.sum()), (one[meet], other[meet])), (n_cells, n_cells))
    border = (border + border.T).tocsr()
    n_old, unset = len(_EXISTING), len(_EXISTING) + len(_NEW)
    shades = np.full(n_cells, unset)
    for cell in np.argsort(-np.diff(border.indptr), kind="stable"):
        row = slice(*border.indptr[cell : cell + 2])
        shared = np.bincount(shades[border.indices[row]], border.data[row], unset)
        first, last = (n_old, unset) if is_new[cell] else (0, n_old)
        shades[cell] = first + shared[first:last].argmin()
    return shades
