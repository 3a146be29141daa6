"""Builds the three cffi modules. Their declarations are the C headers themselves."""

import re
import sys
from pathlib import Path

from cffi import FFI

HERE = Path(__file__).parent

if sys.platform == "win32":
    FLAGS = ["/O2", "/std:c11"]
else:
    # The last two let loops with a square root or a comparison be vectorised; results do not change.
    FLAGS = ["-O3", "-std=gnu11", "-Wall", "-Wextra", "-fno-math-errno", "-fno-trapping-math"]


def _module(folder: str, headers: list[str], sources: list[str], callbacks: str = "") -> FFI:
    builder = FFI()
    for header in headers:
        text = (HERE / folder / header).read_text(encoding="utf-8")
        builder.cdef(re.sub(r"^#(?!define \w+ \w).*$", "", text, flags=re.MULTILINE))
    builder.cdef(callbacks)
    builder.set_source(
        f"vbpec.cext._{folder}",
        "\n".join(f'#include "{folder}/{header}"' for header in headers),
        sources=[f"cext/{folder}/{source}" for source in sources],
        depends=[
            "cext/portable.h",
            "cext/comb.h",
            "cext/sparse.h",
            *(f"cext/{folder}/{path.name}" for path in (HERE / folder).glob("*.h")),
        ],
        include_dirs=["cext"],
        extra_compile_args=FLAGS,
    )
    return builder


client = _module(
    "client",
    ["secret.h", "sampler.h", "client.h", "wht.h"],
    sorted(path.name for path in (HERE / "client").glob("*.c")),
    'extern "Python" int read_entropy(void *, uint8_t *, size_t);',
)
sim = _module("sim", ["sim.h"], ["register.c", "ideal.c", "flawed.c", "coins.c", "slots.c", "clicks.c"])
frame = _module("frame", ["cobs.h", "lists.h"], ["cobs.c", "lists.c"])
