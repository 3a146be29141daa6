"""Vertices beside Graphix, and bytes in memory and on the wire."""

from __future__ import annotations

import math
from pathlib import Path

from ....controller import InputError, Lab, make_job, plan, run
from ....controller._rounds.kernel.secrets import Secrets
from ....link._transports.in_process import InProcess
from ....photonic_server._server.server import Server
from ....photonic_server._server.simulator import Simulator
from ....photonic_server._source.fibre import Fibre
from ....photonic_server._source.mock_device import MockDevice
from ..markdown import table
from .measure import Setting, first_kernel

_GRAPHIX_GATES = {name: name for name in ("h", "s", "x", "y", "z", "rx", "ry", "rz", "cz", "swap", "ccx")} | {
    "cx": "cnot"
}


def _graphix_vertices(path: Path) -> int:
    """Qiskit first rewrites the gates that Graphix lacks, with no optimisation."""
    import graphix
    from qiskit import QuantumCircuit, transpile

    source = QuantumCircuit.from_qasm_file(path)
    source.remove_final_measurements()
    source = transpile(source, basis_gates=list(_GRAPHIX_GATES), optimization_level=0)
    circuit = graphix.Circuit(source.num_qubits)
    for gate in source.data:
        if gate.name in _GRAPHIX_GATES:
            qubits = (source.find_bit(qubit).index for qubit in gate.qubits)
            getattr(circuit, _GRAPHIX_GATES[gate.name])(*qubits, *(angle / math.pi for angle in gate.params))
    return int(circuit.transpile().pattern.n_node)


def vertices(setting: Setting) -> str:
    counts = {}
    for path in sorted(setting.circuits.glob("*.qasm")):
        try:
            jobs = [
                make_job({"circuit": path, "observable": "Z0", "layout": layout}) for layout in ("compact", "brickwork")
            ]
        except InputError:
            continue
        counts[path.stem] = [*(job.pattern.vertices for job in jobs), _graphix_vertices(path)]
    if not counts:
        return f"There are no circuits in {setting.circuits}."
    counts["total"] = [sum(column) for column in zip(*counts.values(), strict=True)]
    rows = ((name, *(f"{n:,}" for n in row), f"{row[0] / row[2]:.2f}") for name, row in counts.items())
    return table(("circuit", "compact", "brickwork", "Graphix", "compact / Graphix"), rows)


def footprint(setting: Setting) -> str:
    state = first_kernel(plan(setting.job("grid4x25")), Secrets()).state_bytes
    rows = [("client kernel: 100 vertices, K = 101, a batch of one", f"{state:,}")]
    for capacity in (512, 1 << 17):
        rows.append(
            (f"device link, both ways: a qubit, {capacity:,} a command", f"{_link_bytes(setting, capacity):.3f}")
        )
    return table(("", "bytes"), rows)


def _link_bytes(setting: Setting, capacity: int) -> float:
    job, fibre = setting.job("line5"), Fibre()
    device, server = MockDevice(fibre.deliver, capacity), Server(Simulator({}), fibre)
    link = run(job, Lab(lambda: InProcess(device), lambda: InProcess(server))).link["device"]
    return (link["bytes_sent"] + link["bytes_received"]) / device.emitted
