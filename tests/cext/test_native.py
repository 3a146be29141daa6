"""The C code under a fuzzer, sanitizers and valgrind, and built without vector instructions."""

import os
import shutil
import sys

import pytest
from support.jobs import EXAMPLES, ROOT
from support.processes import call, succeed

CEXT, NATIVE = ROOT / "cext", ROOT / "tests/cext/native"
STRICT = ("-std=gnu11", "-g", "-Wall", "-Wextra", "-Werror", "-I", CEXT)
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


@pytest.mark.long
def test_fuzzing_finds_nothing_in_the_c_decoders(need, tmp_path):
    need("clang")
    sources = (
        NATIVE / "fuzz_link.c",
        *(CEXT / f"firmware/{name}.c" for name in ("device", "message", "paced", "../frame/cobs")),
    )
    succeed("clang", *STRICT, "-O1", "-fsanitize=fuzzer", *SANITIZERS, *sources, "-o", tmp_path / "fuzz")
    (tmp_path / "corpus").mkdir()
    (tmp_path / "corpus/prepare").write_bytes(b"\x35\x01\x00\x09\x03\xc4\x08" + bytes(range(8)))
    (tmp_path / "corpus/long").write_bytes(bytes(range(1, 256)) * 8)
    runs = os.environ.get("VBPEC_FUZZ_RUNS", "40000")
    report = succeed("./fuzz", "corpus", "-seed=1", f"-runs={runs}", cwd=tmp_path).stderr
    assert f"Done {runs} runs" in report


@pytest.mark.parametrize(
    "flags",
    [pytest.param(("-O3",), marks=pytest.mark.long), ("-Os", "-DVBPEC_PORTABLE")],
    ids=["vectorised", "portable"],
)
def test_no_branch_or_address_depends_on_a_secret(need, tmp_path, flags):
    need("gcc", "valgrind")
    sources = NATIVE / "constant_time.c", CEXT / "frame/lists.c", *CEXT.glob("client/*.c")
    succeed("gcc", *STRICT, *flags, *sources, "-o", tmp_path / "check")
    valgrind = ("valgrind", "-q", "--error-exitcode=9", tmp_path / "check")
    succeed(*valgrind)
    assert call(*valgrind, "leak").returncode == 9


def rebuilt(folder, *flags):
    """The environment of a Python whose kernels are built with these flags."""
    shutil.copytree(CEXT, folder / "cext", ignore=shutil.ignore_patterns("*.so"))
    shutil.copytree(folder / "cext", folder / "vbpec/cext")
    shutil.copy(ROOT / "tools/_front/__init__.py", folder / "vbpec")
    build = "import runpy; found = runpy.run_path('cext/_build.py'); found['FLAGS'] += sys.argv[1:]"
    build = f"import sys; {build}; [found[name].compile() for name in ('client', 'sim', 'frame')]"
    linking = " ".join(flag for flag in flags if "sanitize" in flag)
    succeed(sys.executable, "-c", build, "-Werror", *flags, cwd=folder, env=os.environ | {"LDFLAGS": linking})
    return os.environ | {"PYTHONPATH": str(folder)}


WHICH_KERNEL = (sys.executable, "-c", "import vbpec.cext._sim as kernel; print(kernel.__file__)")


@pytest.mark.long
def test_the_kernels_run_clean_under_the_sanitizers(need, tmp_path):
    need("gcc")
    runtime = succeed("gcc", "-print-file-name=libasan.so").stdout.strip()
    environment = rebuilt(tmp_path, "-O1", "-march=native", "-DVBPEC_ONE_TARGET", *SANITIZERS)
    environment |= {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    assert str(tmp_path) in succeed(*WHICH_KERNEL, env=environment).stdout
    succeed(
        sys.executable,
        "-m",
        "pytest",
        "-qx",
        "-p",
        "no:cacheprovider",
        ROOT / "tests/cext/test_odd_sizes.py",
        env=environment,
    )


@pytest.mark.long
def test_the_portable_build_gives_the_same_runs(need, tmp_path):
    need("gcc")
    environment = rebuilt(tmp_path, "-O2", "-DVBPEC_PORTABLE")
    assert str(tmp_path) in succeed(*WHICH_KERNEL, env=environment).stdout
    script = (
        "import sys; from vbpec.controller import load_job; from vbpec.tools import simulate;"
        "r = simulate(load_job(sys.argv[1]), 1); print(r.test_rounds, r.failed_traps, r.radius, r.estimate)"
    )
    for name in ("line5", "grid2x10"):
        portable, vectorised = (
            succeed(sys.executable, "-c", script, EXAMPLES / f"{name}.toml", env=env).stdout.split()
            for env in (environment, None)
        )
        # Fused multiply-adds round differently, which tips a few outcomes in a million.
        assert portable[:3] == vectorised[:3]
        assert float(portable[3]) == pytest.approx(float(vectorised[3]), abs=0.002)
