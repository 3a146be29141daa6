"""The wave-plate driver, with Jones calculus as the oracle."""

import logging
import random
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support import jobs
from support.clock import controlled_clock
from support.dense import DenseBackend, qubits_of
from support.ell14 import FAULTS, Ell14Bench
from support.jobs import EXAMPLES, assert_certifies, job
from support.light import planes_of

from vbpec import InputError, LinkError, run, sample, simulated_lab
from vbpec.controller._lab.waveplates.driver import waveplate_connector
from vbpec.controller._lab.waveplates.settings import read_bench
from vbpec.controller._lab.waveplates.source import WavePlates
from vbpec.link._device import conformance
from vbpec.link._errors import SessionLostError
from vbpec.link._wire.messages import Prepare
from vbpec.tools._labs.ideal import ideal_value

EVERY_STATE = [0, 7, 1, 8, 2, 2, 12, 3, 4, 5, 6]
FARTHEST_APART = [5, 8] * 30


@pytest.fixture
def bench(monkeypatch):
    return Ell14Bench(monkeypatch)


@pytest.fixture
def plates(bench, write):
    return lambda text=None, **settings: closing(WavePlates(read_bench(write(text or bench.settings(**settings)))))


def prepare(states, bits=3):
    return Prepare(0, 0, len(states), bits, planes_of(states, bits))


def assert_emitted(bench, states, bits=3, slot=1.5):
    overlaps = np.sum(qubits_of(np.array(states), bits).conj() * bench.photons, axis=1)
    assert np.abs(overlaps) == pytest.approx(1, abs=1e-7)
    assert np.diff(bench.times) == pytest.approx(slot, abs=1e-9)


def fail_next(bench, *faults):
    left = list(faults)
    bench.fault = lambda: left.pop(0) if left else None


@pytest.mark.parametrize("model", [14, 16])
@pytest.mark.parametrize(("bits", "states"), [(3, EVERY_STATE), (10, [1, 333, 1023, 1536, 700])])
def test_the_right_states_leave_in_equal_slots(bench, plates, model, bits, states):
    bench.models["0"] = model
    with plates() as source:
        source.answer(prepare(states, bits))
    assert_emitted(bench, states, bits)


def test_wherever_the_zeros_are_no_move_passes_0_degrees(bench, plates):
    chance = random.Random(1)
    for zero in (0, -0.01, 359.99, 270, 315, -45, 5, 185, *(round(chance.uniform(-360, 360), 2) for _ in range(12))):
        bench.zeros, bench.reversed = {"0": zero, "A": zero}, {at: chance.random() < 0.5 for at in "0A"}
        with plates() as source:
            bench.photons, bench.times, bench.moves = [], [], {"0": [], "A": []}
            source.answer(prepare(EVERY_STATE))
        assert_emitted(bench, EVERY_STATE)
        assert max(end - start for moves in bench.moves.values() for start, end in moves) < 0.2 + 90 / 430


def test_the_example_keeps_its_slot(bench, plates, recwarn):
    bench.reversed["A"] = False
    with plates((EXAMPLES / "waveplates.toml").read_text().replace('"1"', '"A"')) as source:
        source.answer(prepare(EVERY_STATE))
    assert_emitted(bench, EVERY_STATE)
    assert not recwarn.list


def test_a_move_is_the_documented_command(bench, plates):
    bench.zeros["0"] = 22.5
    with plates() as source:
        source.answer(prepare([8]))
        assert bench.commands[-2] == "0ma00002300"


def test_a_program_that_logs_everything_logs_no_state(plates, caplog):
    with caplog.at_level("DEBUG"), plates() as source:
        source.answer(prepare(EVERY_STATE))
    assert not caplog.text
    assert not logging.getLogger("tl_elliptec.bus").filters


def test_a_slot_shorter_than_the_longest_moves_is_refused(bench, plates):
    with pytest.raises(InputError, match=r"slot_seconds: 0.7 is shorter than the plates' longest moves, 0.88; use 1.5"):
        plates(slot_seconds=0.7)
    assert not bench.photons


