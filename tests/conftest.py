import json
import os
import random
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from support.processes import Processes

from vbpec.tools._cli import invoke

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# A shell's background jobs ignore Ctrl-C, and so would every process that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):  # and so for a closed terminal, under nohup
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture(autouse=True)
def _default_folders_stay_out_of_the_repository(tmp_path, monkeypatch):
    """A real lab or a chip makes its run folder in the working folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _repeatable_secrets(monkeypatch):
    """A real lab refuses a seed, so the system's randomness is seeded in its place."""
    for user in ("controller._rounds.kernel.secrets", "link._device.spare_photons"):
        monkeypatch.setattr(f"vbpec.{user}.os", SimpleNamespace(urandom=random.Random(1).randbytes))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out.count("\n") == 1
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs `vbpec` in this process, so that a traceback fails the test."""

    def run(*arguments):
        capsys.readouterr()
        status = invoke([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="job.toml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def need():
    """Skips a test whose system tools are missing, except in CI, which installs them all."""

    def need_tools(*tools):
        if missing := [
            str(tool) for tool in tools if not (tool.exists() if isinstance(tool, Path) else shutil.which(tool))
        ]:
            (pytest.fail if os.environ.get("VBPEC_ALL_TOOLS") else pytest.skip)(f"needs {', '.join(missing)}")

    return need_tools
