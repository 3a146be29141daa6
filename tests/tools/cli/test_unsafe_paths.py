"""Folders that cannot be written, pipes in place of files, and jobs that name code."""

import os
import subprocess
import sys

import pytest
from support.jobs import job_text
from support.processes import VBPEC

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and pipes")

SWEEP = 'job = "job.toml"'


@pytest.mark.parametrize("mode", [0o500, 0o000], ids=["read-only", "closed"])
@pytest.mark.parametrize(
    "command",
    ["run job.toml --out shut", "run job.toml --out shut/run", "calibrate job.toml --out shut/m.toml",
     "sweep sweep.toml --out shut/rows.csv", "report done --out shut/page.html", "resume shut/run"],
)  # fmt: skip
@pytest.mark.long
def test_a_folder_that_cannot_be_written_is_named(cli, need, write, tmp_path, mode, command):
    cli("run", write(job_text()), "--out", tmp_path / "done")
    write(SWEEP, "sweep.toml")
    (tmp_path / "shut").mkdir(mode)
    powerless = ()
    if os.geteuid() == 0:  # root ignores permissions, unless it gives that power up
        need("setpriv")
        powerless = ("setpriv", "--bounding-set=-dac_override,-dac_read_search")
    done = subprocess.run([*powerless, *VBPEC, *command.split()], cwd=tmp_path, capture_output=True, text=True)
    (tmp_path / "shut").chmod(0o700)
    assert (done.returncode, "shut" in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr


@pytest.mark.parametrize(
    ("text", "command"),
    [
        (job_text(noise={"file": "pipe"}), "plan job.toml"),
        (job_text(simulator={"noise": {"file": "pipe"}}), "run job.toml"),
        (job_text({"circuit": "pipe", "observable": "Z0"}), "plan job.toml"),
        (job_text({"circuit": "c.qasm", "observable_file": "pipe"}), "plan job.toml"),
        ('job = "pipe"', "sweep job.toml"),
        (job_text(), "sweep sweep.toml --out pipe"),
        (job_text(), "calibrate job.toml --out pipe"),
    ],
)
def test_a_pipe_in_place_of_a_file_is_refused_at_once(cli, write, tmp_path, monkeypatch, text, command):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("pipe")
    write(text), write(SWEEP, "sweep.toml"), write("OPENQASM 2.0; qreg q[1];", "c.qasm")
    outcome = cli(*command.split())
    assert (outcome.status, "pipe: is a pipe or a device" in outcome.err) == (2, True), outcome.err


def test_only_commands_that_simulate_import_a_jobs_back_end_and_they_say_so(cli, write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write("from vbpec.photonic_server._backends.qubit import QubitBackend as Mine", "somebodys_code.py")
    path = write(job_text(simulator={"backend": "somebodys_code:Mine", "noise": {"per_vertex": 0.01}}))
    assert (
        "importing and running the job's own back end, somebodys_code:Mine"
        in cli("run", path, "--out", tmp_path / "run").err
    )
    del sys.modules["somebodys_code"]
    for command in (("plan", path), ("compile", path), ("report", tmp_path / "run"), ("resume", tmp_path / "run")):
        assert cli(*command).status in (0, 3)
        assert "somebodys_code" not in sys.modules
