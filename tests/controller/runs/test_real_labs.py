"""A run on a real lab starts only if it will keep both promises. Each attack wins once its protection is lied away."""

import json
import math
import shutil
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from support.analysers import DenseAnalyser, born
from support.cables import Bench, messages_in, recording
from support.jobs import PAIR, ROOT, SINGLE_PHOTONS, assert_certifies, pattern

import vbpec
from vbpec import InputError, Lab, StoppedRun, load_run, make_job, plan, resume, run
from vbpec.controller._certificates.adaptive.totals import Totals
from vbpec.controller._rounds.kernel.secrets import choose_secrets
from vbpec.link._wire.messages import Open

pytestmark = pytest.mark.filterwarnings("ignore:.*forecast to fail")
TRUE = 0.5**0.5
LASER = {"source": "weak_coherent", "mean_photons": 1}


@pytest.fixture(autouse=True)
def _seeded_secrets(monkeypatch):
    """Every run gets the same secrets, so that two can be compared."""
    monkeypatch.setattr(
        sys.modules["vbpec.controller._runs.run"], "choose_secrets", lambda _, __, go: choose_secrets(1, None, go)
    )


def real_bench(simulator=None):
    """A bench whose source does not say that it is a mock."""
    bench = Bench(simulator)
    bench.device._info = bench.device._info._replace(mock=False, angle_bits=8)
    return bench


def stating(analyser, **stated):
    vars(analyser).update(stated)
    return Lab(analyser)


def pair(source=None, **guarantee):
    return make_job(PAIR, guarantee={"epsilon": 0.2} | guarantee, source=source)


def is_wrong(result, true=TRUE):
    return result.accepted and abs(result.estimate - true) > result.radius


def test_a_laser_that_is_not_declared():
    bench = real_bench({"backend": "photonic", "optics": LASER, "attack": {"kind": "spare_photons"}})
    with pytest.raises(InputError, match=r"(?s)not be secure or blind.*multi_photon = 0.*brightness_spread = 0.*waive"):
        run(pair(), bench.lab())
    assert not bench.pulses
    lied = run(pair(SINGLE_PHOTONS), bench.lab())
    assert (is_wrong(lied), lied.secure, lied.blind) == (True, True, True)
    waived = run(pair(waive=["secure", "blind"]), bench.lab())
    assert (is_wrong(waived), waived.secure, waived.blind) == (True, False, False)


def test_one_waiver_does_not_cover_the_other_promise():
    with pytest.raises(InputError, match=r'(?s)would not be secure:.*waive = \["secure", "blind"\]'):
        run(pair(waive=["blind"]), real_bench().lab())


def test_a_laser_that_is_declared_is_secure_but_must_waive_blindness():
    source = {"mean_photons": 0.01, "brightness_spread": 0}
    bench = real_bench({"backend": "photonic", "optics": LASER | {"mean_photons": 0.01}})
    with pytest.raises(InputError, match="would not be blind"):
        run(pair(source), bench.lab())
    result = run(pair(source, waive=["blind"]), bench.lab())
    assert_certifies(result, TRUE)
    assert (result.secure, result.blind) == (True, False)


def test_a_spread_of_brightness_is_charged_as_so_many_spare_photons():
    sources = {"multi_photon": 0.002, "brightness_spread": 0}, {"multi_photon": 0, "brightness_spread": 0.002}
    spare, spread, perfect = (
        run(pair(source, waive=["blind"]), real_bench().lab()) for source in (*sources, SINGLE_PHOTONS)
    )
    assert (spread.rounds, spread.radius) == (spare.rounds, spare.radius)
    assert spread.rounds > perfect.rounds


def test_a_server_that_asks_for_more_pulses_than_blindness_allows_stops_the_run():
    job = pair({"multi_photon": 2e-5, "brightness_spread": 0})
    assert run(job, real_bench().lab()).blind
    greedy = real_bench({"backend": "photonic", "optics": {"transmission": 0.05}})
    with pytest.raises(StoppedRun, match="would not be blind") as stopped:
        run(job, greedy.lab(batch=256))
    assert 0 < greedy.device.emitted * 2e-5 < 1
    assert stopped.value.result.blind
    assert_certifies(resume(stopped.value.folder, greedy.lab(), waive=["blind"]), TRUE)


def axes(polar, phase):
    return np.stack([np.sin(polar) * np.cos(phase), np.sin(polar) * np.sin(phase), np.cos(polar)], -1)


