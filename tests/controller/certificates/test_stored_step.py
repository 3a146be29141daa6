"""An epoch's settings come back from JSON exactly, so a fetched job is weighed as it was drawn."""

import json

import numpy as np
import pytest

from vbpec.controller._certificates.adaptive.bound import Stakes
from vbpec.controller._certificates.adaptive.cancellation import geometric, on_span
from vbpec.controller._certificates.adaptive.position import Step
from vbpec.controller._certificates.adaptive.stored_step import restored_step, stored_step

SETS = ((), (0,), (1,), (0, 1))


@pytest.mark.parametrize(
    "cancellation",
    [
        on_span(SETS[1:3], np.array([1.1, -0.03, -0.08, 0.01])),
        geometric(SETS, np.array([0.9, 0.03, 0.0, 0.07]), 1e-4),
        geometric(SETS, np.array([0.9, 0.0, 0.0, 0.0]), 1e-4),
    ],
)
def test_a_step_comes_back_whole(cancellation):
    step = Step(640, Stakes(0.01 / 3, 0.3, np.array([0, 1, 3]), cancellation), 1e4)
    found = restored_step(json.loads(json.dumps(stored_step(step))))
    with np.printoptions(precision=17):
        assert repr(found).replace("[", "(").replace("]", ")") == repr(step).replace("[", "(").replace("]", ")")


def test_so_does_one_that_only_learns():
    assert restored_step(json.loads(json.dumps(stored_step(Step(64, None, 99.5))))) == Step(64, None, 99.5)
