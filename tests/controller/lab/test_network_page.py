"""docs/lab/network.md, followed on its pretend trap: in one process, and over a link."""

import shlex
import shutil
import sys
from contextlib import closing

import pytest
from support.docs import blocks
from support.jobs import EXAMPLES, assert_certifies

import vbpec
from vbpec.link._device import conformance
from vbpec.link._device.analyser import AnalyserMeasurer
from vbpec.photonic_server._server.ports import listen_as_device, listen_for_clients
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre

IDEAL = 0.5**0.5
CLASSES, RUNNING = blocks("network", "python")[0].split("\njob = ")


@pytest.fixture
def page(monkeypatch, tmp_path):
    """The names that the page's classes define."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path / "examples")
    monkeypatch.syspath_prepend(tmp_path / "examples")
    exec(CLASSES, names := {"__name__": "page"})
    yield names
    del sys.modules["pretend_trap"]


def test_the_plan_foresees_the_simulated_run(cli, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    planning, running = (shlex.split(line)[1:] for line in blocks("network", "sh")[0].splitlines())
    planned, result = cli(*planning, "--json").json, cli(*running, "--seed", 1, "--json").json
    assert_certifies(result, IDEAL)
    assert (planned["memory"], planned["client"], result["secure"], result["blind"]) == (2, "steers", True, True)
    for count in ("rounds", "settings", "slots"):
        assert planned[count] == pytest.approx(result[count], rel=0.3)
    # Three heralds of 1,000 attempts each, and six exchanges.
    assert planned["hours"] == pytest.approx(planned["rounds"] * (3 * 0.003 + 6 * 0.001) / 3600)
    assert "0.7% of its coherence time" in cli(*planning).out


def test_the_two_classes_certify_the_value_in_one_process(page):
    exec(f"job = {RUNNING}", page)
    result = page["result"]
    assert_certifies(result, IDEAL)
    assert (result.secure, result.blind, result.mock_device, result.terms.name) == (True, True, False, "steered")
    assert result.heralds == result.settings == sum(result.single_clicks) == 3 * result.rounds
    assert result.slots == pytest.approx(1000 * result.heralds, rel=0.1)
    assert any("exactly equal" in line for line in result.assumes)
    assert vbpec.load_run(result.folder)[1].single_clicks == result.single_clicks


def test_and_over_a_link_with_the_usual_commands(page, cli, monkeypatch):
    monkeypatch.setattr(conformance, "_QUIET_SECONDS", 0.02)
    anywhere, simulator = ("127.0.0.1", 0), Simulator({}, machine=page["TrapNode"])
    with (
        closing(listen_as_device(anywhere, AnalyserMeasurer(page["PhotonAnalyser"]()))) as device,
        closing(listen_for_clients(anywhere, simulator, Fibre())) as server,
    ):
        port, address = f"socket://127.0.0.1:{device.address[1]}", f"tcp://127.0.0.1:{server.address[1]}"
        probed = cli("probe", port, "--job", "node.toml", "--json").json
        assert (probed["conforms"], probed["client"], probed["hours"] > 0) == (True, "steers", True)
        lab = "node.toml", "--device", port, "--server", address, "--epsilon", 0.4, "--json"
        assert cli("plan", *lab).json["memory"] == 2
        assert_certifies(cli("run", *lab).json, IDEAL)


@pytest.mark.parametrize(("name", "value"), [("dead_time", "free"), ("efficiency_spread", None)])
def test_probing_names_a_statement_that_is_missing(page, monkeypatch, name, value):
    monkeypatch.setattr(conformance, "_QUIET_SECONDS", 0.002)
    monkeypatch.setattr(page["PhotonAnalyser"], name, value)
    (failed,) = (check for check, ok in vbpec.probe(vbpec.Lab(page["PhotonAnalyser"]()))["checks"].items() if not ok)
    assert name.replace("dead_", "dead ") in failed