def test_a_slot_with_no_time_to_cool_is_lengthened(bench, plates):
    with pytest.warns(UserWarning, match="each slot takes 1.5"), plates(slot_seconds=0.9) as source:
        source.answer(prepare(FARTHEST_APART))
    assert_emitted(bench, FARTHEST_APART)
    assert not bench.overheated


def test_the_emulator_overheats_if_it_is_not_rested(bench, plates):
    with plates() as source:
        source.slot_seconds = 0.8
        with pytest.raises(LinkError, match="thermal error"):
            source.answer(prepare(FARTHEST_APART))


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"0": 17}, InputError, "mount 0 is an ELL17"),
        ({"0": 16}, InputError, "resolves 14 at most"),
        ({"A": None}, SessionLostError, "mount A does not say what it is"),
    ],
)
def test_the_mounts_are_asked_what_they_are(bench, plates, change, error, cause):
    bench.models = {at: model for at, model in (bench.models | change).items() if model}
    with pytest.raises(error, match=cause):
        plates("angle_bits = 15\n" + bench.settings())


@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault != "jam"])
def test_one_failed_move_does_not_show(bench, plates, fault):
    states = [5, 8, 5, 5, 12, 0]
    with plates() as source:
        fail_next(bench, *(fault, None, None), *(None, fault, None) * 2, *(fault, None, None) * 2)
        source.answer(prepare(states))
    assert bench.faults[fault] == 5
    assert_emitted(bench, states)


@pytest.mark.parametrize("faults", [("error", "short"), (None, "lost reply", "error"), ("jam",)])
def test_worse_faults_end_the_batch_at_a_time_that_no_state_changes(bench, plates, faults):
    for state in EVERY_STATE[:7]:
        with plates() as source:
            fail_next(bench, *faults)
            started = bench.now
            with pytest.raises(SessionLostError, match="nothing was sent") as caught:
                source.answer(prepare([state, 1]))
        assert bench.now - started == pytest.approx(2 * 1.5)  # the slot, and another to park
        assert "PO" not in str(caught.value)
    assert not bench.photons


def test_starting_takes_the_same_time_from_wherever_a_crash_left_the_plates(bench, plates):
    seconds = []
    for degrees in (6, 100, 274):
        bench.degrees, started = {"0": degrees, "A": degrees}, bench.now
        with plates():
            seconds.append(bench.now - started)
    assert seconds == pytest.approx([seconds[0]] * 3)


@pytest.mark.parametrize("line", ["rts", "dtr"])
def test_a_modem_line_is_asserted_only_for_the_pulse(bench, plates, line):
    with plates(line=line) as source:
        source.answer(prepare([0, 0]))
    assert bench.levels == [(line, True), (line, False)] * 2


@pytest.mark.parametrize(
    ("gate", "setting", "leaks"), [("low", "low", False), ("high", "high", False), ("high", "low", True)]
)
def test_with_the_right_polarity_the_gate_is_shut_whenever_a_plate_moves(bench, plates, gate, setting, leaks):
    bench.adapter.gate_opens_high = gate == "high"
    with plates(bench.settings(line="rts") + f'active = "{setting}"') as source:
        source.answer(prepare(EVERY_STATE))
        assert bench.adapter.shines == leaks  # what the alignment looks for
    assert bool(bench.adapter.moves_in_the_light) == leaks
    assert not bench.adapter.is_open
    assert_emitted(bench, EVERY_STATE)


def test_an_active_high_gate_stays_shut_while_jammed_plates_hold_a_secret(bench, write):
    bench.adapter.gate_opens_high = True
    with pytest.warns(UserWarning, match="shines whenever its port is closed"):
        connect = waveplate_connector(write(bench.settings(line="dtr") + 'active = "high"'))
    with closing(connect()):
        bench.fault = lambda: "jam"
    with pytest.raises(SessionLostError, match="while homing"):
        connect()
    assert not bench.adapter.shines
    bench.fault = lambda: None
    connect().close()
    assert (bench.adapter.is_open, bench.adapter.moves_in_the_light) == (False, 0)


