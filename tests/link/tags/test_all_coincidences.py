"""Every coincidence of a record, from made-up tags whose slots are known."""

import numpy as np
import pytest

from vbpec import InputError, all_coincidences, first_coincidence

PERIOD, DELAYS = 12_500, np.array([0, 0, 0, 4000, 4000])
CONTINUOUS = {"detectors": [(1, 2), (3, 4)], "window": 1000, "delays": {3: 4000, 4: 4000}}
WIRINGS = [CONTINUOUS, CONTINUOUS | {"clock": 0}]


def record(codes, seed=0):
    """The tags, shuffled, of slots with these clicks. A double click's second tag comes a little later."""
    random, ticks = np.random.default_rng(seed), PERIOD * np.arange(len(codes))
    slot, vertex, detector = np.nonzero(codes[..., None] >> np.arange(2) & 1)
    channels = np.r_[0 * ticks, 1 + 2 * vertex + detector]
    late = np.where(codes[slot, vertex] == 3, 200 * detector, 0) + random.integers(-200, 200, codes.shape)[slot, vertex]
    times, order = np.r_[ticks, ticks[slot] + late] + DELAYS[channels], random.permutation(len(channels))
    return channels[order], times[order]


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("seed", range(5))
def test_every_full_slot_is_found_once_and_in_order_with_its_double_clicks(wiring, seed):
    codes = np.random.default_rng(seed).choice(4, (500, 2), p=[0.4, 0.25, 0.25, 0.1])
    found = all_coincidences(*record(codes, seed), **wiring)
    assert np.array_equal(found, codes[codes.all(1)])
    assert np.array_equal(found[0], first_coincidence(*record(codes, seed), **wiring))


@pytest.mark.parametrize("seed", range(20))
def test_in_bright_light_no_result_steers_the_choice_and_no_click_is_used_twice(seed):
    """The windows overlap. Each time in turn is given to detector 1, to see whether a coincidence holds it."""
    random = np.random.default_rng(seed)
    times, vertex = np.sort(random.integers(40_000, size=40)), random.integers(2, size=40)
    wiring = {"detectors": [(1, 2), (3, 4)], "window": 1000}
    count = len(all_coincidences(1 + 2 * vertex, times, **wiring))
    for detector in (*np.eye(40, dtype=int), *random.integers(2, size=(10, 40))):
        found = all_coincidences(1 + 2 * vertex + detector, times, **wiring)
        assert len(found) == count > 0
        assert np.count_nonzero(found >> 1) <= detector.sum()


def test_clicks_at_one_time_are_one_coincidence():
    assert all_coincidences([1, 4, 2, 3], [5, 5, 9000, 9000], **CONTINUOUS | {"delays": {}}).tolist() == [
        [1, 2],
        [2, 1],
    ]


@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_dark_record_has_none_and_a_misspelt_keyword_is_named(wiring):
    assert all_coincidences([], [], **wiring).shape == (0, 2)
    with pytest.raises(InputError, match="did you mean 'vetoes'"):
        all_coincidences([], [], vetos=[7], **wiring)
