"""docs/lab/measuring.md, followed on emulated mounts and a stand-in for a Swabian Time Tagger."""

import random
import runpy
import shlex
import shutil
import sys
from enum import IntEnum
from types import SimpleNamespace

import numpy as np
import pytest
from support.clock import controlled_clock
from support.docs import blocks
from support.ell14 import FAULTS, PairBench
from support.jobs import EXAMPLES, assert_certifies

from vbpec.controller._rounds.kernel import secrets
from vbpec.link._device import conformance

IDEAL, HOURS_ALREADY = 0.5**0.5, 10**16


class Stream:
    """As `TimeTagStream`, by the names and meanings in the docstrings of Swabian's library."""

    hangs = False

    def __init__(self, tagger, most_events, channels):
        self.bench, self.most_events = tagger.bench, most_events

    def startFor(self, picoseconds):
        self.tags = self.bench.record(picoseconds / 1e12)

    def waitUntilFinished(self, timeout=-1):
        assert timeout >= 0 or not self.hangs, "it would wait for ever"
        return not self.hangs

    def getData(self):
        """Each record opens with two events that are no clicks, and would be a coincidence."""
        channels, times = np.r_[[1, 3], self.tags[0]], np.r_[[0, 11_000], self.tags[1]] + HOURS_ALREADY
        channels, times = channels[: self.most_events], times[: self.most_events]
        return SimpleNamespace(
            getChannels=lambda: channels.astype(np.int32),
            getTimestamps=lambda: times,
            getEventTypes=lambda: np.r_[[4, 4], np.zeros(len(times) - 2)].astype(np.uint8),
            hasOverflows=False,
            size=len(times),
            tStart=HOURS_ALREADY,
        )


@pytest.fixture
def bench(monkeypatch, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(secrets, "os", SimpleNamespace(urandom=random.Random(1).randbytes))
    made = PairBench(monkeypatch)
    library = SimpleNamespace(
        createTimeTagger=lambda: SimpleNamespace(bench=made, sync=lambda: True),
        TimeTagStream=Stream,
        TagType=IntEnum("TagType", "TimeTag Error OverflowBegin OverflowEnd MissedEvents", start=0),
    )
    monkeypatch.setitem(sys.modules, "Swabian", SimpleNamespace(TimeTagger=library))
    return made


def command(number):
    return shlex.split(blocks("measuring", "sh")[0].splitlines()[number])[1:]


@pytest.mark.long
def test_a_pair_source_is_certified_though_one_move_in_a_hundred_fails(bench, cli):
    chance = random.Random(1)
    bench.fault = lambda: chance.choice(FAULTS) if bench.listened and chance.random() < 0.01 else None
    result = cli(*command(1), "--json").json
    assert (result["rounds"], bench.now / 60) == pytest.approx((1700, 40), rel=0.1)
    assert_certifies(result, IDEAL)
    assert (result["secure"], result["blind"], result["failed_traps"], bench.overheated) == (True, True, 0, False)
    assert all(bench.faults[fault] for fault in FAULTS)


def delay_a_photon(bench):
    bench.pairs_a_second, bench.DELAYS = 1_000_000, 5 * bench.DELAYS


def swap_axes(bench):
    bench.zeros["1"] += 90


def swap_detectors(bench):
    bench.zeros["2"] += 45


@pytest.mark.parametrize(
    ("fault", "share"),
    [
        (lambda bench: None, 0),
        pytest.param(lambda bench: setattr(bench, "pair", np.abs(bench.pair)), 0.5, marks=pytest.mark.long),
        pytest.param(delay_a_photon, 0.375, marks=pytest.mark.long),
        pytest.param(swap_axes, 0.25, marks=pytest.mark.long),
        pytest.param(swap_detectors, 0.75, marks=pytest.mark.long),
    ],
    ids=["none", "the wrong pair", "accidents", "a plate's axes", "detectors"],
)
def test_each_fault_fails_the_stated_share_of_tests(bench, cli, fault, share):
    fault(bench)
    failed = cli(*command(0), "--json").json["failed_traps"]
    assert failed / 200 == pytest.approx(share, abs=0.08 * bool(share))


@pytest.mark.long
def test_a_labs_own_analyser(bench):
    result = runpy.run_path("examples/modulators.py")["result"]
    assert_certifies(result, IDEAL)
    assert (result.secure, result.blind, result.failed_traps) == (True, True, 0)


def test_the_analyser_passes_the_probe(bench, cli, monkeypatch):
    monkeypatch.setattr(conformance, "time", controlled_clock(monkeypatch))
    assert cli("probe", "ell14:examples/analyser.toml", "--json").json["conforms"]


def test_a_run_is_resumed_from_another_folder(bench, cli, monkeypatch):
    assert cli(*command(1), "--max-rounds", 64).status == 3
    monkeypatch.chdir("runs")
    assert cli("resume", "pair", "--max-rounds", 128, "--json").json["rounds"] == 128


def test_the_tagger_example_drops_a_record_that_filled_its_buffer_and_does_not_wait_for_ever(bench, monkeypatch):
    record = runpy.run_path("examples/tagger.py")["record"]
    assert len(record(0.01)[0]) > 20
    monkeypatch.setitem(record.__globals__, "BUFFER", 20)
    with pytest.warns(UserWarning, match="lost tags"):
        assert record(0.01) == ([], [])
    monkeypatch.setattr(Stream, "hangs", True)
    with pytest.raises(TimeoutError):
        record(0.01)
