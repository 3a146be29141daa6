"""Memory that the kernels borrow from numpy."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from _cffi_backend import _CDataBase

Pointer: TypeAlias = "_CDataBase"
Item = TypeVar("Item", bound=np.generic)

_CACHE_LINE = 64


def aligned_zeros(count: int, dtype: type[Item]) -> NDArray[Item]:
    """Aligned so that no vector load straddles two cache lines."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE
    return raw[skip : skip + size].view(dtype)