class BenchBackend(DenseBackend):
    """Takes its qubits from the emulator's light."""

    def listen(self, wanted):
        self.setup.options["bench"].photons.clear()
        return 0

    def collect(self):
        self.amplitudes = np.reshape(self.setup.options["bench"].photons, (-1, self.rounds, 2)).__getitem__


def on_the_bench(bench, write, computation, **guarantee):
    made = job(
        computation,
        None,
        {"backend": f"{__name__}:BenchBackend", "options": {"bench": bench}},
        jobs.SINGLE_PHOTONS,
        **guarantee,
    )
    return made, replace(simulated_lab(made, seed=1), device=f"ell14:{write(bench.settings())}")


def test_a_blind_computation_on_wave_plates(bench, write):
    certain, lab = on_the_bench(bench, write, jobs.INPUT_BESIDE_SUCCESSOR)
    assert [shot[1] for shot in sample(certain, lab, 12)] == ["0"] * 12
    with pytest.raises(InputError, match="not a mock"):
        sample(certain, lab, 1, seed=1)


def test_a_run_is_certified_though_one_move_in_a_hundred_fails(bench, write):
    chance = random.Random(1)
    bench.fault = lambda: chance.choice(FAULTS) if chance.random() < 0.01 else None
    pair, lab = on_the_bench(bench, write, jobs.PAIR, epsilon=0.2, delta=0.01)
    result = run(pair, lab, out=False, entropy=random.Random(1).randbytes).summary()
    assert_certifies(result, ideal_value(pair.pattern))
    assert (result["failed_traps"], bench.overheated) == (0, False)
    assert all(bench.faults[fault] for fault in FAULTS)
    assert 0 < result["link"]["device"]["reconnections"] <= bench.faults["jam"] + 2


def test_a_mount_that_never_arrives_ends_the_run(bench, write):
    pair, lab = on_the_bench(bench, write, jobs.PAIR)
    bench.fault = lambda: "error" if bench.photons else None
    with pytest.raises(LinkError, match=r"mount 0 reported status 2 \(mechanical time out\)"):
        run(pair, replace(lab, reconnect=0.3), out=False)


def test_a_port_that_fails_is_named(bench, plates):
    def unplugged():
        raise OSError(5, "Input/output error")

    bench.emit = unplugged
    with plates() as source, pytest.raises(SessionLostError, match=r"^trigger: Input/output error"):
        source.answer(prepare([0]))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"rts"\nactive = "low"', '"txd"\nactive = "high"', "always idles high"),
        ('"low"', "true", "trigger.active: must be text"),
        ('"COM3"', '"socket://127.0.0.1:9"', "need a serial port and not a URL"),
    ],
)
def test_settings_that_would_leak_are_refused(bench, plates, old, new, cause):
    with pytest.raises(InputError, match=cause):
        plates((EXAMPLES / "waveplates.toml").read_text().replace(old, new))


def test_settings_are_checked(write):
    text = (EXAMPLES / "waveplates.toml").read_text()
    assert read_bench(write(text)).half.zero_degrees == 12.4
    with pytest.raises(InputError, match="give each mount its own"):
        read_bench(write(text.replace('"1"', '"0"')))


def test_a_link_to_a_port_is_found_beside_the_file(write, tmp_path):
    (tmp_path / "COM3").symlink_to("elsewhere")
    assert read_bench(write((EXAMPLES / "waveplates.toml").read_text())).port == str(tmp_path / "COM3")


def test_the_probe_flashes_the_gate_as_the_alignment_expects(bench, cli, write, monkeypatch):
    monkeypatch.setattr(conformance, "time", controlled_clock(monkeypatch))
    assert cli("probe", f"ell14:{write(bench.settings(line='rts'))}", "--json").json["conforms"]
    assert bench.levels == [("rts", True), ("rts", False)] * len(bench.photons) != []
