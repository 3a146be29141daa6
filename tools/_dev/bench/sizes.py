"""Vertices beside Graphix and PyZX, what `minimal` saves, and bytes in memory and on the wire."""

from __future__ import annotations

import math
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, transpile

from ....controller import InputError, Job, Lab, make_job, run
from ....controller._rounds.kernel.secrets import Secrets
from ....link._transports.in_process import InProcess
from ....photonic_server._server.server import Server
from ....photonic_server._server.simulator import Simulator
from ....photonic_server._source.fibre import Fibre
from ....photonic_server._source.mock_device import MockDevice
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated
from ..markdown import table
from .layouts import SMALL_JOBS, small_job
from .measure import SCRIPTS, example, first_kernel, peer_python

_PEERS_GATES = {name: name for name in ("h", "s", "x", "y", "z", "rx", "ry", "rz", "cz", "swap", "ccx")} | {
    "cx": "cnot"
}  # Qiskit's names, and Graphix's
_QUBITS = 50
_MOST_SIMULATED_ROUNDS = 10**7


def _for_peers(path: Path) -> QuantumCircuit:
    """The circuit in gates that both peers know, as Qiskit rewrites it with no optimisation."""
    source = QuantumCircuit.from_qasm_file(path)
    source.remove_final_measurements()
    rewritten, plain = (
        transpile(source, basis_gates=list(_PEERS_GATES), optimization_level=0),
        QuantumCircuit(source.num_qubits),
    )
    for gate in rewritten.data:
        if gate.name in _PEERS_GATES:
            plain.append(gate.operation, [rewritten.find_bit(qubit).index for qubit in gate.qubits])
    return plain


def _graphix_vertices(source: QuantumCircuit) -> int:
    """The vertices left after Graphix has simulated the Pauli measurements, those of the inputs too."""
    import graphix

    circuit = graphix.Circuit(source.num_qubits)
    for qubit in range(source.num_qubits):
        circuit.h(qubit)  # its inputs are |+⟩
    for gate in source.data:
        qubits = (source.find_bit(qubit).index for qubit in gate.qubits)
        getattr(circuit, _PEERS_GATES[gate.name])(*qubits, *(angle / math.pi for angle in gate.params))
    pattern = circuit.transpile().pattern
    pattern.remove_input_nodes()
    return int(pattern.infer_pauli_measurements().remove_pauli_measurements().n_node)


def _pyzx_sizes(circuits: Sequence[QuantumCircuit]) -> list[tuple[int, ...]]:
    """The vertices and edges after `full_reduce`."""
    pyzx = peer_python("pyzx")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.qasm") for index in range(len(circuits))]
        for circuit, path in zip(circuits, paths, strict=True):
            # PyZX cannot read a number such as 1e-05.
            path.write_text(re.sub(r"[\d.]+e-\d+", lambda number: f"{float(number[0]):.25f}", qasm2.dumps(circuit)))
        printed = subprocess.check_output([pyzx, SCRIPTS / "count_pyzx.py", *paths], text=True)
    return [tuple(map(int, line.split())) for line in printed.splitlines()]


def vertices(folder: Path) -> str:
    """Each layout beside the peers. As those prepare the whole state, ours must serve X, Y and Z on every qubit."""
    counts, circuits = {}, []
    for path in sorted(folder.glob("*.qasm")):
        try:
            qubits = len(make_job({"circuit": path, "observable": "Z0", "layout": "compact"}).pattern.outputs)
        except InputError:
            continue
        asked = {"circuit": path, "observables": [f"{letter}{qubit}" for qubit in range(qubits) for letter in "XYZ"]}
        ours = [make_job(asked | {"layout": name}).pattern.vertices for name in ("brickwork", "compact", "minimal")]
        circuits.append(_for_peers(path))
        counts[path.stem] = [*ours, _graphix_vertices(circuits[-1])]
    if not counts:
        return f"There are no circuits in {folder}."
    for row, sizes in zip(counts.values(), _pyzx_sizes(circuits), strict=True):
        row.append(sizes[0])
    counts["total"] = [sum(column) for column in zip(*counts.values(), strict=True)]
    rows = ((name, *(f"{n:,}" for n in row)) for name, row in counts.items())
    return table(("circuit", "brickwork", "compact", "minimal", "Graphix", "PyZX"), rows)


def small_jobs() -> str:
    """Graphs and rounds of ordinary small jobs, at ε = 0.1 under `adaptive`. "≈" marks a forecast."""
    paths, rows = sorted(SMALL_JOBS.glob("*.toml")), []
    peers = _pyzx_sizes([_for_peers(path.with_suffix(".qasm")) for path in paths])
    for path, peer in zip(paths, peers, strict=True):
        compact, pruned, minimal = (small_job(path, layout) for layout in ("compact", "pruned", "minimal"))
        sizes = (f"{job.pattern.vertices}, {len(job.pattern.edges)}" for job in (pruned, minimal))
        width = minimal.pattern.graph.width
        rows.append((path.stem, "{}, {}".format(*peer), *sizes, str(width), _rounds(compact), _rounds(minimal)))
    heading = ("job", "PyZX", "pruned", "minimal", "live qubits", "rounds, compact", "rounds, minimal")
    return table(heading, rows)


def _rounds(job: Job) -> str:
    forecast = likely_plan(job).rounds
    if forecast is None or forecast > _MOST_SIMULATED_ROUNDS:
        return f"≈ {forecast:.1e}" if forecast else "out of reach"
    result = run_simulated(job, seed=1)
    return f"{result.rounds:,}" if result.accepted else "not accepted"


def in_rotations() -> str:
    """The time to compile rotations on 50 qubits under `minimal`, with CNOTs of neighbours or of any two qubits."""
    rows = []
    for name, reach in (("neighbours", 1), ("any two qubits", _QUBITS - 1)):
        for count in (1000, 10_000):
            draw, circuit = random.Random(1), QuantumCircuit(_QUBITS)
            for _step in range(count):
                first = draw.randrange(_QUBITS - 1)
                circuit.cx(first, (first + draw.randint(1, reach)) % _QUBITS)
                draw.choice([circuit.rx, circuit.ry, circuit.rz])(draw.random(), first + draw.randrange(2))
            observable = " + ".join(f"X{qubit} + Z{qubit}" for qubit in range(_QUBITS))
            started = time.process_time()
            job = make_job({"circuit": circuit, "observable": observable, "layout": "minimal"})
            sizes = (f"{size:,}" for size in (count, job.pattern.vertices, len(job.pattern.edges)))
            rows.append((name, *sizes, str(job.layout), f"{time.process_time() - started:.1f}"))
    return table(("CNOTs between", "rotations", "vertices", "edges", "layout", "s"), rows)


def footprint() -> str:
    state = first_kernel(likely_plan(example("grid4x25")), Secrets()).state_bytes
    rows = [("client kernel: 100 vertices, K = 101, a batch of one", f"{state:,}")]
    for capacity in (512, 1 << 17):
        rows.append((f"device link, both ways: a qubit, {capacity:,} a command", f"{_link_bytes(capacity):.3f}"))
    return table(("", "bytes"), rows)


def _link_bytes(capacity: int) -> float:
    job, fibre = example("line5"), Fibre()
    device, server = MockDevice(fibre.deliver, capacity), Server(Simulator({}), fibre)
    link = run(job, Lab(lambda: InProcess(device), lambda: InProcess(server))).link["device"]
    return (link["bytes_sent"] + link["bytes_received"]) / device.emitted
