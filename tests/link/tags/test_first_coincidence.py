"""The first coincidence in an analyser's time tags."""

import ast
import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vbpec import InputError, first_coincidence

WIRING = {"detectors": [(1, 2), (3, 4)], "window": 20, "since": -1e15, "until": 1e19}
DELAYS = {1: 0, 2: 3000, 3: 41_000, 4: 37_000}
TICKS = [(9, time) for time in range(0, 1000, 100)]
SOURCES = pytest.mark.parametrize(
    ("ticks", "clock"),
    [([], {}), (TICKS, {"clock": 9}), (TICKS[1::4], {"clock": 9, "period": 100})],
    ids=["continuous", "pulsed", "divided"],
)


def first(tags, **wiring):
    return first_coincidence(*np.reshape(tags, (-1, 2)).T, **WIRING | wiring).tolist()


@SOURCES
def test_the_first_full_slot_counts_and_keeps_its_double_click(ticks, clock):
    singles, later = [(1, 100), (2, 100), (4, 200), (7, 200)], [(1, 600), (3, 600)]
    assert first(ticks + singles + later + [(2, 395), (3, 400), (4, 405)], **clock) == [2, 3]
    assert first(ticks + singles + later, **clock) == [1, 1]
    assert first(ticks + singles, **clock) == [0, 0]


@SOURCES
def test_delays_heralds_and_vetoes(ticks, clock):
    tags = [(1, 100), (3, 350), (1, 200), (4, 200), (5, 200), (6, 195), (2, 300), (3, 550), (5, 300)]
    assert first(ticks + tags, delays={3: 250}, heralds=[5], vetoes=[6], **clock) == [2, 1]


def test_a_clock_keeps_out_light_between_its_pulses():
    tags = [*TICKS, (1, 150), (3, 150), (2, 300), (4, 300)]
    assert (first(tags), first(tags, clock=9)) == ([1, 1], [2, 2])


@SOURCES
@pytest.mark.filterwarnings("ignore:in a record")
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_which_detector_clicked_never_changes_the_slot(ticks, clock, seed):
    """Each photon in turn is sent alone to detector 1, which shows whether it belongs to the chosen slot."""
    random = np.random.default_rng(seed)
    vertices, times = random.integers(2, size=10), 100 * random.integers(5, size=10) + random.integers(-15, 15, 10)
    delays = dict(zip((1, 2, 3, 4), random.integers(300, size=4).tolist(), strict=True))

    def codes(bits):
        channels = 1 + 2 * vertices + bits
        tags = [(channel, time + delays[channel]) for channel, time in zip(channels, times, strict=True)]
        return first(ticks + tags, delays=delays, **clock)

    chosen = np.array([codes(alone)[vertex] > 1 for alone, vertex in zip(np.eye(10, dtype=int), vertices, strict=True)])
    bits = random.integers(2, size=10)
    assert codes(bits) == [sum({1 << bit for bit in bits[chosen & (vertices == vertex)]}) for vertex in (0, 1)]
    assert not chosen.any() or np.ptp(times[chosen]) <= 2 * WIRING["window"]


def test_a_second_photon_opens_no_window_as_dead_time_would_hide_it_on_the_same_detector():
    assert first([(1, 0), (2, 15), (3, 30)]) == first([(1, 0), (3, 30)]) == [0, 0]
    assert first([(1, 0), (3, 15), (4, 30)]) == [1, 3]


@pytest.mark.parametrize("clock", [{}, {"clock": 9, "period": 100}])
def test_light_as_the_record_begins_cannot_hide_a_double_click(clock):
    delays = {2: 300, 4: 300}
    bright = [(channel, time + delays.get(channel, 0)) for channel, time in product((1, 2, 3, 4), range(0, 900, 100))]
    recorded = [tag for tag in TICKS + bright if tag[1] >= 450]
    assert first(recorded, delays=delays, **clock) == [2, 2]
    assert first(recorded, delays=delays, since=450, **clock) == [3, 3]


