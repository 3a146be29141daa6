"""`make verify-mutants`: which faults of the catalogue does `vbpec verify` notice, with no other test?"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

from run import ROOT, copy_of_the_source, in_turn, named


def run_and_verify():
    """In a mutant's process: prints the first disagreement, or else all that the runs gave."""
    from support.recorded_runs import LONGER_RUNS, RUNS

    import vbpec

    results = {}
    warnings.simplefilter("ignore")
    for name, run in (RUNS | LONGER_RUNS).items():
        with tempfile.TemporaryDirectory() as folder:
            try:
                result = run(Path(folder))
                results[name] = result.ending, [(each.interval, each.uncorrected) for each in result.values or [result]]
            except (vbpec.VbpecError, ValueError):
                results[name] = None
            with suppress(vbpec.InputError):  # it has no rounds
                if not (found := vbpec.verify(folder)).agrees:
                    return print(json.dumps(f"{name}: {found.disagreement}"))
    return print(json.dumps(results))


def outcome(tree):
    paths = os.pathsep.join(map(str, (tree, ROOT / "tests", ROOT / "tests/mutants")))
    command = [sys.executable, "-B", "-c", "import by_verify; by_verify.run_and_verify()"]
    return json.loads(subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": paths}))


def main(words):
    counts = Counter()
    with copy_of_the_source() as tree:
        honest = outcome(tree)
        if isinstance(honest, str):
            sys.exit(f"with no mutant, {honest}")
        for mutant in in_turn(tree, named(words)):
            found = outcome(tree)
            verdict = "noticed" if isinstance(found, str) else "changes no result" if found == honest else "UNNOTICED"
            counts[verdict] += 1
            print(f"{mutant.name:<54}{found[:150] if isinstance(found, str) else verdict}", flush=True)
    print(", ".join(f"{verdict}: {count}" for verdict, count in counts.items()))


if __name__ == "__main__":
    main(sys.argv[1:])