class Blinded(DenseAnalyser):
    """Free-running detectors, and a source that tries each pair of bases in turn.

    For each try it picks the outcomes, and first sends each vertex a bright pulse in the other state. That blinds both
    detectors, unless the basis is the one that it tried. It is honest in the bases of tests, and flips a bit in others.
    """

    def detectors(self, polar, phase):
        found, chosen = np.full(polar.shape, -1), axes(polar, phase)
        bases = [(0, 0), *((math.pi / 2, quarter * math.pi / 4) for quarter in range(4))]
        for tried in product(bases, repeat=2):
            angles = [np.tile(column, (len(polar), 1)) for column in np.array(tried).T]
            bits = born(self.light, *angles, self.random) ^ [0, round(tried[0][1] * 4 / math.pi) % 2]
            overlap = (chosen * axes(*angles)).sum(-1) * (1 - 2 * bits)
            both_alive = (np.abs(overlap) > 1 - 1e-9).all(1)
            found[both_alive] = overlap[both_alive] < 0
        return found


def test_free_running_detectors():
    with pytest.raises(InputError, match=r'(?s)would not be secure:.*dead_time = "gated"'):
        run(pair(), stating(blinded := Blinded(), dead_time="free"))
    assert not blinded.rounds
    waived = run(pair(waive=["secure"]), stating(Blinded(), dead_time="free"))
    assert (is_wrong(waived), waived.secure, waived.blind) == (True, False, True)
    lied = run(pair(), stating(Blinded(), dead_time="shared"))
    assert (is_wrong(lied), lied.secure) == (True, True)


class WrongGain(DenseAnalyser):
    def detectors(self, polar, phase):
        return super().detectors(polar, 1.02 * (phase % (2 * math.pi)))


def test_a_modulator_whose_gain_is_off():
    def at(epsilon):
        guarantee = {"epsilon": epsilon, "delta": 0.05, "waive": ["secure", "blind"]}
        return make_job(pattern([], [0], [0], [3 / 16]), guarantee=guarantee)

    true = math.cos(3 * math.pi / 16)
    with pytest.raises(InputError, match=r"State basis_error.*No waiver"):
        run(at(0.005), stating(WrongGain(), basis_error=None))
    assert is_wrong(run(at(0.005), stating(WrongGain(), basis_error=0)), true)
    assert "errors that depend on the basis" in str(plan(at(0.005), stating(WrongGain(), basis_error=0.032)))
    short = run(at(0.005), stating(WrongGain(), basis_error=0.032))
    assert (short.accepted, short.ending) == (False, "out_of_reach")
    charged = run(at(0.08), stating(WrongGain(), basis_error=0.032))
    assert_certifies(charged, true)
    assert charged.radius > 2 * 0.032


def bernstein_vazirani(secret, **keys):
    circuit = QuantumCircuit(len(secret) + 1)
    circuit.x(len(secret))
    circuit.h(range(len(secret) + 1))
    for qubit in np.flatnonzero(secret):
        circuit.cx(qubit, len(secret))
    circuit.h(range(len(secret)))
    computation = {"circuit": circuit, "observable": "Z0"} | keys
    return make_job(computation, guarantee={"epsilon": 0.9, "max_rounds": 64}, source=SINGLE_PHOTONS)


def test_a_graph_that_was_not_chosen_would_show_a_secret_string():
    def graphs_seen(**keys):
        log = []
        for secret in product((0, 1), repeat=3):
            run(bernstein_vazirani(secret, **keys), real_bench().lab(server=(recording(log),)), out=False)
        sent = (messages_in(data)[0].message for data in log)
        return len({(bytes(told.order), bytes(told.edges)) for told in sent if isinstance(told, Open)})

    bench, unnamed = real_bench(), bernstein_vazirani([1, 0, 1])
    listed = r'(?s)would not be blind.*"compact" has \d+ vertices, and shows.*"brickwork" has \d+ vertices, and shows'
    for call in (run, plan):
        with pytest.raises(InputError, match=listed):
            call(unnamed, bench.lab())
    assert not bench.pulses
    assert graphs_seen(layout="compact") == 8
    assert graphs_seen(layout="brickwork", depth=22) == 1


def test_with_no_server_on_the_link_no_layout_need_be_named():
    assert run(bernstein_vazirani([1]), Lab(DenseAnalyser())).blind


