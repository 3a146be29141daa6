"""A back end that a job names as FILE.py:NAME or MODULE:NAME."""

import sys
import warnings

import pytest
from support.jobs import LINE5_VALUE, assert_certifies, job, job_text

import vbpec

pytestmark = pytest.mark.filterwarnings("ignore:.*own back end")

HONEST = "from vbpec.photonic_server._backends.qubit import QubitBackend as Bench\n"


def test_a_file_is_found_beside_its_job_and_runs_once(write, tmp_path, monkeypatch, capsys):
    write(HONEST, "my lab/bench_parts.py")
    write("\ufefffrom bench_parts import Bench\r\nprint('loaded')\r\n", "my lab/bench.py")
    write(job_text(noise={}, simulator={"backend": "bench.py:Bench"}), "my lab/job.toml")
    monkeypatch.chdir(tmp_path)
    path = list(sys.path)
    with pytest.warns(UserWarning, match="own back end.*bench.py:Bench") as caught:
        assert_certifies(vbpec.simulate(vbpec.load_job("my lab/job.toml"), 1), LINE5_VALUE)
    assert (len(caught), capsys.readouterr().out, sys.path) == (1, "loaded\n", path)
    del sys.modules["bench_parts"]


def test_a_module_is_found_in_the_working_folder(write, tmp_path, monkeypatch):
    write(HONEST, "bench_here.py")
    monkeypatch.chdir(tmp_path)
    path = list(sys.path)
    assert_certifies(vbpec.simulate(job(simulator={"backend": "bench_here:Bench"}), 1), LINE5_VALUE)
    assert sys.path == path
    del sys.modules["bench_here"]


def test_the_warning_comes_before_the_code_runs_in_python_and_in_the_command(cli, write, capsys):
    write("import sys; print('loaded', file=sys.stderr)", "bench.py")
    path = write(job_text(simulator={"backend": "bench.py:Bench"}))
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="own back end"):
        vbpec.simulated_lab(vbpec.load_job(path))
    assert capsys.readouterr().err == ""
    with warnings.catch_warnings(action="always"):
        said = cli("serve", path).err
    assert said.count("own back end") == 1
    assert said.index("own back end") < said.index("loaded")


@pytest.mark.parametrize(
    ("code", "name", "cause"),
    [
        ('raise OSError("no driver")', "bench_a.py:Bench", "OSError: no driver"),
        ("def (", "bench_a:Bench", r"SyntaxError: .*bench_a\.py, line 1"),
        ("import absent_driver", "bench_a.py:Bench", "No module named 'absent_driver'"),
        ("", "bench_b:Bench", "No module named 'bench_b'"),
        ("", "bench_b.py:Bench", "FileNotFoundError"),
        ("", "bench_a.py:Bench", "nothing of that name"),
        ("", "bench_a.py:", "FILE.py:NAME"),
        ("class Bench: pass", "bench_a.py:Bench", "not a subclass"),
    ],
)
def test_code_that_cannot_serve_is_named(write, tmp_path, monkeypatch, code, name, cause):
    write(code, "bench_a.py")
    monkeypatch.chdir(tmp_path)
    path = list(sys.path)
    with pytest.raises(vbpec.InputError, match=rf"simulator\.backend: .*{name}.*{cause}"):
        vbpec.simulated_lab(job(simulator={"backend": name}))
    assert sys.path == path
