"""The examples on the pages about passive servers and linear optics."""

import shlex
import sys
import types

from support.docs import blocks
from support.jobs import EXAMPLES, ROOT


def test_the_bench_on_synthetic_time_tags_is_certified(monkeypatch):
    example = types.ModuleType("worked_example")
    monkeypatch.setitem(sys.modules, example.__name__, example)
    exec("\n".join(blocks("passive", "python")), vars(example))
    assert example.result.accepted
    assert 0.012 < example.result.rounds / example.result.slots < 0.016


def test_from_measured_numbers_to_a_simulated_run(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert blocks("linear-optics", "toml")[0] == (EXAMPLES / "linear.toml").read_text("utf-8")
    for step in blocks("linear-optics", "console"):
        command, _, shown = step.removeprefix("$ vbpec ").partition("\n")
        outcome = cli(*shlex.split(command))
        assert outcome.status == 0
        assert all(part.strip() in outcome.out for part in shown.split("…"))