@pytest.mark.parametrize("clock", [{}, {"clock": 9, "period": 100}])
def test_light_as_the_record_ends_cannot_hide_one_either(clock):
    delays = {2: 300, 4: 300}
    bright = [(channel, 800 + delays.get(channel, 0)) for channel in (1, 2, 3, 4)]
    recorded = [tag for tag in TICKS + bright if tag[1] <= 950]
    assert first(recorded, delays=delays, **clock) == [1, 1]  # as if its end were not trimmed
    assert first(recorded, delays=delays, until=950, **clock) == [0, 0]


def pairs(seed, period=None, seconds=0.01):
    """In picoseconds: 200,000 pairs a second, of which a fifth of the photons are seen, and as many dark counts."""
    random, count = np.random.default_rng(seed), int(2e5 * seconds)
    born = np.sort(random.uniform(0, seconds * 1e12, count))
    born = np.rint(born / period) * period if period else born
    channels, seen = random.integers(2, size=(count, 2)) + np.array([1, 3]), random.random((count, 2)) < 0.2
    times = born[:, None] + np.vectorize(DELAYS.get)(channels) + random.normal(0, 100, (count, 2))
    dark = np.c_[random.integers(1, 5, count // 5), random.uniform(0, seconds * 1e12, count // 5)]
    tags = np.r_[np.c_[channels[seen], times[seen]], dark]
    if period:  # a filter keeps the tick after each click
        tags = np.r_[tags, np.c_[np.full(len(tags), 9), np.ceil(tags[:, 1] / period) * period]]
    return tags[tags[:, 1].argsort()].astype(np.int64), (channels[seen.all(1)][0] - [0, 2]).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("period", "clock"), [(None, {}), (12_498.7, {"clock": 9, "period": 12_500})])
def test_a_real_pair_sources_record(period, clock):
    for seed in range(10):
        tags, expected = pairs(seed, period)
        assert first(tags + np.array([0, 2**62]), window=1000, delays=DELAYS, **clock) == expected
        assert first(tags % 2**30, window=1000, delays=DELAYS, wrap=2**30, **clock) == expected


@pytest.mark.parametrize(("period", "clock"), [(None, {}), (12_498.7, {"clock": 9, "period": 12_500})])
def test_forgotten_delays_are_suggested(period, clock):
    tags, expected = pairs(1, period, seconds=0.02)
    with pytest.warns(UserWarning, match="miss their window") as caught:
        assert first(tags, window=1000, delays={2: 3000}, **clock) == [0, 0]
    suggested = {1: 0, 2: 3000} | ast.literal_eval(re.search("{.*}", str(caught[0].message))[0])
    assert suggested == pytest.approx(DELAYS, abs=100)
    assert first(tags, window=1000, delays=suggested, **clock) == expected


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        ({"window": 1e-9, "delays": {3: 41e-9}}, "perhaps in another unit"),
        ({"detectors": [(1, 2), (5, 6)]}, r"nothing came on channels \[5, 6\]"),
        ({"clock": 9}, "channel 9, gave no tick"),
    ],
)
def test_other_causes_are_named(wiring, cause):
    with pytest.warns(UserWarning, match=cause):
        assert first(pairs(1)[0], **wiring) == [0, 0]


def test_a_wrap_that_was_not_declared_is_named():
    with pytest.warns(UserWarning, match="counter seems to wrap"):
        first(pairs(1)[0] % 2**32, window=1000, delays=DELAYS)


@pytest.mark.filterwarnings("error")
def test_darkness_is_no_fault():
    assert first([]) == first([], clock=9) == first(TICKS, clock=9) == [0, 0]
    for seed in range(20):
        random = np.random.default_rng(seed)
        assert first(np.c_[random.integers(1, 5, 2000), np.sort(random.integers(10**13, size=2000))]) == [0, 0]


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        ({"detectors": [(1, None)]}, "both channels of every vertex"),
        ({"period": 100}, "period: needs a `clock`"),
        ({"delays": DELAYS, "since": "now"}, "since: must be a number"),
        ({"delays": DELAYS, "since": None}, "since: is missing"),
        ({"delays": DELAYS, "until": None}, "until: is missing"),
        ({"clock": 9, "window": 500}, "longer than the clock's period"),
    ],
)
def test_bad_arguments(wiring, cause):
    with pytest.raises(InputError, match=cause):
        first(TICKS, **wiring)
