"""The wave-plate analyser on emulated mounts, with Jones matrices and a dense state as the oracle."""

import random
import sys
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from support import jobs
from support.ell14 import FAULTS, PairBench, plate
from support.jobs import EXAMPLES, job

from vbpec import InputError, Lab, LinkError, run
from vbpec.controller._lab.waveplates.analyser import WavePlateAnalyser, analyser_degrees
from vbpec.controller._lab.waveplates.settings import read_bench

SETTINGS = (EXAMPLES / "analyser.toml").read_text(encoding="utf-8").replace("tagger.py:", "my_tagger:")
GRAPH = np.array([1, 1, 1, -1]) / 2
SETTLE = 1.4
ADAPTIVE = {"certificate": "adaptive"}


@pytest.fixture
def bench(monkeypatch):
    made = PairBench(monkeypatch)
    monkeypatch.setitem(sys.modules, "my_tagger", SimpleNamespace(record=lambda seconds: made.record(seconds)))
    return made


@pytest.fixture
def analyser(bench, write):
    return lambda text=SETTINGS: closing(WavePlateAnalyser(read_bench(write(text)), bench.record))


def bases(rounds):
    chance = np.random.default_rng(rounds)
    polar = chance.choice([0, np.pi / 2, np.pi / 2, np.pi], (rounds, 2))
    return polar, chance.integers(16, size=(rounds, 2)) * np.pi / 8 * (polar == np.pi / 2)


def kets(polar, phase):
    return np.stack([np.cos(polar / 2), np.exp(1j * phase) * np.sin(polar / 2)], -1)


def waits(bench):
    """Between records that the plates moved between."""
    gaps = np.subtract([record.start for record in bench.listened[1:]], [record.end for record in bench.listened[:-1]])
    return gaps[gaps > 1e-9]


def test_the_plates_send_any_state_to_detector_0():
    chance = np.random.default_rng(1)
    grid = np.reshape(np.meshgrid(np.arange(9) * np.pi / 8, np.arange(16) * np.pi / 8), (2, -1))
    polar, phase = np.c_[grid, chance.uniform(0, [[np.pi], [2 * np.pi]], (2, 200))]
    degrees = analyser_degrees(polar, phase)
    assert 0 <= degrees.min() < degrees.max() <= 90
    for (quarter, half), state in zip(np.radians(degrees), kets(polar, phase), strict=True):
        assert abs((plate(half, np.pi) @ plate(quarter, np.pi / 2) @ state)[0]) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "state"),
    [
        ('pair = "psi-"', [0, 1, -1, 0]),
        ('pair = "Phi+"\npair_phase_degrees = 90', [1, 0, 0, 1j]),
        ("", GRAPH),
    ],
)
def test_the_light_behaves_as_the_graph_state_and_listening_starts_at_a_fixed_time(bench, analyser, keys, state):
    bench.pair, bench.pairs_a_second = state / np.linalg.norm(state), 50_000
    polar, phase = bases(30)
    with analyser(SETTINGS.replace('pair = "psi-"', keys)) as optics:
        clicks = optics.measure(polar, phase)
    for record, zero, codes in zip(bench.listened[1:], kets(polar, phase), clicks, strict=True):
        pairs = [np.array([ket, [-ket[1].conj(), ket[0].conj()]]) for ket in zero]
        assert record.chances == pytest.approx(np.abs(np.kron(*pairs).conj() @ GRAPH) ** 2, abs=2e-4)
        assert record.chances[2 * codes[0] + codes[1] - 3] > 1e-3
    assert waits(bench) == pytest.approx([SETTLE] * 30)  # one record comes first, to learn its length


def test_the_mounts_move_together_and_never_overheat(bench, analyser):
    far_apart = np.full((60, 2), 0.002), np.tile([[0.5, 0.5], [2.6, 2.6]], (30, 1))
    with analyser(SETTINGS.replace('pair = "psi-"', "")) as optics:
        optics.measure(*far_apart)
        starts, ends = np.array([bench.moves[at][-1] for at in "1234"]).T
        assert starts.max() < ends.min()
        assert min(ends - starts) > 0.4
        assert not bench.overheated
        optics.settle_seconds = 0.05
        optics.measure(*far_apart)
        assert bench.overheated


def test_faint_light_is_waited_for_with_the_bases_held(bench, analyser):
    bench.pairs_a_second = 200
    with analyser() as optics:
        assert optics.measure(*bases(10)).all()
    assert len(bench.listened) > 40
    assert waits(bench) == pytest.approx([SETTLE] * 10)


@pytest.mark.parametrize(("pairs_a_second", "shots"), [(50_000, 400), (1600, 140)])
def test_a_setting_is_held_for_its_shots_but_no_longer_than_the_plates_take(bench, analyser, pairs_a_second, shots):
    bench.pairs_a_second, (polar, phase) = pairs_a_second, bases(12)
    with analyser() as optics:
        clicks = optics.measure_many(polar, phase, 400)
    came = clicks.all(2)
    assert came.sum(1).mean() == pytest.approx(shots, rel=0.15)
    assert waits(bench) == pytest.approx([SETTLE] * 12)
    assert len(bench.listened) < 5 * 12
    for own, zero in zip(clicks, kets(polar, phase), strict=True):
        pairs = [np.array([ket, [-ket[1].conj(), ket[0].conj()]]) for ket in zero]
        seen = np.bincount(own[own.all(1) & (own < 3).all(1)] @ [2, 1] - 3, minlength=4)
        assert seen / seen.sum() == pytest.approx(np.abs(np.kron(*pairs).conj() @ GRAPH) ** 2, abs=2 / shots**0.5)


