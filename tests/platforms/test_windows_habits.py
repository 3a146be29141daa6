"""What Windows does differently. Each test runs everywhere, with Windows' part played where this is not Windows."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.clock import controlled_clock
from support.jobs import EXAMPLES, LINE5_VALUE, assert_certifies, job_text
from support.processes import VBPEC

from vbpec import InputError, load_run
from vbpec.controller._files import durable
from vbpec.controller._files.shell import quoted
from vbpec.tools._cli import terminal

WINDOWS = sys.platform == "win32"
PATHS = {
    r"runs\first": r"runs\first",
    "my run": '"my run"',
    "a&b (2)": '"a&b (2)"',
    "it's": '"it\'s"',
    "%PATH% 5%": '%"PATH"%" 5"%',
    "a b\\": '"a b\\\\"',
}


@pytest.mark.parametrize("page", ["cp1252", "cp437"])
def test_redirected_output_is_readable(page):
    done = subprocess.run(
        [*VBPEC, "plan", EXAMPLES / "line5.toml"], capture_output=True, env=os.environ | {"PYTHONIOENCODING": page}
    )
    text = done.stdout.decode(page)
    assert (done.returncode, "\\" in text.replace(str(EXAMPLES / "line5.toml"), "")) == (0, False)
    assert "gamma" in text
    assert ("ε" if page == "cp437" else "epsilon") in text


def test_missing_letters_are_spelled_out():
    terminal.spell_out_missing_letters()
    assert "δ = 10⁻⁶ ≤ Λ₂ − π ± é".encode("cp1252", "spell").decode("cp1252") == "delta = 10^-6 <= Lambda2 - pi ± é"
    assert "|0⟩ ± … 光".encode("ascii", "spell") == rb"|0> +/- ... \u5149"


@pytest.mark.parametrize("path", PATHS)
def test_a_printed_path_is_quoted_for_cmd(monkeypatch, path):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(path) == PATHS[path]


@pytest.mark.parametrize("path", [*PATHS, "-run", "a^b;c"])
def test_this_systems_shell_reads_a_printed_path_back(path):
    command = f'"{sys.executable}" -c "import sys; print(sys.argv[1])" {quoted(path)}'
    assert Path(subprocess.check_output(command, shell=True, text=True).rstrip("\n")) == Path(path)


def test_a_file_that_is_open_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    path, replace, clock = tmp_path / "checkpoint.json", os.replace, controlled_clock(monkeypatch)
    path.write_text("old")
    with path.open() as reader:

        def as_on_windows(source, target):
            if not reader.closed:
                raise PermissionError(13, "Access is denied")
            replace(source, target)

        if not WINDOWS:
            monkeypatch.setattr(sys, "platform", "win32")
            monkeypatch.setattr(os, "replace", as_on_windows)
        with pytest.raises(InputError, match="cannot be written"):
            durable.write_atomically(path, "new")
        assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
        clock.after(0.1, reader.close)
        durable.write_atomically(path, "new\n")
    assert path.read_bytes() == b"new\n"


@pytest.mark.long
def test_three_processes_a_lock_and_an_interrupt(cli, processes, write, tmp_path):
    _, server = processes.announced("serve", "--seed", 1)
    _, device = processes.announced("device", "--fibre", server["fibre"], "--listen", "127.0.0.1:0")
    wiring, folder = ("--device", device["port"], "--server", f"tcp://{server['listen']}"), tmp_path / "my run"
    options = "--batch", 4, "--seed", 1, "--out", folder
    running = processes.held_after(400, "run", write(job_text(epsilon=0.05)), *wiring, *options)
    assert "another process is running" in cli("resume", folder).err

    write("", "break")
    assert running.wait(120) == 130
    assert f"vbpec resume {quoted(folder)} " in json.loads(running.stdout.read())["error"]
    assert load_run(folder)[1] is None
    assert_certifies(cli("resume", folder, "--json").json, LINE5_VALUE)
