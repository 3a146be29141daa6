"""The rules that guard a user's files, each through Python and through the command, with the same outcome."""

import shlex
import shutil
import warnings
from pathlib import Path

import pytest
from filelock import FileLock
from support.cables import Bench
from support.jobs import EXAMPLES, ROOT, job

import vbpec
from vbpec import report, sweep, write_firmware

CALLS = {"sweep": sweep, "report": report, "firmware": write_firmware}
PICO_CODE = b"vbpec v1".rjust(252, b"\0") + bytes(100)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file() and path.name[0] != "."}


def edit(name, old, new):
    text = Path(name).read_bytes()
    assert old in text
    Path(name).write_bytes(text.replace(old, new))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a finished sweep, a finished run, and a Pico's settings and code."""
    monkeypatch.chdir(here := shutil.copytree(ROOT / "tests/stored/v4/sweep", tmp_path / "here"))
    shutil.copytree(ROOT / "tests/stored/v2/tight", "run")
    shutil.copy(EXAMPLES / "pico.toml", here)
    Path("pico.bin").write_bytes(PICO_CODE)
    return here


@pytest.fixture
def both_ways(cli, folder):
    """Runs a command, and then its Python call from the same files. Returns the status, and the error or warnings."""

    def run(name, path, **options):
        before = files()
        outcome = cli(name, path, *(word for key, value in options.items() for word in (f"--{key}", value)))
        by_command = files()
        for file in by_command:
            Path(file).unlink()
        for file, content in before.items():
            Path(file).write_bytes(content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                CALLS[name](path, **options)
                status, said = 0, "".join(f"warning: {warning.message}\n" for warning in caught)
            except vbpec.VbpecError as error:
                status, said = error.exit_status, f"vbpec: {error}\n"
        assert (status, said, files()) == (outcome.status, outcome.err, by_command)
        assert not status or files() == before
        return status, said

    return run


@pytest.mark.parametrize(
    ("name", "old", "new", "other"),
    [
        ("sweep.csv", b"format\n", b"format,my notes\n", "sweep.2.csv"),
        ("sweep.csv", b",", b";", "sweep.2.csv"),
        ("sweep.csv", b"true", b"false", "sweep.2.csv"),
        ("sweep.png", b"IEND", b"mine", "sweep.2.png"),
    ],
)
def test_a_sweep_writes_beside_a_file_that_was_changed(both_ways, name, old, new, other):
    both_ways("sweep", "sweep.toml")  # the stored rows gain today's columns
    rows = files()["sweep.csv"]
    edit(name, old, new)
    mine = files()[name]
    for _ in range(2):
        status, said = both_ways("sweep", "sweep.toml")
        assert (status, f"left alone; see {other}" in said, files()[name]) == (0, True, mine)
    assert (rows in files().values(), other in files(), other.replace("2", "3") in files()) == (True, True, False)


def test_a_picture_beside_a_csv_file_with_no_state_is_not_taken_for_its_plot(both_ways):
    Path("sweep.csv.state").unlink()
    Path("sweep.png").write_bytes(b"\x89PNG of my cat")
    assert "left alone" in both_ways("sweep", "sweep.toml")[1]
    assert files()["sweep.png"] == b"\x89PNG of my cat"


@pytest.mark.parametrize(
    ("has_state", "name", "old", "new", "cause"),
    [
        (True, "job.toml", b"0.002", b"0.003", "the job or the grid has changed"),
        (True, "sweep.toml", b"0.3, ", b"", "the job or the grid has changed"),
        (True, "sweep.csv.state", b'"runs"', b"runs", "line 2 is damaged"),
        (True, "sweep.csv.state", b"vbpec_sweep", b"mine", "not a sweep's state"),
        (True, "sweep.csv.state", b'sweep": 1', b'sweep": 99', "upgrade"),
        (False, "sweep.csv", b",", b";", "spreadsheet"),
        (False, "sweep.csv", b"55573169435951388", b"5.55732E+16", "rounded the seed"),
        (False, "sweep.csv", b"true", b"WAHR", "WAHR"),
    ],
)
def test_a_sweep_refuses_rows_that_it_cannot_trust(both_ways, has_state, name, old, new, cause):
    if not has_state:
        Path("sweep.csv.state").unlink()
    edit(name, old, new)
    status, said = both_ways("sweep", "sweep.toml")
    assert (status, cause in said) == (2, True), said


def test_only_one_process_writes_a_sweep(both_ways):
    with FileLock(".sweep.csv.lock"):
        assert "another process" in both_ways("sweep", "sweep.toml")[1]


@pytest.mark.parametrize(
    ("name", "path", "options", "cause"),
    [
        ("sweep", "sweep.toml", {"out": "job.toml"}, "left alone"),
        ("sweep", "sweep.toml", {"out": "rows.png"}, "the plot's name"),
        ("sweep", "sweep.toml", {"workers": 0}, "workers"),
        ("report", "run", {"out": "mine.html"}, "left alone"),
        ("report", "run", {"out": "job.toml"}, "left alone"),
        ("firmware", "pico.toml", {"out": "mine.uf2", "code": "pico.bin"}, "left alone"),
        ("firmware", "pico.toml", {"out": "pico.toml", "code": "pico.bin"}, "must end in .uf2"),
    ],
)
def test_a_bad_option_is_refused_and_no_file_changes(both_ways, name, path, options, cause):
    Path("mine.html").write_text("<!doctype html>\n<title>My thesis</title>")
    Path("mine.uf2").write_bytes(b"UF2\nWQ]\x9e".ljust(512, b"\0"))
    status, said = both_ways(name, path, **options)
    assert (status, cause in said) == (2, True), said


@pytest.mark.parametrize(
    ("name", "path", "options"),
    [("report", "run", {"out": "page.html"}), ("firmware", "pico.toml", {"out": "pico.uf2", "code": "pico.bin"})],
)
def test_our_own_file_is_replaced(both_ways, name, path, options):
    CALLS[name](path, **options)
    ours = files()[options["out"]]
    Path(options["out"]).write_bytes(ours[:-1])
    assert (both_ways(name, path, **options), files()[options["out"]]) == ((0, ""), ours)


def test_an_unfinished_run_has_no_report_and_the_hint_can_be_pasted(both_ways):
    with pytest.raises(ZeroDivisionError):
        vbpec.run(job(), Bench().lab(batch=100), out="my run", progress=lambda done, total: 1 / 0)
    status, said = both_ways("report", "my run")
    assert (status, shlex.split(said.rpartition(": ")[2])[-2:]) == (2, ["resume", "my run"])


def test_firmware_warns_of_a_slow_link_and_of_low_codes(both_ways):
    equator = [[868, 100 * angle] for angle in range(8)]
    Path("pico.toml").write_text(f"baud = 9600\n[codes]\nzero = [30, 30]\none = [40, 40]\nequator = {equator}")
    status, said = both_ways("firmware", "pico.toml", out="pico.uf2", code="pico.bin")
    assert (status, "too slow" in said, "not specified" in said) == (0, True, True)
