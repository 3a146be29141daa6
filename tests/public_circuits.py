"""Checks the readers and the compiler on a folder of other people's circuits, such as QASMBench's."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click
from qiskit import QiskitError, QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from qiskit.transpiler.passes import RemoveResetInZeroState

from vbpec import InputError, Job, load_job, make_job, simulate
from vbpec.controller._files.text import as_typed

_MOST_QUBITS = 16  # of a state vector in which every pair of Paulis is tried
_RIGHT, _REFUSED, _FAILED = "right", "rightly refused", "FAILED"

Outcome = tuple[str, str]  # one of those three words, and the details


def _qiskits_values(path: Path) -> dict[str, float]:
    """The Pauli on one qubit, and that on two, whose values are farthest from the 0 that a wrong pattern would give.

    There are none if Qiskit cannot read the file or finds no single state for it.
    """
    try:
        circuit = RemoveResetInZeroState()(QuantumCircuit.from_qasm_file(path))
        circuit.remove_final_measurements()
        if circuit.num_qubits > _MOST_QUBITS or "reset" in circuit.count_ops():
            return {}
        state = Statevector(circuit)
    except QiskitError:
        return {}
    clearest = []
    for count in range(1, min(2, circuit.num_qubits) + 1):
        values = {
            " ".join(map("{}{}".format, letters, qubits)): state.expectation_value(
                Pauli("".join(letters)), qubits[::-1]
            )
            for qubits in itertools.combinations(range(circuit.num_qubits), count)
            for letters in itertools.product("XYZ", repeat=count)
        }
        clearest.append(max(values.items(), key=lambda item: abs(item[1])))
    return {observable: float(value.real) for observable, value in clearest}


def _outcome(read: Callable[[], Job], value: float | None, may_refuse: bool) -> Outcome:
    """Whether a simulated run with no noise is accepted, with the true value in its interval."""
    try:
        job = read()
        if value is None:
            return _FAILED, "was read, but Qiskit gives no value for it; state one in a job file of the same name"
        result = simulate(job, seed=1)
    except InputError as error:
        return _REFUSED if may_refuse else _FAILED, str(error)
    if result.estimate is None or result.radius is None or not result.accepted:
        return _FAILED, "was not accepted"
    is_right = abs(result.estimate - value) <= result.radius
    return _RIGHT if is_right else _FAILED, f"{result.estimate:.3f} ± {result.radius:.3f}, and truly {value:.3f}"


def _outcomes(path: Path) -> Iterator[tuple[str, Outcome]]:
    """Checks a circuit against the value that its job file states, or else against Qiskit."""
    job = path.with_suffix(".toml")
    text = as_typed(job.read_bytes()) if job.is_file() else ""
    if stated := re.match(r"# Ideal value (-?\d+\.?\d*)$", text, re.MULTILINE):
        yield job.name, _outcome(partial(load_job, job), float(stated[1]), may_refuse="# Refusing it" in text)
        return
    for observable, value in _qiskits_values(path).items() or [("Z0", None)]:
        read = partial(make_job, {"circuit": path, "observable": observable})
        yield f"{path.name}, {observable}", _outcome(read, value, may_refuse=value is None)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Check every .qasm file in FOLDER and the folders inside it."""
    paths, counts = sorted(folder.rglob("*.qasm")), Counter[str]()
    if not paths:
        raise click.ClickException(f"{folder} holds no circuit, as no file there ends in .qasm")
    for path in paths:
        for name, (verdict, details) in _outcomes(path):
            counts[verdict] += 1
            click.echo(f"{verdict}: {name}: {details}")
    click.echo(f"{len(paths)} circuits: " + ", ".join(f"{counts[word]} {word}" for word in (_RIGHT, _REFUSED, _FAILED)))
    if counts[_FAILED] or not counts[_RIGHT]:
        raise click.ClickException("a check failed" if counts[_FAILED] else "no value was checked")


if __name__ == "__main__":
    main()
