"""Run by either side's Python: prints the seconds for one in-place transform of 2^argv[2] doubles."""

import sys
import timeit
from functools import partial

import numpy as np


def main() -> None:
    size = 1 << int(sys.argv[2])
    room = np.zeros(size + 8)
    values = room[-room.ctypes.data % 64 // 8 :][:size]  # on a cache line, for both sides alike
    if sys.argv[1] == "peer":
        from fht_cpu import fht

        transform = partial(fht, values, inplace=True, num_threads=1)
    else:
        from vbpec.cext._wht import wht

        transform = partial(wht, values)
    calls = (1 << 22) // size
    print(min(timeit.repeat(transform, number=calls, repeat=15)) / calls)


if __name__ == "__main__":
    main()
