"""What the commands say to someone who has not read the paper."""

import os
import shlex
import subprocess
import sys
from fractions import Fraction

import click
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.jobs import EXAMPLES, PAIR, job_text

from vbpec.controller._runs.outward import in_brackets, plus_or_minus
from vbpec.tools._cli import COMMANDS, vbpec


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="it splits the command as a POSIX shell does")
def test_the_demo_names_the_miss_and_suggests_a_command_that_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    printed = cli("demo").out
    assert printed.count("is inside the interval") == 6
    prepares, _, measures = printed.partition("quantum dot")[2].partition("let the client measure")
    assert all(words in prepares for words in ("only if the server is honest", "out of reach"))
    assert "Whatever the server does" in measures
    assert printed.count("MISSES") == printed.partition("UNVERIFIED")[2].partition("ACCEPTED")[0].count("MISSES") == 1
    following = subprocess.run(shlex.split(printed.rpartition("Next: ")[2]), capture_output=True, encoding="utf-8")
    assert following.stdout.startswith("ACCEPTED")


def test_plan_gives_the_rounding_in_the_observables_units(cli):
    rounding = cli("plan", EXAMPLES / "h2.toml", "--json").json["rounding"]
    assert f"can move the value by {rounding:.2g}," in cli("plan", EXAMPLES / "h2.toml").out


def test_no_help_is_cut_short_and_every_option_has_some(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]
    for name in COMMANDS:
        options = [each for each in vbpec.get_command(None, name).params if isinstance(each, click.Option)]
        assert all(option.help for option in options), name


@pytest.mark.parametrize("protocol", ["vboe", "rvbqc"])
def test_an_abort_blames_no_model_where_the_protocol_uses_none(cli, write, protocol):
    outcome = cli("run", write(job_text(noise={"per_vertex": 0.2}, protocol=protocol)), "--seed", 1)
    assert (outcome.status, f"protocol {protocol} cancels no noise" in outcome.out) == (3, True)
    assert "calibrate" not in outcome.out


def test_a_constant_is_printed_whole(cli, write):
    path = write(job_text(PAIR | {"terms": [], "constant": -1052.3734}, None))
    assert cli("run", path).out.startswith("ACCEPTED: -1052.3734\n")


@given(st.floats(-1e100, 1e100), st.floats(0, 1e100, exclude_min=True))
@example(1e-310, 1e-311)
@example(-0.0001, 0.1)
def test_a_printed_interval_holds_the_certified_one_and_little_more(estimate, radius):
    centre, width = Fraction(str(estimate)), Fraction(str(radius))
    shown, shown_width = map(Fraction, plus_or_minus(estimate, radius).split(" ± "))
    assert abs(shown - centre) + width <= shown_width <= Fraction(102, 100) * width
    low, high = map(float, in_brackets(estimate - radius, estimate + radius).strip("[]").split(", "))
    assert low <= estimate - radius <= estimate + radius <= high


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a file that is always full")
def test_a_full_log_stops_no_run_and_full_output_loses_no_result(write):
    script = "from vbpec.tools._cli import main, progress; progress._LOG_SECONDS = 0; main()"
    command = [sys.executable, "-c", script, "run", write(job_text()), "--seed", "1"]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with open("/dev/full", "w") as full:
        no_log = subprocess.run(command, stdout=subprocess.PIPE, stderr=full, encoding="utf-8", env=buffered)
        no_output = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, encoding="utf-8", env=buffered)
    assert (no_log.returncode, no_log.stdout[:8]) == (0, "ACCEPTED")
    assert (no_output.returncode, "ACCEPTED" in no_output.stderr) == (2, True)
    assert no_output.stderr.endswith("vbpec: standard output: cannot be written: No space left on device\n")
