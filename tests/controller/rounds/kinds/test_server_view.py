"""All that the server sees of whole runs, for different circuits and observables."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from scipy.stats import chisquare
from support.cables import Bench, messages_in, recording
from support.jobs import job, job_text, pattern

from vbpec import make_job, run
from vbpec.link._wire.messages import Begin, Measure, Open

RECIPE = {"layout": "brickwork", "depth": 6, "angle_bits": 14}


def cases():
    clifford, rotated = QuantumCircuit(2), QuantumCircuit(2)
    clifford.h(0)
    rotated.ry(0.3, 0)
    rotated.cx(0, 1)
    rotated.rx(1.1, 1)
    rotated.swap(0, 1)
    return (clifford, "Z0 + X1", 2), (rotated, "3 X0 Y1 - 1.5 Z1 + 0.5 Y0 + 7", 5)


def view(circuit, observable, weight, certificate, keys):
    """Every message with its size and, but for the padded angles and the random numbers of the link, its content."""
    log, angles, seen = [], [], []
    blind = job({"circuit": circuit, "observable": observable} | keys, certificate=certificate, epsilon=0.2 * weight)
    run(blind, Bench().lab(server=(recording(log),) * 2), seed=1)
    for data in log:
        message = messages_in(data)[0].message
        seen.append((type(message), len(data), message if isinstance(message, Open | Begin) else None))
        angles += [message.angles] if isinstance(message, Measure) else []
    return seen, np.frombuffer(b"".join(angles), np.uint8)


@pytest.mark.parametrize("certificate", ["tight", "adaptive"])
def test_the_recipe_shows_only_sizes(certificate):
    (first, angles), (second, others) = (view(*case, certificate, RECIPE) for case in cases())
    assert first == second
    for sent in (angles, others):  # the last byte of a plane may have spare zeros, so 0 is left out
        assert chisquare(np.bincount(sent)[16:]).pvalue > 1e-4


def view_of_rotation(value, keys, given_as_parameter=True):
    circuit, theta = QuantumCircuit(2), Parameter("theta") if given_as_parameter else value
    circuit.ry(theta, 0)
    circuit.cx(0, 1)
    circuit.rz(2 * theta, 1)
    circuit.rx(theta, 1)
    parameters = {"parameters": {"theta": value}} if given_as_parameter else {}
    return view(circuit, "Z0 + X1", 2, "adaptive", keys | parameters)[0]


@pytest.mark.parametrize("grid", [{}, {"angle_bits": 9}], ids=["any grid", "a named grid"])
@pytest.mark.parametrize("layout", ["compact", "pruned", "minimal", "brickwork"])
def test_a_named_layout_shows_nothing_of_the_parameters_values(layout, grid):
    values, keys = (0, np.pi / 2, np.pi / 4, np.pi / 16, 0.3), {"layout": layout} | grid
    first, *others = (view_of_rotation(value, keys) for value in values)
    assert all(other == first for other in others)


def test_the_same_values_as_fixed_angles_would_show():
    first, second = (
        view_of_rotation(value, {"layout": "minimal"}, given_as_parameter=False) for value in (0.3, np.pi / 2)
    )
    assert first != second


def test_the_grid_and_the_rounds_that_are_told_follow_from_the_sizes_alone():
    def told(angle, **keys):
        log, line = [], pattern([[0, 1]], [0], [1], [angle, 0.5])
        run(make_job(line | keys, guarantee={"certificate": "tight"}), Bench().lab(server=(recording(log),)), seed=1)
        (opened,) = (sent for data in log if isinstance(sent := messages_in(data)[0].message, Open))
        return opened.angle_bits, opened.rounds, len(log)

    assert {told(angle)[:2] for angle in (1 / 4, 1 / 8, 1 / 16, 0.1)} == {(6, 8192)}
    assert told(1 / 4) == told(0.1)
    assert told(1 / 4, angle_bits=3)[0] == 3


@pytest.mark.parametrize("left_out", ["layout", "depth"])
def test_each_part_of_the_recipe_is_needed(left_out):
    keys = {key: value for key, value in RECIPE.items() if key != left_out and (key, left_out) != ("depth", "layout")}
    first, second = (view(*case, "tight", keys)[0] for case in cases())
    assert first != second


@pytest.mark.parametrize(
    ("layout", "words"),
    [("compact", "something of the angles"), ("pruned", "light cone"), ("brickwork", "Unless the job gives a `depth`")],
)
def test_plan_and_the_report_say_what_the_layout_shows(cli, write, tmp_path, layout, words):
    write('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q[0];', "c.qasm")
    path = write(job_text({"circuit": "c.qasm", "observable": "X0", "layout": layout}, None))
    cli("run", path, "--out", tmp_path / "run")
    cli("report", tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8").replace("<code>", "`").replace("</code>", "`")
    for text in (cli("plan", path).out, page):
        assert all(phrase in text for phrase in (words, "precision", "ε/C"))
