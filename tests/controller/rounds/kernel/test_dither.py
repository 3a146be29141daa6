"""Angles that are rounded at random: what the real kernel draws, its bias, and what the server sees of it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.dense import bits_of, numbers_of
from support.enumerated import KINDS, Enumerated, product_states
from support.rounds import kernel_for

from vbpec.controller._pattern.angles import NEAREST, budget, dither_for
from vbpec.controller._pattern.pattern import Pattern, Quantity, Term
from vbpec.controller._rounds.epoch import Epoch
from vbpec.tools._labs.ideal import ideal_value

ROUNDS = 1 << 14


def lone_vertices(steps, bits):
    """Outputs with no edge, at so many steps of the grid. The value is the product of their cosines."""
    every = tuple(range(len(steps)))
    return Pattern((), (), every, tuple(step / 2 ** (bits - 1) for step in steps), (Term(1.0, every),))


def steps_taken(pattern, bits):
    """Each vertex's rounded angle in each round, read from the analyser's bases with their pads taken off."""
    kernel = kernel_for(pattern, Epoch(ROUNDS), angle_bits=bits, dither=dither_for(pattern.vertices, bits))
    kernel.begin(ROUNDS)
    bases = numbers_of(np.frombuffer(kernel.bases(), np.uint8).reshape(bits + 1, pattern.vertices, -1), ROUNDS)
    a, r = bits_of(kernel.planes("X_PAD"), ROUNDS), bits_of(kernel.planes("PADS")[bits :: bits + 1], ROUNDS)
    return (1 - 2 * a) * (bases - (r << bits - 1)) % 2**bits


@pytest.mark.parametrize("bits", [3, 8, 24])
@pytest.mark.parametrize("chosen_by", ["pattern", "term", "way"])
def test_an_angle_is_raised_as_often_as_its_fraction_says_and_never_if_it_is_on_the_grid(bits, chosen_by):
    steps = np.array([2, 2 - 1e-10 * 2 ** (bits - 1), 0.5, 3 + 3 / 32, 1 + 23 / 32, 2**bits - 0.25])
    pattern = lone_vertices(steps.tolist(), bits)
    if chosen_by != "pattern":
        terms = (Term(1.0, (), tuple(enumerate(pattern.angles_over_pi))),)
        values = (Quantity("", (), terms, 0.0, 0),) * (chosen_by == "way")
        pattern = replace(pattern, angles_over_pi=(0.37,) * len(steps), terms=terms, quantities=values)
    steps[1] = 2
    raised = (steps_taken(pattern, bits) - np.floor(steps)[:, None]) % 2**bits
    assert set(np.unique(raised)) == {0, 1}
    assert not raised[:2].any()
    assert raised.mean(1) == pytest.approx(steps % 1, abs=0.015)


@pytest.mark.parametrize(("vertices", "bits"), [(1, 3), (8, 6), (44, 8), (128, 10)])
def test_on_the_worst_angles_the_bias_is_within_the_budget_and_above_half_of_it(vertices, bits):
    step, allowed = math.tau / 2**bits, budget(vertices, bits)
    taken = steps_taken(lone_vertices([0.5] * vertices, bits), bits)
    assert allowed / 2 < math.cos(step / 2) ** vertices - np.cos(step * taken).prod(0).mean() < allowed
    # Rotations about one axis add up, and so show any likeness between the vertices' draws.
    fraction = 0.5 + 0.5 / 2 ** dither_for(vertices, bits).own_bits * (vertices > 1)
    taken = steps_taken(lone_vertices([fraction] * vertices, bits), bits)
    assert allowed / 2 < 1 - np.cos(step * (taken - fraction).sum(0)).mean() < allowed


PAIR = Pattern(((0, 1),), (0,), (1,), (0.25 + 1 / 8, 0.5 + 3 / 32), (Term(1.0, (1,)),))
PAIR_IN_Z = replace(PAIR, terms=(Term(1.0, (1,), in_z=(1,)),))
FORK = Pattern(((0, 1), (1, 2)), (0,), (1, 2), (0.25, 0.75, 0.25), (Term(1.0, (1, 2), in_z=(1,)),))


@pytest.mark.parametrize("kind", KINDS)
def test_the_value_is_exactly_the_mean_over_both_neighbours_on_the_grid_and_traps_pass(kind):
    expected = sum(
        p * q * ideal_value(replace(PAIR, angles_over_pi=(first, second)))
        for first, p in ((0.25, 1 / 2), (0.5, 1 / 2))
        for second, q in ((0.5, 5 / 8), (0.75, 3 / 8))
    )
    batch = Enumerated(kind, PAIR, lambda name, _: name in ("rounding", "a", "r"), dither_for(2, 3))
    assert batch.value() == pytest.approx(expected, abs=1e-12)
    tests = Enumerated(kind, PAIR, lambda name, _: name in ("rounding", "S"), dither_for(2, 3), test_probability=1.0)
    assert tests.value() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("kind", ["interactive", "passive"])
@pytest.mark.parametrize(("pattern", "test"), [(PAIR, 0.0), (PAIR_IN_Z, 0.0), (PAIR_IN_Z, 1.0), (FORK, 0.0)])
def test_over_all_secrets_the_server_holds_the_mixed_state_whatever_it_hears_and_answers(kind, pattern, test):
    unused, dither = "a" if test else "S", NEAREST if pattern is FORK else dither_for(2, 3)
    batch = Enumerated(kind, pattern, lambda name, _: name != unused, dither, test_probability=test)
    seen, size = 16 ** np.arange(pattern.vertices) @ (2 * batch.bases + batch.answers), 2**pattern.vertices
    counts = np.unique(seen, return_counts=True)[1]
    assert counts.tolist() == [batch.rounds // len(counts)] * (size**4 if kind == "interactive" else size)
    states = product_states(batch.sent[:, np.argsort(seen)]).reshape(len(counts), -1, size)
    assert np.abs(states.swapaxes(1, 2) @ states.conj() / counts[0] - np.eye(size) / size).max() < 1e-12


def test_the_secret_bits_drawn_do_not_depend_on_the_angles_or_the_bases():
    def next_secrets(pattern):
        kernel = kernel_for(pattern, Epoch(512, 0.5), dither=dither_for(2, 3))
        kernel.begin(512)
        kernel.states()
        return kernel.planes("PADS").tobytes()

    assert len(set(map(next_secrets, (PAIR, PAIR_IN_Z, replace(PAIR, angles_over_pi=(0.0, 0.5)))))) == 1
