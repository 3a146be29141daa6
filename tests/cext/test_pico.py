"""The Pico's firmware, from its UF2 file, under rp2040js. All that is checked was read from its pins."""

import random
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from support import jobs
from support.jobs import EXAMPLES, SINGLE_PHOTONS, assert_certifies, job
from support.light import CountingFibre, planes_of, states_of
from support.pico import CYCLE, HERTZ, LOWEST, MODULES, SETTLED, TURN, WIDTH, Pico, angles_of

from vbpec import Lab, LinkError, load_job, plan, run
from vbpec.controller._files.toml import toml_text
from vbpec.link._device import host
from vbpec.link._device.conformance import Probe
from vbpec.link._device.host import DeviceLink
from vbpec.link._transports.in_process import InProcess
from vbpec.link._wire.messages import Prepare, Role
from vbpec.photonic_server._server.server import Server
from vbpec.tools._dev.experiments.many_values import H2, ansatz
from vbpec.tools._labs.ideal import ideal_value
from vbpec.tools._labs.simulated import read_simulator

SLOT = 1250  # cycles in 10 µs


def settings(bits=3, **keys):
    equator = [[868, LOWEST + (TURN * angle >> bits)] for angle in range(1 << bits)]
    return toml_text(keys | {"codes": {"zero": [100, 100], "one": [1636, 100], "rest": [7, 9], "equator": equator}})


@pytest.fixture
def pico(firmware, need, cli, write, tmp_path, monkeypatch):
    need("node", MODULES / "rp2040js")
    with ExitStack() as stack:

        def flash(text=None, **options):
            out = tmp_path / "pico.uf2"
            assert not cli("firmware", write(text or settings()), "--code", firmware / "pico.bin", "--out", out).status
            board = stack.enter_context(Pico(out, **options))
            monkeypatch.setattr(host, "time", SimpleNamespace(perf_counter=lambda: board.state["now"] / HERTZ))
            return board

        yield flash


def connect(board):
    link = DeviceLink(Role.DEVICE, lambda: board, 60)
    return link, link.open()


def stream(link, capacity, states, bits=3):
    for first in range(0, len(states), capacity):
        part = states[first : first + capacity]
        link.prepare(Prepare(0, first, len(part), bits, planes_of(part, bits)))
    link.wait_until_sent()


def any_states(count, bits=3):
    chance = np.random.default_rng(count)
    return np.where(
        chance.random(count) < 0.3, chance.integers(2, 4, count) << bits - 1, chance.integers(0, 1 << bits, count)
    )


def slots(board):
    return set(np.diff(np.array(board.pulses)[:, CYCLE]).tolist())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("bits", "table_bits", "microseconds", "lag"), [(3, 5, 9, 0.04), (10, 10, 10, 0.016)])
def test_a_block_has_no_gap_and_every_slot_is_as_long_as_the_next(pico, bits, table_bits, microseconds, lag):
    board = pico(settings(table_bits, slot_microseconds=microseconds), lag=lag)
    assert (board.state["hertz"], board.state["baud"]) == (HERTZ, pytest.approx(3e6, rel=0.005))
    link, info = connect(board)
    states = any_states(2 * info.capacity + 100, bits)
    stream(link, info.capacity, states, bits)
    assert states_of(*angles_of(board.pulses), bits).tolist() == states.tolist()
    assert slots(board) == {125 * microseconds}
    assert {(pulse[SETTLED], pulse[WIDTH]) for pulse in board.pulses} == {(626, 125)}


def test_a_late_command_leaves_a_gap_of_whole_slots_and_a_warning(pico):
    board = pico(settings(slot_microseconds=1000), lag=0.17)
    link, info = connect(board)
    with pytest.warns(UserWarning, match="its blocks have gaps; on Windows and macOS, lower"):
        stream(link, info.capacity, any_states(2 * info.capacity))
    assert len(board.pulses) == 2 * info.capacity  # though the last command was answered early
    assert [slot % 125_000 for slot in slots(board)] == [0, 0]


@pytest.mark.long
def test_no_state_changes_the_cycle_of_a_pulse_or_of_the_reply(pico):
    """With a clock of 10 MHz the first pulse shows when the firmware was ready. Zero bytes are what COBS sees."""
    seen = set()
    for states in ([0] * 1500, [7] * 1500, [12] * 1500, any_states(1500)):
        board = pico(settings(clock="external"))
        board.ask(clock=SLOT)
        link, info = connect(board)
        board.ask(cycles=-board.state["now"] % (100 * SLOT))
        started = board.state["now"]
        board.ask(clock=0)
        board.ask(clock=12)
        stream(link, info.capacity, states)
        seen.add(tuple(cycle - started for cycle in (*(pulse[CYCLE] for pulse in board.pulses), board.state["now"])))
    assert len(seen) == 1


def test_pulses_follow_an_external_clock_and_stop_with_it(pico):
    board = pico(settings(clock="external"))
    link, info = connect(board)
    board.ask(clock=1302)
    stream(link, info.capacity, states := any_states(300))
    assert slots(board) == {1302}
    board.ask(clock=0)
    with pytest.raises(LinkError, match="no clock on GP7"):
        stream(link, info.capacity, states)
    board.ask(clock=1302, cycles=20 * SLOT)
    assert (len(board.pulses), board.state["dac"], link.open().emitted) == (300, [7, 9], 300)
    stream(link, info.capacity, states)
    assert states_of(*angles_of(board.pulses), 3).tolist() == 2 * states.tolist()


