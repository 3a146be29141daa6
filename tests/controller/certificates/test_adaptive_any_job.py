"""Whatever the graph, the noise, the model and the target, `adaptive` ends in time with a true interval."""

from hypothesis import given, settings
from hypothesis import strategies as st

from vbpec import make_job, simulate
from vbpec.tools._dev.experiments.common import line
from vbpec.tools._labs.ideal import ideal_value

one_of = st.sampled_from
ATTACKS = st.fixed_dictionaries({"kind": one_of(["flips", "switching", "scattered"]), "rate": one_of([0.01, 0.3, 1])})
GUARANTEES = st.fixed_dictionaries(
    {
        "certificate": st.just("adaptive"),
        "protocol": one_of(["vbpec", "vboe"]),
        "epsilon": one_of([0.1, 0.02, 0.5, 0.99]),
        "delta": one_of([1e-6, 1e-30]),
        "max_rounds": one_of([40_000, 5000, 300, 63, 1]),
    }
)


def noise(vertices):
    flips = st.sets(st.integers(0, vertices - 1), min_size=1, max_size=4).map(sorted)
    entry = st.fixed_dictionaries({"flips": flips, "p": one_of([0.001, 0.05, 0.2, 0.45, 0.9])})
    entries = st.lists(entry, min_size=1, max_size=4, unique_by=lambda each: tuple(each["flips"]))
    per_vertex = one_of([1e-9, 0.001, 0.02, 0.1, 0.3, 0.49, 0.7])
    return st.fixed_dictionaries({"per_vertex": per_vertex}) | st.fixed_dictionaries({"independent": entries})


@st.composite
def jobs(draw):
    angles = draw(st.lists(one_of([0, 0.25, 0.5, 0.125, 0.3]), min_size=1, max_size=14))
    simulator = draw(st.fixed_dictionaries({}, optional={"noise": noise(len(angles)), "attack": ATTACKS}))
    return make_job(line(*angles), draw(st.none() | noise(len(angles))), draw(GUARANTEES), simulator)


@settings(max_examples=100)
@given(jobs())
def test_the_interval_holds_within_the_rounds_allowed(job):
    result = simulate(job, 1)
    low, high = result.interval
    assert low - 1e-9 <= ideal_value(job.pattern) <= high + 1e-9
    assert result.rounds <= job.guarantee.max_rounds
