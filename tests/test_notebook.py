"""Results, plans and forecasts as a notebook shows them, and the example notebook."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from support.jobs import EXAMPLES, PAIR

from vbpec import make_job, plan, tools
from vbpec.controller._certificates.verdict import Value

ADAPTIVE = {"certificate": "adaptive", "epsilon": 0.3}
OUR_TAGS = {"div", "p", "strong", "table", "tr", "th", "td", "details", "summary", "pre"}


class Shown(HTMLParser):
    def __init__(self, thing):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(thing._repr_html_())
        self.headline, self.text = self.texts[0], "\n".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def result():
    return tools.simulate(make_job(PAIR, guarantee=ADAPTIVE), seed=1)


def test_the_interval_that_is_shown_holds_the_certified_one(result):
    shown = Shown(result)
    estimate, radius = map(float, re.fullmatch(r"ACCEPTED: (\S+) ± (\S+)", shown.headline).groups())
    assert abs(estimate - result.estimate) + result.radius <= radius < result.radius + 0.002
    assert all(line in shown.text for line in (*result.assumes, "secure\nyes", "blind\nyes", "seeded", "simulated"))


@pytest.mark.parametrize("promise", ["secure", "blind"])
def test_a_broken_promise_is_in_the_headline_with_its_cause_below(result, promise):
    shown = Shown(replace(result, **{promise: False, f"why_not_{promise}": ("the cause",)}))
    assert shown.headline.endswith(f" (not {promise})")
    assert f"{promise}\nNO: the cause" in shown.text


def test_an_unverified_protocol_says_so_everywhere():
    job = make_job(PAIR, guarantee={"protocol": "uboe", "epsilon": 0.3})
    assert re.fullmatch(r"UNVERIFIED: .* \(not secure\)", Shown(tools.simulate(job, seed=1)).headline)
    assert "not verified" in Shown(plan(job)).headline


@pytest.mark.parametrize(
    ("guarantee", "ending"),
    [({"certificate": "tight", "epsilon": 0.3}, "aborted"), (ADAPTIVE | {"max_rounds": 500}, "max_rounds")],
)
def test_a_run_that_was_not_accepted_shows_no_estimate(guarantee, ending):
    job = make_job(PAIR, guarantee=guarantee, simulator={"attack": {"kind": "random"}})
    headline = Shown(tools.simulate(job, seed=1)).headline
    assert headline.startswith(f"NOT ACCEPTED, {ending}: ")
    assert "±" not in headline


def test_plans_show_their_rounds_or_that_none_would_do():
    job, short = (make_job(PAIR, guarantee=ADAPTIVE | limit) for limit in ({}, {"max_rounds": 10}))
    assert Shown(plan(job)).headline.endswith(f"about {plan(job).rounds:,} rounds")
    assert "NOT REACHABLE" in Shown(plan(short)).headline
    assert Shown(replace(plan(job), secure=False, blind=False)).headline.endswith("(not secure, not blind)")


def test_users_text_stays_text(result):
    text = '<img src=x onerror="alert(1)"> &amp; $x$'
    value = Value(text, {text: 1.0}, 0.5, 0.1, (0.4, 0.6), 0.01)
    shown = Shown(replace(result, values=(value,), warnings=(text,), secure=False, why_not_secure=(text + "\u202e",)))
    assert shown.tags <= OUR_TAGS
    assert shown.text.count(text) == 4
    assert "\u202e" not in shown.text


RUN_NOTEBOOK = """
import sys, nbformat
from IPython.core.interactiveshell import InteractiveShell

notebook, shell = nbformat.read(sys.argv[1], 4), InteractiveShell.instance()
nbformat.validate(notebook)
for cell in notebook.cells:
    if cell.cell_type == "code":
        ran = shell.run_cell(cell.source)
        ran.raise_error()
        print(shell.display_formatter.format(ran.result)[0].get("text/html", ""))
"""


@pytest.mark.long
def test_the_example_notebook(tmp_path):
    command = [sys.executable, "-c", RUN_NOTEBOOK, EXAMPLES / "first_run.ipynb"]
    settings = {"IPYTHONDIR": str(tmp_path), "PYTHONUTF8": "1"}
    printed = subprocess.check_output(command, env=os.environ | settings, encoding="utf-8")
    forecast, honest, cheat = re.findall("<strong>(.*?)</strong>", printed)
    assert forecast.startswith("Forecast: about ")
    estimate, radius = map(float, re.fullmatch(r"ACCEPTED: (\S+) ± (\S+)", honest).groups())
    assert abs(estimate - 1) <= radius <= 0.102
    assert re.fullmatch(r"NOT ACCEPTED, \w+: in \[\S+, 1\.0*\]", cheat)
