"""`make mutants`: puts each fault of the catalogue into a copy of the source, and requires a test to fail."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from catalogue import MUTANTS

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("cext", "controller", "link", "photonic_server", "tools")
# Those likeliest to fail come first, as a run stops at its first failure.
_KERNEL, _CERTIFICATES = "controller/rounds/kernel/test_", "controller/certificates/test_"
KERNEL_TESTS = (
    *(f"{_KERNEL}{name}.py" for name in ("sets_and_poles", "measured_kernel", "keeping", "shot_kernel")),
    *(f"{_KERNEL}{name}.py" for name in ("steered_kernel", "dither")),
    *(f"{_KERNEL}{name}.py" for name in ("blindness", "passive_kernel", "rounds", "sampling", "secrets")),
    "controller/rounds/kinds", f"{_CERTIFICATES}adaptive_bound.py", "controller/runs/test_many_values.py",
    "cext/test_odd_sizes.py", "controller/runs/test_uncorrected.py", "tools/verify",
)  # fmt: skip
RADIUS_TESTS = (
    f"{_CERTIFICATES}shots_bound.py", f"{_KERNEL}shot_kernel.py", "controller/runs/test_many_shots.py",
    *(f"{_CERTIFICATES}{name}.py" for name in ("radii", "double_click_charge")), "controller/rounds/test_grids.py",
    "controller/rounds/kinds/test_steered_runs.py",
    *(f"{_CERTIFICATES}{name}.py" for name in ("adaptive_bound", "planning")), f"{_KERNEL}rounds.py",
    "photonic_server/attacks/test_spare_photons.py", "controller/runs/test_real_labs.py", "tools/test_defaults.py",
)  # fmt: skip
_BUILD = "import runpy; found = runpy.run_path('cext/_build.py'); found['FLAGS'] += ['-O1', '-DVBPEC_PORTABLE', '-w']"


def first_failure(tree, tests):
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--tb=no", "-p", "no:cacheprovider", "-m", "not campaign"]
    paths = [ROOT / "tests" / name.removeprefix("tests/") for name in tests]
    done = subprocess.run(
        [*command, *paths], cwd=ROOT, env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True, text=True
    )
    failed = [line.split()[1].partition("[")[0] for line in done.stdout.splitlines() if line.startswith("FAILED")]
    if done.returncode and not failed:
        sys.exit(f"the tests did not run:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return failed and failed[0]


def build_client(tree):
    """In `tree`, the copy under `cext` is compiled into the package under `vbpec`."""
    for old in tree.glob("cext/client/*.o"):
        old.unlink()
    subprocess.run(
        [sys.executable, "-c", f"{_BUILD}; found['client'].compile()"], cwd=tree, check=True, capture_output=True
    )


@contextmanager
def copy_of_the_source():
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        for package in PACKAGES:
            shutil.copytree(
                ROOT / package, tree / "vbpec" / package, ignore=shutil.ignore_patterns("__pycache__", "_client*.so")
            )
        shutil.copy(ROOT / "tools/_front/__init__.py", tree / "vbpec")
        shutil.copytree(ROOT / "cext", tree / "cext")
        build_client(tree)
        yield tree


def in_turn(tree, mutants):
    """Yields each mutant while the tree holds it, and leaves the tree as it was."""
    stale = False
    for mutant in mutants:
        path = tree / ("" if mutant.is_in_c else "vbpec") / mutant.file
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace(mutant.old, mutant.new), encoding="utf-8")
        if mutant.is_in_c or stale:
            build_client(tree)
        yield mutant
        path.write_text(text, encoding="utf-8")
        stale = mutant.is_in_c
    if stale:
        build_client(tree)


def named(words):
    return [mutant for mutant in MUTANTS if all(word in mutant.name for word in words)]


def main(words):
    failures, chosen = [], named(words)
    with copy_of_the_source() as tree:
        for mutant in in_turn(tree, chosen):
            failure = first_failure(tree, KERNEL_TESTS if mutant.is_in_c else RADIUS_TESTS)
            print(f"{mutant.name:<54}{failure.rpartition('::')[2] if failure else 'SURVIVED'}", flush=True)
            failures += [failure] if failure else []
        if failure := failures and first_failure(tree, dict.fromkeys(failures)):
            sys.exit(f"{failure} fails with no mutant")
    print(f"{len(failures)} of {len(chosen)} mutants failed a test")
    return len(failures) < len(chosen)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
