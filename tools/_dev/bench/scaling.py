"""How time and memory grow, and what starting up and refusing cost."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ....controller import Job, make_job
from ....controller._files.toml import toml_text
from ....controller._job.job import job_tables
from ..._forecast.conditions import likely_plan
from ..experiments.common import EXAMPLES, PAIR, TIGHT, line
from ..markdown import table
from .measure import VBPEC, best_seconds, costs_in_turn, example, in_process_of_its_own, with_rounds

_ROWS = 4
_RUN_ROUNDS = (
    "import sys; from vbpec.tools import simulate; from vbpec.tools._dev.bench.measure import example, with_rounds;"
    "print(simulate(with_rounds(example('line5'), int(sys.argv[1]))).seconds)"
)
_SCAN = (
    "import sys, time, numpy; from vbpec.tools import simulate;"
    "from vbpec.tools._dev.experiments.many_values import scan;"
    "simulate(scan([0.1])); started = time.perf_counter();"
    "result = simulate(scan(numpy.linspace(0.1, 3, int(sys.argv[1]))), 1);"
    "print(result.rounds, time.perf_counter() - started)"
)
_PAIRS = {"backend": "pairs", "client": "measures", "optics": {"transmission": 0.08, "pair_probability": 1e-4}}


def in_rounds() -> str:
    rows = []
    for power in (5, 6, 7, 8):
        runs = [in_process_of_its_own(sys.executable, "-c", _RUN_ROUNDS, 10**power) for _ in range(3)]
        seconds = min(float(run.output) for run in runs)
        rows.append((f"10^{power}", f"{seconds * 1e9 / 10**power:.0f}", f"{max(run.megabytes for run in runs):.1f}"))
    return table(("rounds of line5", "ns a round", "peak MB"), rows)


def memory() -> str:
    """The peak of `vbpec run` under `adaptive`, in a short run and a long one of each kind of round."""
    cases = {
        "line5": (example("line5"), (0.012, 0.0012)),
        "`examples/linear.toml`": (example("linear"), (0.2, 0.007)),
        "a pair, measured on `pairs`": (make_job(PAIR, simulator=_PAIRS), (0.03, 0.002)),
    }
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "job.toml")
        command = (*VBPEC, "run", path, "--certificate", "adaptive", "--seed", 1, "--json")
        for name, (job, epsilons) in cases.items():
            path.write_text(toml_text(job_tables(job)), encoding="utf-8")
            for epsilon in epsilons:
                done = in_process_of_its_own(*command, "--epsilon", epsilon)
                fields = json.loads(done.output)
                rows.append((name, f"{fields['rounds']:,}", f"{fields['slots']:.1e}", f"{done.megabytes:.1f}"))
    return table(("job", "rounds", "slots", "peak MB"), rows)


def _grid(vertices: int) -> Job:
    """Four rows, with the same total noise at any length."""
    edges = [(v, v + _ROWS) for v in range(vertices - _ROWS)]
    edges += [(v, v + 1) for v in range(vertices) if v // _ROWS % 2 and v % _ROWS in ((0, 2), (1,))[v // 8 % 2]]
    ends = {"inputs": range(_ROWS), "outputs": range(vertices - _ROWS, vertices)}
    return make_job({**line(*[0.25] * vertices), "edges": edges, **ends}, {"per_vertex": 0.1 / vertices})


def in_vertices() -> str:
    sizes = (100, 1000, 10_000)
    costs = costs_in_turn([with_rounds(_grid(size), 65_536) for size in sizes], 3)
    rows = ((f"{size:,}", f"{cost.min() / size:.1f}") for size, cost in zip(sizes, costs, strict=True))
    return table(("vertices, 4 rows", "ns a vertex"), rows)


def in_values() -> str:
    """How a run of several values grows with their number."""
    rows = []
    for count in (10, 100, 1000):
        runs = [in_process_of_its_own(sys.executable, "-c", _SCAN, count) for _ in range(3)]
        rounds, seconds = min((tuple(map(float, run.output.split())) for run in runs), key=lambda figures: figures[1])
        rows.append(
            (f"{count:,}", f"{rounds / count:,.0f}", f"{1e3 * seconds / count:.2f}", f"{runs[0].megabytes:.0f}")
        )
    return table(("points of a scan", "rounds a point", "ms a point, compiling included", "peak MB"), rows)


def compiling() -> str:
    from qiskit import QuantumCircuit

    def job_of(vertices: int) -> Job:
        circuit = QuantumCircuit(_ROWS)
        for step in range(vertices):
            circuit.h(step % _ROWS)
            circuit.t(step % _ROWS)
            circuit.cz(step % _ROWS, (step + 1) % _ROWS)
        computation = {"circuit": circuit, "observable": "Z0", "layout": "compact", "angle_bits": 3}
        return make_job(computation, {"per_vertex": 0.1 / vertices}, TIGHT)

    # Ten small jobs take as long as one large one, so both meet as much noise and garbage collection.
    ten, large = best_seconds(
        [lambda: [likely_plan(job_of(1000)) for _ in range(10)], lambda: likely_plan(job_of(10_000))], 9
    )
    small = ten / 10
    return table(
        ("compile and plan 1,000 vertices, s", "10,000, s", "ratio"),
        [(f"{small:.3f}", f"{large:.3f}", f"{large / small:.1f}")],
    )


def starting() -> str:
    commands: dict[str, tuple[str, ...]] = {"`python -c 'import numpy'`": (sys.executable, "-c", "import numpy")}
    commands |= {
        f"`vbpec plan` on {name}": (*VBPEC, "plan", str(EXAMPLES / f"{name}.toml"), "--certificate", "tight")
        for name in ("line5", "grid4x25")
    }
    tries = [[in_process_of_its_own(*command).seconds for command in commands.values()] for _ in range(9)]
    best = [min(times) for times in zip(*tries, strict=True)]
    rows = ((name, f"{seconds:.3f}", f"{seconds / best[0]:.2f}") for name, seconds in zip(commands, best, strict=True))
    return table(("whole process", "s", "ratio"), rows)


def refusing() -> str:
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(40))
    line5 = (EXAMPLES / "line5.toml").read_text(encoding="utf-8")
    jobs = {
        "a gate of 2^40 gates": '[computation]\ncircuit = "deep.qasm"\nobservable = "Z0"',
        "a circuit file of 1 GB": '[computation]\ncircuit = "large.qasm"\nobservable = "Z0"',
        "a probability of NaN": line5.replace("0.01", "nan"),
        "a negative probability": line5.replace("0.01", "-0.01"),
    }
    rows = []
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "deep.qasm").write_text(f"OPENQASM 2.0;\ngate g0 a {{ U(1,1,1) a; }}\n{gates}qreg q[1];\ng40 q[0];")
        with (folder / "large.qasm").open("wb") as file:
            file.truncate(10**9)
        for case, text in jobs.items():
            (folder / "job.toml").write_text(text)
            done = in_process_of_its_own(*VBPEC, "plan", folder / "job.toml", "--json")
            rows.append(
                (case, "yes" if '"status": 2' in done.output else "NO", f"{done.seconds:.2f}", f"{done.megabytes:.0f}")
            )
    return table(("input", "refused", "s", "peak MB"), rows)