def test_no_state_stays_on_the_dac_or_in_memory(pico):
    board = pico(settings(slot_microseconds=100))
    assert board.state["dac"] == [7, 9]
    link, info = connect(board)
    link.prepare(Prepare(0, 0, info.capacity, 3, planes_of([5] * info.capacity, 3)))
    assert board.ask(cycles=HERTZ // 100, seek=[868, 2020])["holds"]
    link.open()  # a new session forgets the rest
    sent = len(board.pulses)
    state = board.ask(cycles=HERTZ // 100, seek=[868, 2020])
    assert (state["dac"], state["holds"], len(board.pulses)) == ([7, 9], False, sent)
    stream(link, info.capacity, [5] * 20)
    state = board.ask(cycles=HERTZ // 100, seek=[868, 2020])
    assert (state["dac"], state["holds"], len(board.pulses)) == ([7, 9], False, sent + 20)


def test_the_pico_passes_the_probe(pico):
    assert [name for name, passed in Probe(pico(), 30).checks() if not passed] == []


@pytest.mark.parametrize(("passive", "epsilon"), [(False, 0.15), (True, 0.25)], ids=["interactive", "passive"])
def test_a_job_is_certified_from_the_pins_alone(pico, passive, epsilon):
    board, fibre = pico((EXAMPLES / "pico.toml").read_text(encoding="utf-8")), CountingFibre()
    board.on_pulses = lambda pulses: fibre.shine(*angles_of(pulses))
    line = job(jobs.LINE3, {"per_vertex": 0.005}, {"passive": passive}, SINGLE_PHOTONS, epsilon=epsilon, delta=0.001)
    server = Server(read_simulator(line, seed=1), fibre)
    result = run(line, Lab(lambda: board, lambda: InProcess(server), timeout=60), entropy=random.Random(1).randbytes)
    assert_certifies(result, ideal_value(line.pattern))
    assert (result.mock_device, fibre.stray, min(slots(board))) == (False, 0, SLOT)
    assert np.diff(np.array(board.pulses)[:15_000, CYCLE]).max() == SLOT  # the first block, of several commands


@pytest.mark.long
def test_the_tutorials_scan_is_certified_from_the_pins(pico, write):
    """On the grid of angles that the scan asks for, but to a wider radius, as the emulator is slow."""
    bits = plan(load_job(EXAMPLES / "scan.toml")).angle_bits
    text = (EXAMPLES / "scan.toml").read_text(encoding="utf-8").replace("epsilon = 0.08", "epsilon = 0.4")
    text += "[source]\nmulti_photon = 0\nbrightness_spread = 0\n"
    write((EXAMPLES / "ansatz.qasm").read_bytes(), "ansatz.qasm")
    scan = load_job(write(text.replace("[computation]", f"[computation]\nangle_bits = {bits}"), "scan.toml"))
    board, fibre = pico(settings(10)), CountingFibre()
    board.on_pulses = lambda pulses: fibre.shine(*angles_of(pulses))
    server = Server(read_simulator(scan, seed=1), fibre)
    result = run(scan, Lab(lambda: board, lambda: InProcess(server), timeout=60), entropy=random.Random(1).randbytes)
    errors = [
        value.estimate - Statevector(ansatz().assign_parameters(value.parameters)).expectation_value(H2).real
        for value in result.values
    ]
    assert (result.accepted, result.mock_device, len(errors), fibre.stray) == (True, False, 13, 0)
    assert np.all(np.abs(errors) <= [value.radius for value in result.values])
    assert np.std(errors) < 0.1  # the energies span 1.6
    assert result.failed_traps < 0.03 * result.test_rounds  # the server's own flips fail half that


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (settings(slot_microseconds=8), "slot_microseconds: must be at least 9"),
        (settings(settle_microseconds=2), "settle_microseconds: must be between 4.5"),
        (settings(clock="extern"), "did you mean 'external'"),
        (settings().replace("[868, 484], ", ""), "codes.equator: has 7 rows"),
        (settings().replace("484]", "100]", 1), "codes.equator[1]: has the same codes as equator[0]"),
        (settings().replace("1636, 100]", "4096, 100]"), "codes.one: must be a whole number from 0 to 4095"),
        (settings().replace("1636, 100]", "1636]"), "codes.one: must be two codes"),
        (settings(), "is not this release's pico.bin"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_settings_and_code_are_refused(cli, write, tmp_path, text, cause):
    outcome = cli("firmware", write(text), "--code", write(bytes(999), "other.bin"), "--out", tmp_path / "pico.uf2")
    assert (outcome.status, cause in outcome.err, (tmp_path / "pico.uf2").exists()) == (2, True, False)


def test_a_link_too_slow_for_the_slot_is_named(firmware, cli, write, tmp_path):
    path = write(settings(10, baud=1_000_000))
    outcome = cli("firmware", path, "--code", firmware / "pico.bin", "--out", tmp_path / "pico.uf2")
    assert "too slow for a job of more than 3 angle bits" in outcome.err


def test_codes_that_the_dac_does_not_specify_are_named_and_the_example_has_none(firmware, cli, write, tmp_path):
    options = "--code", firmware / "pico.bin", "--out", tmp_path / "pico.uf2"
    example = cli("firmware", EXAMPLES / "pico.toml", *options)
    assert (example.err, "A Pico 2 ignores it" in example.out) == ("", True)
    assert "not specified below code 20" in cli("firmware", write(settings().replace("100]", "19]")), *options).err
