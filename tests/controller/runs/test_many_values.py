"""Lists of observables and scans of parameters, against Qiskit's state vector."""

import base64
import math
import random
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.stats import chisquare
from support.cables import Bench, messages_in, recording
from support.dense import bits_of, numbers_of, play
from support.jobs import job, job_text
from support.rounds import kernel_for
from support.streamed import streamed_value

from vbpec import InputError, load_job, load_run, plan, run, sample, simulate
from vbpec.controller._pattern.settings import count_settings
from vbpec.controller._rounds.epoch import Epoch
from vbpec.link._wire.messages import Begin, Measure, Open
from vbpec.tools._dev.experiments import adaptive_campaign, many_values
from vbpec.tools._dev.experiments.campaign import DELTA, wrong_rate_limits
from vbpec.tools._dev.experiments.many_values import ansatz

NOISY = {"noise": {"per_vertex": 0.01}}
QASM = 'OPENQASM 3; include "stdgates.inc"; input float theta; qubit[2] q; ry(theta) q[1]; cx q[1], q[0]; x q[0];'
SCAN = {"circuit": "c.qasm", "observables": ["Z1", "X0 X1", "2"], "parameters": {"theta": [0.0, 1.0, 2.0]}}
SCAN_VALUES = [value for angle in (0, 1, 2) for value in (math.cos(angle), math.sin(angle), 2)]


def several(computation, simulator=None, **guarantee):
    return job(computation, None, simulator, certificate="adaptive", **guarantee)


def random_case(seed):
    draw, turns = random.Random(seed), ParameterVector("t", 2)
    qubits = 1 + seed % 3
    circuit = QuantumCircuit(qubits)
    for turn in [turns[0], turns[1], *draw.choices([turns[0], 2 * turns[1], 0.4, math.pi / 2], k=3)]:
        draw.choice([circuit.rx, circuit.ry, circuit.rz])(turn, draw.randrange(qubits))
        if qubits > 1 and draw.random() < 0.6:
            circuit.cx(*draw.sample(range(qubits), 2))
    observables = [
        SparsePauliOp(
            ["".join(draw.choices("IXYZ", k=qubits)) for _ in range(terms)], [draw.uniform(-1, 1) for _ in range(terms)]
        )
        for terms in (1, 1, 2, 4, 1)
    ]
    points = [[draw.choice([0, math.pi / 2, draw.uniform(-4, 4)]) for _ in turns] for _ in range(3)]
    states = [Statevector(circuit.assign_parameters(point)) for point in points]
    computation = {
        "circuit": circuit,
        "observables": observables,
        "parameters": dict(zip(turns, np.transpose(points), strict=True)),
    }
    return computation, [state.expectation_value(observable).real for state in states for observable in observables]


@pytest.mark.parametrize("layout", ["compact", "brickwork", "pruned"])
def test_every_value_compiles_exactly(layout):
    for seed in range(30):
        computation, exact = random_case(seed)
        pattern = several(computation | {"layout": layout}).pattern
        alone = [
            replace(pattern, terms=each.terms, constant=each.constant, quantities=()) for each in pattern.quantities
        ]
        assert list(map(streamed_value, alone)) == pytest.approx(exact, abs=1e-8), seed


@pytest.mark.parametrize("seed", range(6))
def test_every_value_is_certified_through_noise(seed):
    computation, exact = random_case(seed)
    result = simulate(several(computation, {"noise": {"per_vertex": 0.003}, "passive": seed == 0}, epsilon=0.08), seed)
    assert (result.accepted, result.estimate, result.interval) == (True, None, None)
    for value, truth in zip(result.values, exact, strict=True):
        assert abs(value.estimate - truth) <= min(value.radius, 4.5 * value.standard_error + value.radius / 8) + 1e-12
        assert value.radius <= result.radius <= 0.08


@pytest.mark.parametrize("rounds", [1, 63, 3001])
def test_the_kernels_sums_against_dense_vectors(rounds):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.h(1)
    pattern = several({"circuit": circuit, "observables": ["Z0", "X1", "-0.5 Z0 X1 + 0.5 X1"]}).pattern
    tally = play(pattern, rounds, test_probability=0.25).tally()
    assert (tally.failed, tally.sums) == (0, (-tally.computations, tally.computations, tally.computations))


@pytest.mark.parametrize("points", [1, 2, 3, 7, 64, 300])
def test_a_setting_is_uniform_and_drawn_for_tests_too(points):
    pattern, rounds = many_values.scan(np.linspace(0.1, 3, points)).pattern, 200_000
    kernel = kernel_for(pattern, Epoch(rounds, 0.5), angle_bits=12)
    kernel.begin(rounds)
    drawn, test = numbers_of(kernel.planes("SETTING"), rounds), bits_of(kernel.planes("TEST")[0], rounds)
    assert drawn.max() == points - 1
    assert chisquare(np.bincount(2 * drawn + test)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("observables", "settings"),
    [(["Z0", "Z1", "Z0 Z1 + Z0"], 1), (["X0", "X1", "Z1"], 2), (["X0", "Z1"], 1), (["Z0 + X0", "Z0", "3"], 2)],
)
def test_observables_that_one_basis_serves_share_their_rounds(observables, settings):
    computation = {"circuit": ansatz(), "observables": observables, "parameters": {"theta": [0.0, 0.0, 1.0]}}
    assert count_settings(several(computation).pattern) == 3 * settings


