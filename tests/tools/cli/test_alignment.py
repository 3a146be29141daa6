"""The symptoms that docs/lab/alignment.md lists, on a server of dense state vectors."""

import numpy as np
import pytest
from support.dense import DenseBackend
from support.jobs import EXAMPLES


def turn_poles(qubits, angle):
    turned = qubits @ np.array([[np.cos(angle / 2), np.sin(angle / 2)], [-np.sin(angle / 2), np.cos(angle / 2)]])
    return np.where(np.abs(qubits).min(1, keepdims=True) < 0.1, turned, qubits)


FAULTS = {
    "none": lambda qubits: qubits,
    "phase": lambda qubits: qubits * [1, np.exp(0.5j)],
    "mirrored": np.conj,
    "late": lambda qubits: np.roll(qubits, 1, axis=0),
    "detectors": lambda qubits: qubits * [1, -1],
    "poles": lambda qubits: turn_poles(qubits, 0.5),
    "swapped": lambda qubits: turn_poles(qubits, np.pi),
}


class Misaligned(DenseBackend):
    def amplitudes(self, vertex):
        return FAULTS[self.setup.options["fault"]](super().amplitudes(vertex))


@pytest.mark.parametrize(
    ("example", "fault", "share"),
    [
        ("align", "none", 0),
        ("align", "phase", np.sin(0.25) ** 2 / 2),
        ("align", "mirrored", 0.25),
        ("align", "late", 0.25),
        ("align", "detectors", 0.5),
        ("align", "swapped", 0),
        ("align_pair", "poles", np.sin(0.25) ** 2 / 2),
        ("align_pair", "swapped", 0.5),
    ],
)
def test_each_fault_fails_the_stated_share_of_tests(cli, write, tmp_path, example, fault, share):
    server = f'[simulator]\nbackend = "{__name__}:Misaligned"\noptions = {{ fault = "{fault}" }}\n'
    path = write((EXAMPLES / f"{example}.toml").read_text(encoding="utf-8") + server)
    options = ("--model", "table", "--rounds", 20_000, "--out", tmp_path / "model.toml", "--seed", 1, "--json")
    assert cli("calibrate", path, *options).json["failed_traps"] / 20_000 == pytest.approx(share, rel=0.15)
