"""What the server and the wire can see."""

from itertools import product

import numpy as np
import pytest
from support import jobs
from support.cables import Bench, messages_in, recording
from support.dense import bits_of, numbers_of, qubits_of
from support.jobs import job
from support.rounds import enumerating, kernel_for, run_epoch

from vbpec import pack_planes, run
from vbpec.controller._certificates.plan import begin
from vbpec.controller._rounds.epoch import Epoch
from vbpec.link._wire.messages import Lost, Measure, Prepare
from vbpec.tools._forecast.conditions import likely_plan

VERTICES = 3
SECRET_BITS = 6 * VERTICES  # S, a, three bits of θ, and r
ROUNDS = 2**SECRET_BITS


def word_by_word(planes):
    """In the order in which qubits draw their pads where they are not sent as whole planes."""
    return planes.reshape(VERTICES, 4, -1, 8).swapaxes(1, 2).tobytes()


def secret_stream(path, test):
    """Round i has the secrets i, whichever way its qubits are prepared."""
    table = np.packbits(np.arange(ROUNDS) >> np.arange(SECRET_BITS)[:, None] & 1, axis=1, bitorder="little")
    first, pads = table[: 2 * VERTICES], table[2 * VERTICES :]
    if path == "whole":
        return table.tobytes()
    if path == "again":  # the first try has pads that are all zeros, so only fresh ones can hide anything
        return first.tobytes() + bytes(pads.size) + word_by_word(pads)
    if path == "listed again":  # the first try's states are all 0, and the pads that are in no state are kept
        theta, r, in_trap = pads.reshape(VERTICES, 4, -1)[:, :3], pads[3::4], first[:VERTICES]
        dummy = ~in_trap if test else np.zeros_like(r)
        unsent = np.concatenate([theta & dummy[:, None], (r & ~dummy)[:, None]], 1)
        again = np.concatenate([theta[:, :2], (theta[:, 2] & ~dummy | r & dummy)[:, None]], 1)
        return first.tobytes() + unsent.tobytes() + again.swapaxes(0, 1).tobytes()
    # One round more, which is never looked at, takes a byte of each plane.
    own = (word_by_word(pads)[v * 4 * ROUNDS // 8 :][: 4 * ROUNDS // 8] + bytes(4) for v in range(VERTICES))
    return np.pad(first, ((0, 0), (0, 1))).tobytes() + b"".join(own)


def server_view(angles, test, replies, path):
    """For each list of angles, its probability times the mean state given it."""
    pattern, rounds = job(jobs.LINE3 | {"angles_over_pi": angles}).pattern, ROUNDS + (path == "odd size")
    kernel = kernel_for(pattern, Epoch(rounds, test), enumerating(secret_stream(path, test)))
    kernel.begin(rounds)
    count, planes = kernel.states()
    if path == "again":
        count, planes = kernel.states(b"\xff" * (VERTICES * ROUNDS // 8))
    if path == "listed again":
        planes = kernel.states_again(np.full(count // 8, 0xFF, np.uint8), count).copy()
        kernel.settle()
    qubits = qubits_of(numbers_of(planes, count), 3).reshape(VERTICES, rounds, 2)[:, :ROUNDS]
    states, seen = np.einsum("ri,rj,rk->rijk", *qubits).reshape(ROUNDS, 8), 0
    for vertex, reply in zip(pattern.graph.order, replies, strict=True):
        seen = 8 * seen + numbers_of(np.frombuffer(kernel.angles([vertex]), np.uint8).reshape(3, -1), ROUNDS)
        kernel.absorb([vertex], bytes([255 * reply]) * (ROUNDS // 8 + 1))
    groups = np.split(states[np.argsort(seen)], np.bincount(seen, minlength=512).cumsum()[:-1])
    return np.array([group.T @ group.conj() for group in groups]) / ROUNDS


@pytest.mark.parametrize("path", ["whole", "odd size", "again", "listed again"])
@pytest.mark.parametrize("replies", list(product((0, 1), repeat=2)))
def test_two_computations_and_a_test_look_alike_over_all_secrets(replies, path):
    for angles, test in (([0.25, 0.5, 1.75], 0.0), ([0.0, 1.25, 0.5], 0.0), ([0.25, 0.5, 1.75], 1.0)):
        assert np.abs(512 * server_view(angles, test, (*replies, 0), path) - np.eye(8) / 8).max() < 1e-12


@pytest.mark.parametrize("batch", [1, 1000])
def test_tests_and_computations_send_the_same_sizes_in_the_same_order(batch):
    planned, logs = likely_plan(job(noise=jobs.LINE5_NOISE)), []
    for test in (0.0, 1.0):
        logs.append([])
        taps = (recording(logs[-1]),) * 2
        epoch = Epoch(20 * batch, test, cancellation=begin(planned).inverse.sampler)
        run_epoch(planned, epoch, Bench().lab(taps, taps, batch=batch))
    shapes = [[(len(data), type(messages_in(data)[0].message)) for data in log] for log in logs]
    assert len(shapes[0]) > 300
    assert shapes[0] == shapes[1]


def test_a_redone_qubit_has_fresh_secrets_and_the_others_keep_theirs():
    kernel = kernel_for(job(jobs.PAIR).pattern, Epoch(4096, 0.5))
    kernel.begin(4096)
    kernel.states()
    pads, kept = kernel.planes("PADS").copy(), [kernel.planes(name).copy() for name in ("TEST", "SUBSET", "OUTCOME")]
    assert kernel.states(b"\x0f" * 512 + bytes(512))[0] == 2048
    changed = pads ^ kernel.planes("PADS")
    assert not changed[4:].any()
    assert not (changed & 0xF0).any()
    assert np.bitwise_count(changed[:4]).sum(1).tolist() == pytest.approx([1024] * 4, abs=100)
    assert all(
        np.array_equal(kernel.planes(name), was) for name, was in zip(("TEST", "SUBSET", "OUTCOME"), kept, strict=True)
    )


@pytest.mark.parametrize("rounds", [1001, 4096])
def test_a_qubit_listed_again_keeps_its_role_and_takes_the_pads_of_its_last_state(rounds):
    kernel, random = kernel_for(job(jobs.PAIR).pattern, Epoch(rounds, 0.5), angle_bits=5), np.random.default_rng(1)
    kernel.begin(rounds)
    count, planes = kernel.states()
    latest, listed = numbers_of(planes, count), np.arange(count)
    for _ in range(3):
        lost = random.random(len(listed)) < 0.8
        listed = listed[lost]
        planes = kernel.states_again(pack_planes(lost), len(listed))
        states, was = numbers_of(planes, len(listed)), latest[listed]
        assert not bits_of(planes, 8 * planes.shape[1])[:, len(listed) :].any()
        assert np.array_equal(states >> 5, was >> 5)
        assert not np.any((states >> 5) * (states % 16))  # a pole has no angle
        assert np.mean((states ^ was) >> 4) == pytest.approx(0.5, abs=0.06)
        latest[listed] = states
    kernel.settle()
    assert not planes.any()
    pads = np.concatenate([numbers_of(own, rounds) for own in kernel.planes("PADS").reshape(2, 6, -1)])
    assert np.array_equal(latest, np.where(latest >> 5, 32 + 16 * (pads >> 5), pads % 32))


def test_the_lists_of_an_interrupted_batch_are_wiped():
    kernel = kernel_for(job(jobs.PAIR).pattern, Epoch(512, 0.5))
    kernel.begin(512)
    kernel.states()
    lists = [kernel.states_again(np.full(128, 0xFF, np.uint8), 1024) for _ in range(2)] + [kernel._states._tries._first]
    assert all(planes.any() for planes in lists)
    kernel.wipe()
    assert not any(planes.any() for planes in lists)


def test_no_qubit_is_sent_again_after_an_angle():
    log, lossy = [], {"backend": "photonic", "optics": {"transmission": 0.6}}
    run(job(), Bench(lossy).lab(device=(recording(log),), server=(recording(log),) * 2), seed=1)
    kinds = [type(messages_in(data)[0].message) for data in log]
    assert min(kinds.count(Lost), kinds.count(Prepare)) > 5
    assert not {Lost, Prepare} & {*kinds[kinds.index(Measure) :]}


def test_a_trace_shows_no_secrets():
    traces = []
    for seed in (1, 2):
        traces.append([])
        run(job(), Bench().lab(trace=traces[-1].append, token="hunter2"), seed=seed)
    assert "hunter2" not in "".join(traces[0])
    assert [line for line in traces[0] if "Measure" in line] == [line for line in traces[1] if "Measure" in line]
    assert any("Prepare" in line and line.endswith(" bytes>") for line in traces[0])
