"""Lists of some of a batch's qubits, against numpy's indexing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.dense import bits_of

from vbpec import pack_planes
from vbpec.link._wire.lists import Tries, count_chosen, file, pick

SIZES = st.integers(1, 200) | st.sampled_from([511, 512, 513, 16_384, 16_450])


@given(SIZES, st.sampled_from([0.01, 0.5, 0.97, 1.0]), st.integers(0, 99))
def test_picking_and_filing_are_indexing(size, share, seed):
    random = np.random.default_rng(seed)
    chosen, (old, new) = random.random(size) < share, random.integers(0, 2, (2, 3, size))
    count, whole = count_chosen(pack_planes(chosen)), pack_planes(old)
    assert count == chosen.sum()
    assert np.array_equal(pick(whole[0], pack_planes(chosen), count), pack_planes(old[0, chosen]))
    file(np.ascontiguousarray(pack_planes(new[:, chosen])), pack_planes(chosen), whole)
    assert np.array_equal(whole, pack_planes(np.where(chosen, new, old)))


@pytest.mark.parametrize("size", [1, 70, 20_000])
@pytest.mark.parametrize("loss", [0.5, 0.995])
def test_each_qubit_ends_with_its_latest_state_in_bounded_memory(size, loss):
    random = np.random.default_rng(size)
    latest, listed = random.integers(0, 2, (4, size)), np.arange(size)
    tries, kept = Tries(pack_planes(latest)), 0
    while (lost := random.random(len(listed)) < loss).any():
        listed = listed[lost]
        latest[:, listed] = states = random.integers(0, 2, (4, len(listed)))
        tries.add(pack_planes(lost), pack_planes(states))
        assert np.array_equal(bits_of(tries.last, len(listed)), states)
        kept = max(kept, sum(states.size + 512 for _, states in tries._later))
    assert kept < 18 * (size / 2 + 520)
    assert np.array_equal(tries.settle(), pack_planes(latest))