def test_sharing_the_tests_saves_rounds():
    together, apart = many_values.scan_against_separate(3)
    four, one = many_values.four_qubits_against_one(5)
    assert (together <= 0.6 * apart, four <= 1.5 * one) == (True, True)


@pytest.mark.long
@pytest.mark.campaign
def test_all_intervals_hold_together_against_a_cheat_and_not_without_the_residual():
    assert wrong_rate_limits(many_values.campaign(6))[1] < DELTA
    with adaptive_campaign.REMOVALS["residual"]():
        assert max(cell.wrong for cell in many_values.campaign(4)) >= 3


def test_two_scans_look_alike_to_the_server():
    views = []
    for angles in ([0.0, 0.0, math.pi / 2, math.pi], [0.3, 1.1, -2.0, 2.9]):
        log, computation = [], {"circuit": ansatz(), "observables": ["Z1", "X0 + Z0"], "angle_bits": 12}
        run(
            several(computation | {"parameters": {"theta": angles}}, epsilon=0.3),
            Bench(NOISY).lab(server=(recording(log),) * 2),
            seed=1,
        )
        sent = [(messages_in(data)[0].message, len(data)) for data in log]
        views.append(
            [(message if isinstance(message, Open | Begin) else type(message), size) for message, size in sent]
        )
        padded = np.frombuffer(b"".join(m.angles for m, _ in sent if isinstance(m, Measure)), np.uint8)
        assert chisquare(np.bincount(padded)).pvalue > 1e-4
    assert views[0] == views[1]


def test_a_scan_from_a_file_to_a_table_a_report_and_a_new_target(cli, write, tmp_path):
    write(QASM, "c.qasm")
    path, folder = write(job_text(SCAN, None, NOISY, certificate="adaptive", epsilon=0.2)), tmp_path / "run"
    short = cli("run", path, "--out", folder, "--seed", 1, "--max-rounds", 9000, "--json")
    assert (short.status, short.json["interval"], {value["estimate"] for value in short.json["values"]}) == (
        3,
        None,
        {None},
    )
    assert "each value is known to" in cli("resume", folder).out
    fields = cli("resume", folder, "--max-rounds", 10**7, "--epsilon", 0.1, "--json").json
    assert [(value["observable"], value["parameters"]) for value in fields["values"][:4]] == [
        ("Z1", {"theta": 0}), ("X0 X1", {"theta": 0}), ("2", {"theta": 0}), ("Z1", {"theta": 1}),
    ]  # fmt: skip
    for found in (short.json, fields):
        assert all(
            v["interval"][0] <= truth <= v["interval"][1] for v, truth in zip(found["values"], SCAN_VALUES, strict=True)
        )
    table = cli("resume", folder).out.splitlines()
    assert table[0].startswith("ACCEPTED: all 9 of the values")
    assert table[3].split() == ["theta", "observable", "value", "uncorrected"]
    assert cli("report", folder).status == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert b"certified interval" in base64.b64decode(page.partition("base64,")[2].partition('"')[0])
    assert (
        load_run(folder)[0].job.pattern
        == load_job(path).pattern
        == load_job(write(cli("compile", path).out, "c.toml")).pattern
    )


def test_values_that_are_all_constants_need_no_rounds():
    result = simulate(several({"circuit": QuantumCircuit(1), "observables": ["2", "Z0 - Z0"]}))
    assert [(value.estimate, value.radius) for value in result.values] == [(2, 0), (0, 0)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameters": {"theta": list(range(1366))}, "circuit": "unread.qasm"}, ["4,098 values", "limit of 4,096"]),
        ({"parameters": {"theta": []}}, ["computation.parameters", "at least 1"]),
        ({"parameters": {"theta": [1, 2], "phi": [1]}}, ["one length", "theta has 2, phi has 1"]),
        ({"parameters": {"theta": [1, "2"]}}, ["theta[1]", "must be a number"]),
        ({"observables": []}, ["computation.observables", "is empty"]),
        ({"observables": "Z0"}, ["computation.observables", "must be a list"]),
        ({"observables": ["Z0", "Z7"]}, ["observables[1]", "qubit 7"]),
        ({"observables": ["Z0", 3]}, ["observables[1]"]),
        ({"observable": "Z0"}, ["cannot stand beside"]),
    ],
)
def test_bad_lists_are_refused(cli, write, change, words):
    write(QASM, "c.qasm")
    outcome = cli("plan", write(job_text(SCAN | change, None, certificate="adaptive")))
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err


def test_only_adaptive_takes_several_values():
    scan = many_values.scan([0.1, 0.2])
    with pytest.raises(InputError, match='need certificate = "adaptive"'):
        plan(scan.with_guarantee(certificate="tight"))
    with pytest.raises(InputError, match="single Pauli term"):
        sample(scan, Bench().lab(), 1)


def test_a_table_that_shares_a_setting_wrongly_is_refused(cli, write):
    write(QASM, "c.qasm")
    table = tomllib.loads(cli("compile", write(job_text(SCAN, None, certificate="adaptive"))).out)["computation"]
    table["values"][3]["setting"] = table["values"][0]["setting"]
    with pytest.raises(InputError, match=r"values\[3\]: shares its setting"):
        several(table)


def test_a_value_with_no_computation_yet_claims_no_small_error():
    (value, _) = simulate(many_values.scan([0.1, 0.2], max_rounds=100), 1).values
    assert (value.interval, value.standard_error) == ((-1, 1), 1)
