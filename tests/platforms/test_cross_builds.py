"""The C built for Windows, macOS and 64-bit ARM, and the same vectors from each build that can be run here."""

import os
import re
import subprocess
import zlib
from collections import defaultdict

import msgpack
import numpy as np
import pytest
from cobs import cobs
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from scipy.linalg import hadamard
from support.jobs import ROOT
from support.processes import succeed

pytestmark = pytest.mark.long

CEXT = ROOT / "cext"
KERNELS = [path for folder in ("client", "sim", "frame") for path in sorted((CEXT / folder).glob("*.c"))]
PROGRAM = ROOT / "tests/cext/native/vectors.c", CEXT / "firmware/message.c"
STRICT = "-Wall", "-Wextra", "-Wshadow", "-Werror", "-Wno-missing-field-initializers", "-I", CEXT
MINGW = "x86_64-w64-mingw32-gcc"


def objects(folder, target, *flags):
    """With no system headers, which the kernels do not need."""
    succeed("clang", f"--target={target}", "-ffreestanding", "-O2", *STRICT, *flags, "-c", *KERNELS, cwd=folder)
    return sorted(folder.glob("*.o"))


@pytest.fixture(scope="module")
def here(need, tmp_path_factory):
    """This machine's vectors, from a build like the one that the other tests hold to their oracles."""
    need("gcc")
    program = tmp_path_factory.mktemp("here") / "vectors"
    succeed("gcc", "-O1", *STRICT, *PROGRAM, *KERNELS, "-o", program)
    return succeed(program).stdout


def test_the_vectors_agree_with_other_libraries(here):
    lines = defaultdict(list)
    for name, data in map(str.split, here.splitlines()):
        lines[name].append(bytes.fromhex(data))
    assert list(lines) == [
        "pattern",
        "chacha",
        "stuffed",
        "unstuffed",
        "frame",
        "angles",
        "states",
        "tally",
        "wht",
        "coins",
    ]
    pattern = lines["pattern"][0]

    stream = Cipher(algorithms.ChaCha20(pattern[:32], bytes(16)), None).encryptor().update(bytes(2048))
    assert np.frombuffer(lines["chacha"][0], "<u4").reshape(2, 16, 16).swapaxes(1, 2).tobytes() == stream
    for stuffed, unstuffed in zip(lines["stuffed"], lines["unstuffed"], strict=True):
        assert cobs.decode(stuffed) == unstuffed == pattern[: len(unstuffed)]
    payload = msgpack.packb([1, 0x80000002, 1, 4, 0x123456789])
    assert lines["frame"] == [b"\0" + cobs.encode(payload + zlib.crc32(payload).to_bytes(4, "little")) + b"\0"]
    assert np.frombuffer(lines["wht"][0]).tolist() == (hadamard(2048) @ list(pattern[:2048])).tolist()
    tallies = np.frombuffer(b"".join(lines["tally"]), "<i8").reshape(4, -1)
    assert tallies[:, 0].tolist() == [1, 65, 1100, 5]
    assert tallies[2].all()


def test_64_bit_arm_gives_the_same_vectors(need, here, tmp_path):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    succeed("aarch64-linux-gnu-gcc", "-O3", "-static", *STRICT, *PROGRAM, *KERNELS, "-o", tmp_path / "vectors")
    assert succeed("qemu-aarch64", tmp_path / "vectors").stdout == here


def test_windows_gives_the_same_vectors(need, here, tmp_path):
    """Built by MinGW, and again as MSVC would see the source: ISO C, and the branches for compilers other than GCC."""
    need(MINGW, "clang", "wine", "wineserver")
    succeed(MINGW, "-O2", *STRICT, *PROGRAM, *KERNELS, "-o", tmp_path / "mingw.exe")
    dialect = "-std=c11", "-pedantic-errors", "-Wvla", "-U__clang__", "-Wno-language-extension-token"
    built = objects(tmp_path, "x86_64-pc-windows-msvc", *dialect, "-mno-stack-arg-probe")
    succeed(MINGW, *STRICT, *PROGRAM, *built, "-o", tmp_path / "msvc.exe")
    wine = {
        "WINEPREFIX": str(tmp_path / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "winedbg.exe,mscoree,mshtml=",
    }
    try:
        for name in ("mingw.exe", "msvc.exe"):
            assert succeed("wine", tmp_path / name, env=os.environ | wine, timeout=300).stdout == here, name
    finally:
        subprocess.run(["wineserver", "--kill"], env=os.environ | wine)  # this prefix's own
        subprocess.run(["rm", "-rf", wine["WINEPREFIX"]])  # 700 MB


def test_no_parameter_has_a_form_that_msvc_refuses_and_clang_takes():
    for path in (*KERNELS, *CEXT.glob("*.h"), *CEXT.glob("*/*.h")):
        assert not re.search(r"\[\s*(restrict|static|const|volatile)\b", path.read_text(encoding="utf-8")), path


@pytest.mark.parametrize("processor", ["arm64", pytest.param("x86_64", marks=pytest.mark.campaign)])
def test_the_kernels_compile_for_macos(need, tmp_path, processor):
    need("clang")
    built = objects(tmp_path, f"{processor}-apple-macos11", "-std=gnu11")
    assert [path.read_bytes()[:4] for path in built] == [bytes.fromhex("cffaedfe")] * len(KERNELS)  # Mach-O


@pytest.mark.parametrize("script", ["install", "test"])
def test_the_wine_scripts_name_only_paths_that_exist(need, script):
    need("bash")
    text = (ROOT / "tests/platforms/wine" / script).read_text(encoding="utf-8").replace("$here", "tests/platforms/wine")
    named = re.findall(r"(?<![\w/])(?:tests|cext)/[\w/{},.]+(?![\w/{},.]*\$)", text)
    paths = succeed("bash", "-c", f"echo {' '.join(named)}").stdout.split()
    assert len(paths) > 2
    assert [path for path in paths if not (ROOT / path).exists()] == []
