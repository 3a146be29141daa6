"""Time tags to surviving slots, and a lab's own passive back end."""

import ast
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import jobs
from support.jobs import job

from vbpec import InputError, LinkError, PassiveBackend, simulate, surviving_slots

WIRING = {"clock": 9, "detectors": [(1, 2), (3, 4)], "window": 20}


def found(ticks, clicks, slots, **wiring):
    channels, times = zip(*((9, tick) for tick in ticks), *clicks, strict=True)
    kept, bits = surviving_slots(channels, times, slots=slots, **WIRING | wiring)
    return dict(zip(kept.tolist(), bits.astype(int).tolist(), strict=True))


def test_a_slot_needs_one_detector_of_each_vertex_within_the_window():
    clicks = [(1, 0), (4, 10), (2, 90), (3, 100), (3, 105), (1, 200), (1, 300), (2, 300), (3, 300), (1, 400), (3, 411)]
    clicks += [(2, 500), (4, 500), (1, 550), (7, 500), (1, 600), (3, 600)]
    assert found(range(0, 600, 100), clicks, 6) == {0: [0, 1], 1: [1, 0], 5: [1, 1]}


def test_delays_heralds_vetoes_and_a_vertex_with_one_detector():
    clicks = [(channel, 100 * slot + 250 * (channel == 3)) for slot in range(3) for channel in (1, 3)]
    clicks += [(5, 0), (5, 100), (6, 100)]
    wiring = {"detectors": [(1, None), (3, 4)], "delays": {3: 250}, "heralds": [5], "vetoes": [6]}
    assert found([0, 100, 200], clicks, 3, **wiring) == {0: [0, 0]}


