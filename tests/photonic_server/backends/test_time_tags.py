"""Time tags to surviving slots, and a lab's own passive back end."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import jobs
from support.jobs import job

from vbpec.controller import InputError, LinkError
from vbpec.photonic_server import PassiveBackend, surviving_slots
from vbpec.tools import simulate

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
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(InputError, match=cause):
        surviving_slots(**{"channels": [9, 9], "times": [0, 100], "slots": 2} | WIRING | change)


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
        ({"backend": "support.dense:DenseBackend", "attack": {"kind": "picked"}}, "attack by a passive server"),
    ],
)
def test_the_table_and_the_class_must_agree(simulator, cause):
    with pytest.raises(InputError, match=cause):
        simulate(job(jobs.PAIR, None, simulator))