@pytest.mark.parametrize("fault", FAULTS)
def test_one_failed_move_a_round_does_not_show_and_a_jam_takes_whole_settling_times(bench, analyser, fault):
    with analyser() as optics:
        for failing in (0, 1, 2, 3, 0):
            bench.fault = iter([*[None] * failing, fault, *[None] * 20]).__next__
            assert optics.measure(*bases(1 + failing)).all()
    assert bench.faults[fault] == 5
    assert set(np.round(waits(bench) / SETTLE, 6)) <= ({1, 2, 3} if fault == "jam" else {1})


def test_the_plates_are_parked_and_nothing_is_logged(bench, analyser, caplog):
    with caplog.at_level("DEBUG"), analyser() as optics:
        optics.measure(*bases(3))
    assert [(bench.degrees[at] - zero + 1) % 180 for at, zero in bench.zeros.items()] == pytest.approx(
        [1] * 4, abs=0.01
    )
    assert not caplog.text


def test_a_dark_round_is_void_and_several_end_the_run_with_the_cause(bench, analyser):
    bench.pairs_a_second = 50_000
    with analyser(SETTINGS.replace("delays =", "wait_seconds = 0.01\n#")) as optics:
        with pytest.warns(UserWarning, match=r"suggests delays = \{3: 1[01]\d\d\d, 4: 11\d\d\d\}"):
            assert not optics.measure(*bases(4)).any()
        with pytest.raises(LinkError, match=r"no coincidence in 5 rounds of 0\.01 s; the clicks miss their window"):
            optics.measure(*bases(1))


def attempt(write, text=SETTINGS, computation=jobs.PAIR):
    return run(
        job(computation, None, **ADAPTIVE), Lab(f"ell14:{write(text)}", reconnect=0), entropy=random.Random(1).randbytes
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"psi-"', '"singlet"', "pair: unknown value"),
        ('pair = "psi-"', "pair_phase_degrees = 5", "pair: is missing"),
        ('"psi-"', '"psi-"\nedges = [[0, 1]]', "edges: cannot stand beside `pair`"),
        ('pair = "psi-"', "edges = [[1, 2]]", r"needs more than the 2 \[\[photon\]\] tables"),
        ('pair = "psi-"', "shots_per_setting = 0", "shots_per_setting: must be"),
        ('pair = "psi-"', "settle_seconds = 0.5", "to let the mounts cool; use 1.4"),
        ('"3"', '"1"', r"photon\[1\].quarter_wave.address: is that of photon\[0\].quarter_wave too"),
        ("[[1, 2], [3, 4]]", "[[1, 2], [3, 4], [5, 6]]", r"has 3 pairs of channels, for 2 \[\[photon\]\]"),
        ("[[1, 2], [3, 4]]", "[1, 2, 3, 4]", "tagger.detectors: needs a pair of channels"),
        ("{ 3 = 11000, 4 = 11500 }", "[0, 0, 11000, 11500]", "tagger.delays: must be a table"),
        ("window", "windows", "did you mean 'window'"),
        ("my_tagger:record", "tagger.py", "must be FILE.py:FUNCTION"),
        ("my_tagger:record", "absent.py:record", "absent.py.*cannot be loaded"),
        ("my_tagger:record", "my_tagger:read", "my_tagger:read.*nothing of that name"),
    ],
)
def test_bad_settings_are_named(bench, write, old, new, cause):
    with pytest.raises(InputError, match=cause):
        attempt(write, SETTINGS.replace(old, new))


def test_a_job_of_another_graph_is_refused(bench, write):
    with pytest.raises(InputError, match="has 2 photons, and the job's graph has 3"):
        attempt(write, computation=jobs.LINE3)


def test_a_photon_can_be_spare_once_the_bench_names_its_graph(bench, write):
    bench.pair, lone = GRAPH, job(jobs.pattern([], [0], [0], [0.25]), max_rounds=64, **ADAPTIVE)
    with pytest.raises(InputError, match="to leave some spare, give the `edges`"):
        run(lone, Lab(f"ell14:{write(SETTINGS.replace('pair =', '#'))}"))
    result = run(lone, Lab("ell14:" + str(write(SETTINGS.replace('pair = "psi-"', "edges = [[0, 1]]")))))
    assert (result.test_rounds > 20, result.failed_traps) == (True, 0)


@pytest.mark.parametrize(
    ("record", "cause"),
    [(lambda seconds: 1 / 0, "record raised ZeroDivisionError"), (lambda seconds: None, "the channels and the times")],
)
def test_a_slip_in_the_labs_function_is_named(bench, write, record, cause):
    bench.record = record
    with pytest.raises((InputError, LinkError), match=cause):
        attempt(write)


def test_a_mount_that_never_arrives_ends_the_run(bench, write):
    bench.fault = lambda: "error" if bench.listened[1:] else None
    with pytest.raises(LinkError, match=r"mount 1 reported status 2 \(mechanical time out\)"):
        attempt(write)


def test_a_run_goes_on_after_the_mounts_port_fails(bench, write):
    def unplug_once():
        if len(bench.listened) > 5 and not unplugged:
            unplugged.append(True)
            raise OSError(5, "Input/output error")

    bench.fault, unplugged = unplug_once, []
    result = run(job(jobs.PAIR, None, **ADAPTIVE, max_rounds=64), Lab(f"ell14:{write(SETTINGS)}")).summary()
    assert (result["rounds"], result["link"]["device"]["reconnections"]) == (64, 1)