@given(st.integers(0, 2**32), st.sampled_from([np.int64, np.uint64]), st.sampled_from([0, 2**62]))
def test_jitter_missed_and_ringing_ticks_pauses_and_shuffled_tags_change_nothing(seed, kind, start):
    random = np.random.default_rng(seed)
    true = 1000 + 100 * np.arange(300) + 77_777 * (np.arange(300) // 100)
    missed = random.choice([s for s in range(5, 300, 10) if s % 100], 6, replace=False)
    ticks = [*np.delete(true, [*missed, missed[0] + 1]), true[150] + 5]
    slots = np.union1d(random.choice(300, 60), missed)
    bits = random.integers(2, size=(len(slots), 2))
    channels = np.array([*[9] * len(ticks), *(bits + np.array([1, 3])).ravel()])
    times = np.array([*ticks, *true[slots].repeat(2)]) + random.integers(-2, 3, len(channels)) + start
    order = random.permutation(len(times))
    kept, read = surviving_slots(channels[order], times[order].astype(kind), slots=300, **WIRING)
    assert (kept.tolist(), read.astype(int).tolist()) == (slots.tolist(), bits.tolist())


@pytest.mark.parametrize(
    "ticks",
    [range(100, 1000, 100), range(0, 1100, 100), [], [0, 100, 200, 250, 300, 400, 500, 600, 800, 900]],
    ids=["the first missed", "one too many", "none", "a false one and a missed one"],
)
def test_a_clock_that_cannot_be_counted_keeps_no_slot(ticks):
    with pytest.warns(UserWarning, match="a block was dropped"):
        assert not found(ticks, [(1, 500), (3, 500)], 10)


def test_a_block_of_one_slot_and_a_record_with_no_clicks():
    assert found([5], [(2, 6), (3, 4)], 1) == {0: [1, 0]}
    assert found([0, 100], [], 2) == {}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"times": [0]}, "lists of one length"),
        ({"times": [0, np.nan]}, "finite numbers"),
        ({"channels": ["9", "9"]}, "finite numbers"),
        ({"window": 0}, "above 0"),
        ({"window": np.nan}, "above 0"),
        ({"window": 101}, "longer than the clock's period of 100"),
        ({"window": 5000}, "longer than the clock's period of 100"),
        ({"slots": 0}, "above 0"),
        ({"clock": 1}, "two uses"),
        ({"detectors": [(1, 2), (2, 3)]}, "two uses"),
        ({"detectors": [1, 2]}, "a pair of channels"),
        ({"delays": {8: 1}}, "delays names channel 8"),
        ({"delays": {1: np.nan}}, "finite"),
        ({"delays": [0, 0, 5, 5]}, "delays: must be a table from channel to delay"),
        ({"delays": np.zeros(4)}, "delays: must be a table from channel to delay"),
        ({"delays": {1: "30 ns"}}, "delays: must be a number"),
        ({"clock": "sync"}, "clock: must name a channel by its number"),
        ({"clock": None}, "clock: is missing"),
        ({"detectors": [("H", "V")]}, "detectors: must name a channel by its number"),
        ({"detectors": ["12", "34"]}, "a pair of channels"),
        ({"detectors": 4}, "a pair of channels"),
        ({"heralds": [[5, 6]]}, "heralds: must be a whole number"),
        ({"slots": 2.5}, "slots: must be a whole number"),
        ({"slots": None}, "slots: is missing"),
        ({"window": "1 ns"}, "window: must be a number"),
        ({"times": [[0], [1, 2]]}, "flat lists"),
        ({"period": 1e-7}, "in the unit of the times"),
        ({"start": 8}, "start: needs the slots' `period`"),
        ({"wrap": 64}, "does not wrap at 64"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(InputError, match=cause):
        surviving_slots(**{"channels": [9, 9], "times": [0, 100], "slots": 2} | WIRING | change)


def test_arguments_as_people_write_them():
    loose = {"clock": "9", "detectors": np.array([[1.0, 2], [3, 4]]), "delays": {"3": 30}, "heralds": 5, "vetoes": None}
    assert found([0, 100], [(2, 100), (3, 130), (5, 100)], 2e0, **loose) == {1: [1, 0]}


PERIOD, SLOTS, DELAYS = 12_498.7, 4000, {1: 30_000, 2: 30_000, 3: 41_000, 4: 41_000}


class Block:
    """An 80 MHz block in picoseconds, with jitter, loss and dark counts, as each kind of tagger records it."""

    def __init__(self, seed=1, share=0.2):
        self.random = random = np.random.default_rng(seed)
        self.ticks = 5e6 + PERIOD * np.arange(SLOTS)
        seen, bits = random.random((SLOTS, 2)) < share, random.integers(2, size=(SLOTS, 2))
        self.expected = {slot: bits[slot].tolist() for slot in np.flatnonzero(seen.all(1))}
        lit = [(1 + 2 * vertex + bits[slot, vertex], self.ticks[slot]) for slot, vertex in np.argwhere(seen)]
        self.clicks = [(channel, time + DELAYS[channel]) for channel, time in lit]
        dark = zip(random.integers(1, 5, 50), random.choice(self.ticks, 50), strict=True)
        self.clicks += [(channel, time + DELAYS[channel] + random.uniform(1000, 11_000)) for channel, time in dark]

    def tags(self, ticks, *others):
        channels, times = np.array([*((9, tick) for tick in ticks), *self.clicks, *others]).T
        times = (times + self.random.normal(0, 50, len(times))).astype(np.int64)
        return channels[times.argsort()].astype(int), np.sort(times)

    def read(self, channels, times, **wiring):
        wiring = WIRING | {"window": 1000, "delays": DELAYS} | wiring
        kept, bits = surviving_slots(channels, times, slots=SLOTS, **wiring)
        return dict(zip(kept.tolist(), bits.astype(int).tolist(), strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("divider", [1, 2, 8, 10, 1024])
def test_a_divided_clock(divider):
    block = Block(divider)
    assert block.read(*block.tags(block.ticks[::divider]), period=12_500, start=9) == block.expected
    running_on = block.ticks[0] + PERIOD * np.arange(-301, SLOTS + 300, divider)
    tags = block.tags(running_on, (8, block.ticks[0] + 20_000))
    assert block.read(*tags, period=12_500, start=8, delays=DELAYS | {8: 20_000}) == block.expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("share", [0.02, 0.5])
def test_a_clock_that_is_kept_only_after_a_click(share):
    block = Block(share=share)
    following = {5e6 + PERIOD * np.ceil((time - 5e6) / PERIOD) for _, time in block.clicks}
    assert block.read(*block.tags(following, (8, 5e6)), period=12_500, start=8) == block.expected != {}


@pytest.mark.parametrize(
    ("ticks", "wiring", "cause"),
    [
        (lambda ticks: ticks[::8], {}, "divides or filters it, give the slots' `period`"),
        (lambda ticks: ticks[3::8], {"period": 12_500}, "does not show which slot is the first"),
        (lambda ticks: ticks[::8], {"period": 12_500, "start": 8}, "gave 0 ticks and not one"),
        (lambda ticks: ticks[::8], {"period": 13_158, "start": 9}, "not whole periods"),
        (lambda ticks: ticks[::8] + 20 * PERIOD * (ticks[::8] > 3e7), {"period": 12_500, "start": 9}, "device paused"),
        (lambda ticks: ticks[::8] + PERIOD / 2 * (ticks[::8] > 3e7), {"period": 12_500, "start": 9}, "lose their beat"),
        (lambda ticks: ticks, {"clock": 0}, r"channel 0, gave no tick, though there are tags on \[9\]"),
        (lambda ticks: [0, *ticks[1:]], {}, "a stale or false tick, and missed another"),
        (lambda ticks: [0, 100_000, *ticks[2:]], {}, "a stale or false tick, and missed another"),
        (lambda ticks: [*ticks[1:], 9e7], {}, "a stale or false tick, and missed another"),
        (lambda ticks: [ticks[0] - PERIOD, *np.delete(ticks, 70)], {}, "a stale or false tick, and missed another"),
    ],
)
def test_slots_that_might_be_misnumbered_are_dropped_with_the_cause(ticks, wiring, cause):
    block = Block()
    with pytest.warns(UserWarning, match=f"a block was dropped.*{cause}"):
        assert not block.read(*block.tags(ticks(block.ticks)), **wiring)


def test_a_stale_tick_is_left_out_though_another_was_missed():
    block = Block()
    assert block.read(*block.tags([0, *np.delete(block.ticks, 70)])) == block.expected
    assert found([-5000, 0, 100, 300, 400, 500], [(1, 100), (3, 100)], 6) == {1: [0, 0]}


@pytest.mark.parametrize(("command", "slots"), [(64, 65), (21, 64)])
def test_a_last_command_of_one_slot_is_not_taken_for_a_stray_tick(command, slots):
    ticks = 100 * np.arange(slots) + 7777 * (np.arange(slots) // command)
    assert found(ticks, [(2, ticks[-1]), (3, ticks[-1])], slots) == {slots - 1: [1, 0]}


def test_ringing_that_is_listed_last_is_no_wrap():
    assert found([*range(0, 2000, 100), *range(3, 2000, 100)], [(1, 300), (4, 300)], 20) == {3: [0, 1]}


def test_a_clock_that_software_times_is_only_counted():
    ticks = np.cumsum([100, 140, 100, 200, 100, 260, 105, 100, 150, 95] * 5)
    assert found(ticks, [(2, ticks[40]), (3, ticks[40])], 50) == {40: [1, 0]}


@pytest.mark.parametrize(
    ("wrap", "kind"), [(2**32, np.uint32), (2**32, np.int32), (210_698_240, np.uint64), (2**24, float), (2**25, int)]
)
def test_a_counter_that_wraps(wrap, kind):
    block = Block()
    channels, times = block.tags(block.ticks)
    times = ((times - 20_000_000) % wrap + 2**31 * (kind is np.int32)).astype(kind)
    assert block.read(channels, times, wrap=wrap) == block.expected
    with pytest.warns(UserWarning, match="counter seems to wrap") as caught:
        assert not block.read(channels, times)
    assert int(re.search(r"about ([\d,]+)", str(caught[0].message))[1].replace(",", "")) == pytest.approx(wrap, abs=500)
    if wrap.bit_count() == 1:  # once the tags are sorted, any other wrap looks just like a pause
        with pytest.warns(UserWarning, match="a block was dropped"):
            assert not block.read(channels[times.argsort()], np.sort(times))


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        ({"delays": None}, "miss their window"),
        ({"delays": {1: 30, 2: 30, 3: 41, 4: 41}}, "miss their window"),
        ({"delays": {1: 30_000, 2: 30_000}}, "miss their window"),
        ({"delays": {1: 3e7, 2: 3e7, 3: 4.1e7, 4: 4.1e7}}, "miss their window"),
        ({"delays": {1: 30e-9, 2: 30e-9, 3: 41e-9, 4: 41e-9}, "window": 1e-9}, "perhaps in another unit"),
    ],
)
def test_when_nothing_survives_the_record_suggests_the_delays(wiring, cause):
    block = Block(share=0.95)
    tags = block.tags(block.ticks)
    with pytest.warns(UserWarning, match=cause) as caught:
        assert len(block.read(*tags, **wiring)) < 5
    suggested = ast.literal_eval(re.search("{.*}", str(caught[0].message))[0])
    assert all((suggested[channel] - delay + 50) % PERIOD < 100 for channel, delay in DELAYS.items())
    assert suggested == pytest.approx(DELAYS, abs=3 * PERIOD)


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        (
            {"detectors": [(1, 2), (5, 6)], "delays": {}},
            r"nothing came on channels \[5, 6\]; there are tags on \[3, 4\]",
        ),
        ({"heralds": 7}, r"nothing came on channels \[7\]; check their cables"),
        ({"delays": {channel: delay - 5 * PERIOD for channel, delay in DELAYS.items()}}, "whole periods off"),
    ],
)
def test_other_slips_in_the_wiring_are_named(wiring, cause):
    block = Block(share=0.95)
    with pytest.warns(UserWarning, match=cause):
        block.read(*block.tags(block.ticks), **wiring)


