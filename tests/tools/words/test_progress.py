"""The progress bar, on a terminal and a clock that the test controls."""

import os
import re
from types import SimpleNamespace

import pytest
from support import jobs

from vbpec import run, simulated_lab
from vbpec.tools._cli import progress
from vbpec.tools._words.figures import duration, roughly


@pytest.fixture
def terminal(monkeypatch, capsys):
    """Gives a report on a terminal of some width, whose clock jumps a day between calls, and what it has drawn."""
    days = iter(range(0, 10**12, 86_400))
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(days)))

    def of_width(columns):
        monkeypatch.setattr(progress, "_columns", lambda: columns)
        return progress.ProgressReport("rounds", on_terminal=True), lambda: capsys.readouterr().err.split("\r")[1:]

    return of_width


@pytest.mark.parametrize("columns", [1, 20, 40, 80, 200])
@pytest.mark.parametrize("interval", [(-1052.3734, -1052.3701), None])
def test_no_line_is_wider_than_the_terminal_or_leaves_letters_behind(terminal, columns, interval):
    report, drawn = terminal(columns)
    report.watch(SimpleNamespace(radius=0.00165, rounds=1, interval=interval))
    for done in (1, 223_456_789_012, 5):
        report(done, 3_500_000_000_000)
    lines = drawn()
    assert all(len(line.replace("±", "+/-")) < columns and "\n" not in line for line in lines)
    assert len(lines[2]) >= len(lines[1].rstrip())
    assert ("223,456,789,012 of about 3.5e+12" in lines[1]) == (columns >= 80)


def test_a_terminal_that_does_not_know_its_width_has_80_columns(monkeypatch):
    monkeypatch.setattr(os, "get_terminal_size", lambda _: os.terminal_size((0, 0)))
    assert progress._columns() == 80


@pytest.mark.parametrize("guess", [None, {"per_vertex": 0.002}])
def test_a_forecast_is_shown_only_once_it_means_something(terminal, guess):
    report, drawn = terminal(80)
    line = jobs.bare_graph([(vertex, vertex + 1) for vertex in range(11)])
    job = jobs.job(line, guess, {"noise": {"per_vertex": 0.022}}, certificate="adaptive")
    result = run(job, simulated_lab(job, 1), seed=1, progress=report, watch=report.watch)
    lines = drawn()
    totals = [int(total.replace(",", "")) for total in re.findall(r"of about ([\d,]+)", "".join(lines))]
    assert "learning the noise" in lines[0]
    assert len(totals) > len(lines) / 2
    assert result.rounds / 3 < min(totals) <= max(totals) < 3 * result.rounds


def test_figures():
    assert [roughly(count) for count in (2.5, 53_349, 999_600, 3.512e12)] == ["2.5", "53,300", "1,000,000", "3.51e+12"]
    assert [duration(time) for time in (0.25, 7200, 1e9, 1e30)] == [
        "0.25 s",
        "2.0 hours",
        "31.7 years",
        "3.17e+22 years",
    ]
