"""`make mutants`: puts each fault of the catalogue into a copy of the source, and requires a test to fail."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from catalogue import MUTANTS

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("cext", "controller", "link", "photonic_server", "tools")
# Those likeliest to fail come first, as a run stops at its first failure.
KERNEL_TESTS = (
    "controller/rounds", "controller/certificates/test_adaptive_bound.py", "controller/runs/test_many_values.py",
    "cext/test_odd_sizes.py",
)  # fmt: skip
RADIUS_TESTS = (
    "controller/certificates/test_radii.py", "controller/certificates/test_adaptive_bound.py",
    "controller/certificates/test_double_click_charge.py", "controller/certificates/test_planning.py",
    "controller/rounds/kernel/test_rounds.py",
)  # fmt: skip
_BUILD = "import runpy; found = runpy.run_path('cext/_build.py'); found['FLAGS'] += ['-O1', '-DVBPEC_PORTABLE', '-w']"


def first_failure(tree, tests):
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--tb=no", "-p", "no:cacheprovider"]
    paths = [ROOT / "tests" / name for name in tests]
    done = subprocess.run(
        [*command, *paths], env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True, text=True
    )
    failed = [line.split()[1].rpartition("::")[2] for line in done.stdout.splitlines() if line.startswith("FAILED")]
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


def main(words):
    survivors, chosen = [], [mutant for mutant in MUTANTS if all(word in mutant.name for word in words)]
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        for package in PACKAGES:
            shutil.copytree(
                ROOT / package, tree / "vbpec" / package, ignore=shutil.ignore_patterns("__pycache__", "_client*.so")
            )
        shutil.copytree(ROOT / "cext", tree / "cext")
        build_client(tree)
        if failure := first_failure(tree, dict.fromkeys(KERNEL_TESTS + RADIUS_TESTS)):
            sys.exit(f"{failure} fails with no mutant")
        stale = False
        for mutant in chosen:
            in_c = mutant.file.endswith((".c", ".h"))
            path = tree / ("" if in_c else "vbpec") / mutant.file
            text = path.read_text(encoding="utf-8")
            path.write_text(text.replace(mutant.old, mutant.new), encoding="utf-8")
            if in_c or stale:
                build_client(tree)
            failure, stale = first_failure(tree, KERNEL_TESTS if in_c else RADIUS_TESTS), in_c
            path.write_text(text, encoding="utf-8")
            print(f"{mutant.name:<54}{failure or 'SURVIVED'}", flush=True)
            survivors += [] if failure else [mutant]
    print(f"{len(chosen) - len(survivors)} of {len(chosen)} mutants failed a test")
    return bool(survivors)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