@pytest.mark.filterwarnings("error")
def test_faint_light_is_no_fault():
    blocks = [Block(seed, share=0.008) for seed in range(20)]
    assert sum(not block.read(*block.tags(block.ticks)) for block in blocks) > 10


class Scripted(PassiveBackend):
    capacity = 100

    def choose_angles(self):
        return self.setup.options.get("angles", [0, 0])

    def listen(self, slots, angles):
        return self.setup.options.get("tag", np.int64(7))

    def detect(self):
        return self.setup.options.get("found")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "must return slot numbers, and for each a row of 2 bits"),
        ({"found": ([1, 2], [[0, 1]])}, "a row of 2 bits"),
        ({"found": ([1], [[0, 2]])}, "a row of 2 bits"),
        ({"found": ([1.5], [[0, 1]])}, "a row of 2 bits"),
        ({"found": ([65_537], [[0, 1]])}, "listed slot 65537 in a block of 100"),
        ({"found": ([-1], [[0, 1]])}, "listed slot -1 in a block of 100"),
        ({"found": ([], [])}, "keeps too few slots"),
        ({"tag": None}, "a tag of 32 bits"),
        ({"tag": 1 << 32}, "a tag of 32 bits"),
        ({"angles": [0.5, 0]}, "a whole number of steps a vertex"),
        ({"angles": [0]}, "a whole number of steps a vertex"),
        ({"angles": [-1, 0]}, "a whole number of steps a vertex"),
    ],
)
def test_a_slip_in_a_labs_back_end_is_named(options, cause):
    with pytest.raises(LinkError, match=cause):
        simulate(job(jobs.PAIR, None, {"backend": f"{__name__}:Scripted", "options": options}))


@pytest.mark.parametrize(
    ("simulator", "cause"),
    [
        ({"backend": f"{__name__}:Scripted", "passive": False}, "cannot be false"),
        ({"backend": "vbpec.photonic_server._attacks.wrapper:Wrapper", "passive": True}, "is not a PassiveBackend"),
        ({"backend": "support.dense:DenseBackend", "attack": {"kind": "picked"}}, "needs a passive server"),
    ],
)
def test_the_table_and_the_class_must_agree(simulator, cause):
    with pytest.raises(InputError, match=cause):
        simulate(job(jobs.PAIR, None, simulator))
