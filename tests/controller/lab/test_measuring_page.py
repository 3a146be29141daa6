"""docs/lab/measuring.md, followed on emulated mounts and a stand-in for a Swabian Time Tagger."""

import itertools
import random
import runpy
import shlex
import shutil
import sys
from enum import IntEnum
from types import SimpleNamespace

import numpy as np
import pytest
from support.analysers import measured_pairs
from support.clock import controlled_clock
from support.docs import blocks
from support.ell14 import FAULTS, PairBench
from support.jobs import EXAMPLES, assert_certifies

from vbpec.link._device import conformance

IDEAL, H2, HOURS_ALREADY = 0.5**0.5, -1.857275, 10**16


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
    made = PairBench(monkeypatch)
    library = SimpleNamespace(
        createTimeTagger=lambda: SimpleNamespace(bench=made, sync=lambda: True),
        TimeTagStream=Stream,
        TagType=IntEnum("TagType", "TimeTag Error OverflowBegin OverflowEnd MissedEvents", start=0),
    )
    monkeypatch.setitem(sys.modules, "Swabian", SimpleNamespace(TimeTagger=library))
    return made


def command(number):
    return shlex.split("".join(blocks("measuring", "sh")).splitlines()[number])[1:]


@pytest.mark.long
def test_a_pair_source_is_certified_though_one_move_in_a_hundred_fails(bench, cli):
    chance, faults = random.Random(1), itertools.cycle(FAULTS)  # the run is too short to draw each by chance
    bench.fault = lambda: next(faults) if bench.listened and chance.random() < 0.01 else None
    result = cli(*command(1), "--json").json
    assert (result["rounds"], bench.now / 60) == pytest.approx((500, 13), rel=0.15)
    assert_certifies(result, IDEAL)
    assert (result["secure"], result["blind"], result["failed_traps"], bench.overheated) == (True, True, 0, False)
    assert all(bench.faults[fault] for fault in FAULTS)


@pytest.mark.long
def test_the_page_ends_with_a_molecules_energy(bench, cli):
    bench.pairs_a_second = 16_000  # as the bench file states: 1,000 coincidences a second
    forecast, result = cli(*command(2), "--json").json, cli(*command(3), "--json").json
    print(f"{result['settings']:,} settings, {result['shots']:,} shots, {bench.now / 3600:.2f} hours")
    assert_certifies(result, H2)
    assert (result["secure"], result["blind"]) == (True, True)
    assert result["settings"] <= 4500
    assert (forecast["settings"], forecast["hours"]) == pytest.approx((result["settings"], bench.now / 3600), rel=0.15)


@pytest.mark.long
@pytest.mark.campaign
@pytest.mark.parametrize("price", [1000, 1])
@pytest.mark.parametrize("pair", measured_pairs())
@pytest.mark.parametrize(("job", "epsilon", "value"), [("h2", 0.05, H2), ("pair", 0.2, IDEAL)])
def test_pairs_that_were_really_measured_are_certified(bench, cli, write, job, epsilon, value, pair, price):
    bench.pair, bench.pairs_a_second = measured_pairs()[pair], 16_000
    settings = (EXAMPLES / "analyser.toml").read_text(encoding="utf-8")
    write(settings.replace('"psi-"', f'"{pair}"\nshots_per_setting = {price}'), "examples/analyser.toml")
    device = "--device", "ell14:examples/analyser.toml"
    result = cli("run", f"examples/{job}.toml", *device, "--epsilon", epsilon, "--json").json
    print(f"{job}, {pair}: {result['settings']:,} settings, {result['shots']:,} shots, {bench.now / 3600:.2g} hours")
    assert_certifies(result, value)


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
