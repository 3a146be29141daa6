"""The examples on the pages about passive servers and linear optics."""

import runpy
import shlex

from support.docs import blocks
from support.jobs import EXAMPLES, ROOT


def test_the_bench_on_synthetic_time_tags_is_certified():
    result = runpy.run_path(str(EXAMPLES / "passive_bench.py"), run_name="__main__")["result"]
    assert result.accepted
    assert 0.012 < result.rounds / result.slots < 0.016


def test_from_measured_numbers_to_a_simulated_run(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    for step in blocks("linear-optics", "console"):
        command, _, shown = step.removeprefix("$ vbpec ").partition("\n")
        outcome = cli(*shlex.split(command))
        assert outcome.status == 0
        assert all(part.strip() in outcome.out for part in shown.split("…"))
