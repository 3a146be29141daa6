"""The radius, the planner, and guarantees that cannot be met."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import jobs
from support.jobs import EXAMPLES, job, job_text
from support.rounds import design

from vbpec import InputError, load_job
from vbpec.controller._certificates.plan import begin, public_job
from vbpec.controller._certificates.tight import tight_radius
from vbpec.controller._rounds.tally import Tally
from vbpec.tools._forecast.conditions import likely_plan
from vbpec.tools._labs.ideal import flip_distribution


@pytest.mark.parametrize(
    ("arguments", "radius"),
    [
        ((50_000, 0.7, 10 / 9, 6, 900, 0.004, 1e-6), 0.0873098584),
        ((2000, 0.5, 1, 1, 0, 0, 1e-3), 0.1525034266),
        ((1_000_000, 0.8, 1.25, 21, 44_000, 0.007 + 0.0064, 1e-6), 0.0707317940),
    ],
)
def test_reference_radii(arguments, radius):
    assert tight_radius(*arguments) == pytest.approx(radius, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "gamma", "paper", "tight"),
    [
        ("line5", 1.1111, 3.7e7, 5.3e4),
        ("output_flip_49", 50, 2.0e9, 4.9e7),
        ("grid2x10", 1.0835, None, 1.3e5),
        ("grid4x25", 1.2216, None, 2.2e6),
    ],
)
def test_planned_rounds(cli, name, gamma, paper, tight):
    fields = cli("plan", EXAMPLES / f"{name}.toml", "--json").json
    assert fields["gamma"] == pytest.approx(gamma, abs=1e-4)
    assert fields["rounds"] == fields["certificates"]["tight"]["rounds"] <= 1.1 * tight
    if paper:
        assert fields["certificates"]["paper"]["rounds"] == pytest.approx(paper, rel=0.1)
    else:
        assert "too large" in fields["certificates"]["paper"]["refused"]


def test_the_paper_plan_meets_the_papers_bounds():
    planned = likely_plan(load_job(EXAMPLES / "line5.toml").with_guarantee(certificate="paper"))
    tests, size, gamma = design(planned).test_quota, 6, 10 / 9
    computations, rate = planned.rounds - tests, 0.1**2 / (128 * gamma**2 * size**2)
    wrong = 2 * math.exp(-(0.1**2) * computations / (32 * gamma**2)) + 2 * math.exp(-rate * tests)
    assert wrong + 2 * size * math.exp(-rate * computations * tests / planned.rounds) <= 1e-6
    assert 2 * math.exp(-((0.1 / (4 * gamma)) ** 2) * tests / (32 * size**2)) <= 0.01


@pytest.mark.parametrize("vertices", [5, 16])
def test_tested_sets_are_distinct_and_never_overstate_the_model(vertices):
    terms = [[v] for v in range(vertices)] + [[v, v + 1] for v in range(vertices - 1)] + [[1, 0], [0]]
    line = jobs.bare_graph([(v, v + 1) for v in range(vertices - 1)])
    planned = likely_plan(job(line, {"independent": [{"flips": flips, "p": 0.006} for flips in terms]}))
    exact, support = flip_distribution(planned.job.noise, vertices), design(planned).support
    assert len(dict(support)) == len(support) > vertices
    assert all(p <= exact[sum(1 << v for v in flips)] + 1e-12 for flips, p in support)
    assert dict(planned.job.noise.entries)[(0, 1)] == pytest.approx(2 * 0.006 * 0.994)


@pytest.mark.parametrize("vertices", [1, 2, 6])
@pytest.mark.parametrize("mismatch", [0, 0.02])
def test_honest_servers_pass_99_times_in_100_however_few_traps_fail(vertices, mismatch):
    """Failed traps are drawn straight from their distribution, with no kernel and no simulator."""
    apart = jobs.pattern([], [], list(range(vertices)), [0] * vertices)
    characters, random = hadamard(2**vertices), np.random.default_rng(1)
    for p, (epsilon, delta) in product((1e-4, 1e-3, 1e-2, 0.04), ((0.4, 0.05), (0.2, 0.05), (0.05, 1e-6))):
        planned = likely_plan(job(apart, {"per_vertex": p}, epsilon=epsilon, delta=delta, mismatch=mismatch))
        rounds, tau = planned.rounds, planned.test_share
        flips = flip_distribution(planned.job.noise, vertices)
        flips[:2] += -mismatch / 2, mismatch / 2
        failing = np.maximum(0, 1 - characters @ flips) * tau / (2 * len(flips))
        failed = random.multinomial(rounds, [*failing, 1 - failing.sum()], 10_000)[:, :-1]
        sets = np.array([sum(1 << v for v in tested) for tested, _ in design(planned).support])
        model = np.array([rate for _, rate in design(planned).support])
        measured = (sets == 0) - 2 * failed @ characters[:, sets] / (rounds * tau)
        unseen = np.maximum(0, model - measured).sum(1) + 1 - model.sum()
        radii = tight_radius(rounds, tau, planned.gamma, len(sets), failed.sum(1), unseen, delta)
        assert (radii <= epsilon).mean() >= 0.99, (p, epsilon)


def test_stopping_early_gives_no_certificate():
    certificate = begin(likely_plan(job()))
    certificate.take(Tally(certificate.cost.rounds - 1))
    with pytest.raises(ValueError, match="stopped early"):
        certificate.verdict()


def test_the_plan_does_not_depend_on_the_secret_angles():
    off_grid = [jobs.LINE5 | {"angles_over_pi": angles} for angles in ([0.1, 0, 0, 0, 0], [0.3, 0.7, 1.1, 0.9, 0.2])]
    first, second = (likely_plan(job(computation, jobs.LINE5_NOISE)) for computation in off_grid)
    assert public_job(first) == public_job(second)
    assert first.angle_bits == 7
    assert first.rounding == pytest.approx(5 * (math.pi**2 / (2 * 4**7) * (1 + 5 / 16) + math.pi / 2**16))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            job_text(jobs.pattern([[0, 2], [1, 2]], [0, 1], [2], [0, 0, 0]), None),
            ["no causal flow", "Change the edges"],
        ),
        (job_text(noise={"table": [{"flips": [1], "p": 0.5}]}), ["cannot be inverted", "Change the probabilities"]),
        (job_text(noise={"per_vertex": 0.5}), ["cannot be inverted", "below 0.5"]),
        (
            job_text(jobs.LINE5 | {"angles_over_pi": [0.1] * 5, "angle_bits": 3}),
            ["3-bit grid", "angle_bits = 7"],
        ),
        (job_text(epsilon=1e-9), ["cannot be reached", "raise epsilon"]),
        (job_text(mismatch=0.2), ["cannot be reached", "lower mismatch"]),
        (job_text(jobs.GRID, {"per_vertex": 0.002}, certificate="paper"), ["too large", '"tight"']),
        (job_text(epsilom=0.1), ["guarantee", "did you mean 'epsilon'"]),
        (job_text(simulator={"optics": {"phase_eror": 1}}), ["simulator.optics", "did you mean 'phase_error'"]),
        (job_text(noise={"table": [{"flips": [5], "p": 0.1}]}), ["noise.table[0].flips", "0 to 4"]),
        ("format = 2\n" + job_text(), ["format", "upgrade"]),
        ("[computation\n", ["line 1"]),
    ],
)
@pytest.mark.parametrize("command", ["plan", "run"])
def test_refusals_name_the_file_and_what_to_change(cli, write, command, text, words):
    outcome = cli(command, write(text), "--json")
    assert outcome.status == outcome.json["status"] == 2
    assert all(word in outcome.err for word in ("job.toml", *words)), outcome.err


def test_a_costly_plan_says_what_drives_it(cli, write):
    outcome = cli("plan", write(job_text(noise={"table": [{"flips": [4], "p": 0.49}]}, certificate="paper")))
    assert outcome.status == 0
    assert "γ = 50" in outcome.err
    assert 'certificate = "adaptive"' in outcome.err


def test_an_unknown_certificate_is_refused_from_python():
    with pytest.raises(InputError, match="known: tight, paper, adaptive"):
        job().with_guarantee(certificate="loose")
