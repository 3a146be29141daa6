"""The kernel's Walsh-Hadamard transform, on numpy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._client import ffi, lib


def wht(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Transforms in place, without normalising, and returns `values`."""
    if values.dtype != np.float64 or values.size.bit_count() != 1:
        raise ValueError("the transform takes a power of two of doubles")
    lib.wht_transform(ffi.from_buffer("double[]", values, require_writable=True), values.size)
    return values
