"""Names for the array types in signatures, and a typed `bincount`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Ints32 = NDArray[np.int32]
Bools = NDArray[np.bool_]
#: An array of shapely geometries.
Geometries = NDArray[Any]


def totals(index: NDArray[np.integer], values: NDArray[Any], length: int = 0) -> Floats:
    """Add values up by index.

    >>> totals(np.array([0, 2, 0]), np.array([1, 2, 3]), 4).tolist()
    [4.0, 0.0, 2.0, 0.0]
    """
    return np.bincount(index, values, length).astype(np.float64, copy=False)
