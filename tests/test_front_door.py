"""`import vbpec`: its names, what it loads, and one plan for every way to run."""

import ast
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from support import jobs
from support.analysers import DenseAnalyser
from support.jobs import ROOT, assert_certifies

import vbpec

PROMISED = (
    "make_job load_job Job plan run resume simulate calibrate sample load_run Forecast Result Estimator Lab "
    "simulated_lab qiskit_lab perceval_lab local_server Device Analyser Backend PassiveBackend VbpecError InputError "
    "LinkError __version__"
)
ADAPTIVE = {"certificate": "adaptive", "epsilon": 0.2}


def test_it_has_every_public_name_of_the_four_packages():
    packages = (vbpec.controller, vbpec.link, vbpec.photonic_server, vbpec.tools)
    assert set(vbpec.__all__) == {name for package in packages for name in package.__all__}
    assert all(getattr(vbpec, name) for name in (*PROMISED.split(), *vbpec.__all__))
    assert not hasattr(vbpec, "absent")


def test_editors_are_shown_the_same_names():
    tree = ast.parse((ROOT / "tools/_front/__init__.py").read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.module.startswith("vbpec")]
    shown = {alias.name: getattr(sys.modules[node.module], alias.name) for node in imports for alias in node.names}
    assert shown == {name: getattr(vbpec, name) for name in vbpec.__all__}


def test_a_name_is_loaded_when_it_is_first_used():
    script = (
        "import sys, vbpec; print(*sys.modules); vbpec.make_job; print(*sys.modules); vbpec.run; print(*sys.modules)"
    )
    bare, client, whole = map(
        str.split, subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    )
    assert "numpy" not in bare
    assert "vbpec.photonic_server" not in client
    assert "qiskit" not in whole


def test_there_is_one_plan():
    assert vbpec.plan is vbpec.tools.plan
    assert not hasattr(vbpec.controller, "plan")


@pytest.mark.parametrize("run", [vbpec.run, vbpec.controller.run])
def test_a_forecast_runs_as_its_job_does(run):
    job = vbpec.make_job(jobs.PAIR, None, ADAPTIVE, {"noise": {"per_vertex": 0.03}})
    lab = vbpec.simulated_lab(job, 1)
    forecast = vbpec.plan(job, lab)
    result = run(forecast, lab, seed=1)
    assert_certifies(result, 0.5**0.5)
    assert (result.estimate, result.rounds) == ((direct := vbpec.simulate(job, 1)).estimate, direct.rounds)
    assert result.rounds == pytest.approx(forecast.rounds, rel=0.5)


def test_a_plan_is_for_the_kind_of_round_and_the_grid_that_the_lab_has():
    coarse = DenseAnalyser()
    coarse.angle_bits = 5
    job = vbpec.make_job(jobs.PAIR | {"angles_over_pi": [0.3, 0.5]}, None, ADAPTIVE)
    forecast = vbpec.plan(job, vbpec.Lab(coarse))
    assert (forecast.client, forecast.angle_bits, coarse.rounds) == ("measures", 5, 0)
    assert vbpec.plan(job).angle_bits > 5


def test_a_plan_says_that_the_lab_did_not_answer():
    forecast = vbpec.plan(vbpec.make_job(jobs.PAIR, None, ADAPTIVE), vbpec.Lab("absent-port"))
    assert (forecast.client, "did not answer" in forecast.warnings[-1]) == ("measures", True)


def test_a_chips_verdict_comes_before_its_drawing():
    forecast = vbpec.plan(vbpec.make_job(jobs.PAIR, None, ADAPTIVE), vbpec.qiskit_lab(StatevectorSampler()))
    assert str(forecast).startswith("Will it finish?")
    assert forecast.size in str(forecast)


def test_the_estimator_plans_each_run_and_spends_nothing():
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    pubs, server = [(bell, "ZZ"), (bell, ["ZZ", "XX"], None, 0.2)], {"noise": {"per_vertex": 0.02}}
    planning, direct = (vbpec.Estimator(simulator=server, layout="compact", seed=1) for _ in range(2))
    forecasts = planning.plan(pubs, precision=0.1)
    assert (planning.rounds, planning.delta_spent) == (0, 0)
    planned, unplanned = (estimator.run(pubs, precision=0.1).result() for estimator in (planning, direct))
    for forecast, result, same in zip(forecasts, planned, unplanned, strict=True):
        assert result.metadata["rounds"] == same.metadata["rounds"] == pytest.approx(forecast.rounds, rel=0.5)


@pytest.mark.parametrize(("job", "lab"), [("job.toml", None), (jobs.job(), "COM3"), (jobs.job(), DenseAnalyser())])
@pytest.mark.parametrize("call", [vbpec.run, vbpec.plan])
def test_an_argument_of_the_wrong_kind_is_named(call, job, lab):
    with pytest.raises(vbpec.InputError, match=r"must be a (Job|Lab)"):
        call(job, lab)