@pytest.mark.parametrize("port", ["socket://192.0.2.1:7002", "rfc2217://source.invalid:7002?ign_set_control"])
def test_a_device_on_another_computer_is_refused_before_it_is_called(port, monkeypatch):
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: pytest.fail("it was called"))
    for call in (run, plan):
        with pytest.raises(InputError, match=r"(?s)not be secure or blind.*in the clear.*SSH tunnel"):
            call(pair(SINGLE_PHOTONS), Lab(port, Bench().lab().server))


def test_calibration_needs_no_statement():
    assert vbpec.calibrate(pair(), real_bench().lab(), rounds=500).failed_traps == 0
    unstated = stating(DenseAnalyser(), dead_time="free", basis_error=None)
    assert vbpec.calibrate(pair(), unstated, rounds=500).failed_traps == 0


def test_a_real_lab_gives_all_its_bits_so_that_a_run_can_go_on_to_a_much_smaller_epsilon():
    job = make_job(pattern([], [0], [0], [0.3]), guarantee={"epsilon": 0.5}, source=SINGLE_PHOTONS)
    rough = run(job, real_bench().lab())
    assert (plan(job).angle_bits, load_run(rough.folder)[0].angle_bits) == (5, 8)
    assert_certifies(resume(rough.folder, real_bench().lab(), epsilon=0.01), math.cos(0.3 * math.pi))


@pytest.fixture
def old(tmp_path):
    """Runs of release 0.3.0 on real labs, which stated nothing. Each ended at 6,000 rounds."""
    return shutil.copytree(ROOT / "tests/stored/v3", tmp_path / "v3")


@pytest.mark.parametrize("name", ["real_source", "real_analyser"])
def test_an_old_real_run_keeps_its_interval_but_not_its_promises(old, name):
    was, now = json.loads((old / name / "result.json").read_text()), load_run(old / name)[1]
    assert now.interval == pytest.approx(was["interval"])
    assert (was["secure"], now.secure) == (True, False)


def test_an_old_run_takes_the_statement_of_its_source_and_stores_it(old, cli, write):
    folder, more = old / "real_source", {"max_rounds": 10**6}
    with pytest.raises(InputError, match="--source FILE"):
        resume(folder, real_bench().lab(), **more)
    stated = write("[source]\nmulti_photon = 0\nbrightness_spread = 0", "source.toml")
    assert resume(folder, real_bench().lab(), source=stated, max_rounds=7000).secure
    result = resume(folder, real_bench().lab(), **more)
    assert_certifies(result, TRUE)
    assert (result.secure, result.blind) == (True, True)


def test_an_old_runs_earlier_rounds_are_charged_too(old):
    source, before = old / "real_source", load_run(old / "real_source")[1]
    stated = {"source": {"multi_photon": 0.001, "brightness_spread": 0}, "waive": ["blind"]}
    after = resume(source, real_bench().lab(), **stated)
    assert after.rounds == before.rounds
    assert after.radius - before.radius > 2 * 0.001 * 2  # a round's two pulses each cost 2·p₂ at least
    assert load_run(source)[1] == after
    with pytest.raises(InputError, match="cannot be taken back"):
        resume(source, real_bench().lab(), source=SINGLE_PHOTONS)

    analyser, before = old / "real_analyser", load_run(old / "real_analyser")[1]
    after = resume(analyser, stating(DenseAnalyser(), basis_error=0.01), max_rounds=6001)
    assert after.radius - before.radius == pytest.approx(2 * after.gamma * 2 * 0.01, abs=0.001)
    assert after.secure


def test_a_charge_that_is_stated_late_equals_one_that_was_stated_at_once(monkeypatch):
    after, epochs = Totals.after, []
    monkeypatch.setattr(Totals, "after", lambda *given: epochs.append(given) or after(*given))
    unstated = run(pair(waive=["secure", "blind"]), real_bench().lab(), out=False)
    # An epoch is looked at many times as it grows, each time from the record before it.
    *_, goal = epochs[0]
    whole = {record.total.rounds: epoch for record, *epoch, _ in epochs}.values()
    stated = replace(goal, terms=replace(goal.terms, multi_photon=0.001, bias=0.01))
    at_once = late = epochs[0][0]
    for epoch in whole:
        at_once, late = after(at_once, *epoch, stated), after(late, *epoch, goal)
    assert late.total.rounds == unstated.rounds
    radii = [record.ledger.radius(1e-6) for record in (late, late.charged_again(goal.terms, stated.terms), at_once)]
    assert radii[0] + 0.014 < radii[1] == pytest.approx(radii[2])
