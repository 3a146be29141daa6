import csv
import json
import shutil
import sys

import pytest
from support.jobs import ROOT, job_text
from support.processes import wait_until

from vbpec.tools._sweep import plot, state
from vbpec.tools._sweep.grid import read_sweep
from vbpec.tools._sweep.table import cell
from vbpec.tools._sweep.workers import run_share
from vbpec.tools._words.plotting import label, new_figure, render

SWEEP = """
job = "job.toml"
repeats = {repeats}
seed = 7
[grid]
guarantee.protocol = ["vbpec", "vboe"]
"noise.table.*.p" = [0.0, 0.01]
"""


@pytest.fixture
def sweep(write):
    write(job_text())
    return lambda repeats=3, more="": write(SWEEP.format(repeats=repeats) + more, "sweep.toml")


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def as_of_old(table):
    """The CSV file without the columns that release 0.3.0 lacked."""
    rows = list(csv.reader(table.read_text().splitlines()))
    assert rows[0][-4:-1] == ["shots", "true_value", "wrong"]
    return [row[:-4] + row[-1:] for row in rows]


def test_a_sweep_is_resumed_and_widened_without_changing_a_row(cli, sweep, tmp_path):
    table = tmp_path / "sweep.csv"
    assert cli("sweep", sweep(), "--json").json["rows"] == 12
    rows, whole = rows_of(table), table.read_bytes()
    assert [row["accepted"] for row in rows] == ["true"] * 9 + ["false"] * 3
    assert len({row["seed"] for row in rows}) == 12
    assert {(row["shots"] == row["rounds"], row["wrong"]) for row in rows} == {(True, "false")}
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    table.unlink()
    assert cli("sweep", sweep(), "--json").json["kept"] == 12
    assert table.read_bytes() == whole
    widened = cli("sweep", sweep(4), "--json")
    assert (widened.json["kept"], widened.err) == (12, "")
    assert [row for row in rows_of(table) if row["repeat"] != "3"] == rows


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Copies a stored sweep, and goes to its folder."""

    def copy(version):
        monkeypatch.chdir(folder := shutil.copytree(ROOT / "tests/stored" / version / "sweep", tmp_path / version))
        return folder / "sweep.csv"

    return copy


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_a_stored_sweep_goes_on_in_its_own_files(cli, stored, version):
    table = stored(version)
    before, settings = rows_of(table), table.with_suffix(".toml")
    settings.write_text(settings.read_text().replace("repeats = 2", "repeats = 3"))
    assert cli("sweep", "sweep.toml", "--workers", 1, "--json").json == {
        "csv": "sweep.csv", "plot": "sweep.png", "rows": 9, "kept": 6, "errors": 3,
    }  # fmt: skip
    kept = [row for row in rows_of(table) if row["repeat"] != "2"]
    assert [{name: row[name] for name in before[0]} for row in kept] == before
    assert [float(row["true_value"]) for row in kept] == pytest.approx([1] * 6)
    assert [(row["shots"], row["wrong"]) for row in kept] == [("", "false")] * 4 + [("", "")] * 2


def test_a_stored_state_alone_gives_every_row(cli, stored):
    table = stored("v4")
    before = list(csv.reader(table.read_text().splitlines()))
    table.unlink()
    assert (cli("sweep", "sweep.toml", "--json").json["kept"], as_of_old(table)) == (6, before)


@pytest.mark.parametrize(("lines", "cut", "kept"), [(1, 0, 0), (4, 30, 2)], ids=["only its heading", "a torn row"])
def test_an_interrupted_csv_file_with_no_state_goes_on(cli, stored, lines, cut, kept):
    table = stored("v3")
    start = b"".join(table.read_bytes().splitlines(keepends=True)[:lines])
    table.write_bytes(start[: len(start) - cut])
    found = cli("sweep", "sweep.toml", "--workers", 1, "--json").json
    assert (found["csv"], found["kept"], len(rows_of(table))) == ("sweep.csv", kept, 6)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "".join(f"{line},Größe {number}\r\n" for number, line in enumerate(text.splitlines())),
        lambda text: text + "my note",
        lambda text: text.replace("true", "TRUE"),
    ],
    ids=["a column", "a last line", "capitals"],
)
def test_a_csv_file_with_notes_and_no_state_gives_its_rows_and_is_left_alone(cli, stored, change):
    table = stored("v3")
    before = table.read_bytes()
    table.write_bytes(changed := change(before.decode()).encode())
    found = cli("sweep", "sweep.toml", "--json").json
    assert (found["csv"], found["kept"], table.read_bytes()) == ("sweep.2.csv", 6, changed)
    assert as_of_old(table.with_name("sweep.2.csv")) == list(csv.reader(before.decode().splitlines()))


def test_rows_that_another_computer_added_are_not_run_again(cli, stored):
    table = stored("v4")
    record = table.with_name("sweep.csv.state")
    record.write_bytes(b"".join(record.read_bytes().splitlines(keepends=True)[:2]))
    assert cli("sweep", "sweep.toml", "--json").json["kept"] == 6


def test_a_state_that_is_cut_at_any_byte_keeps_its_whole_records_and_takes_more(stored):
    path = stored("v4").with_name("sweep.csv.state")
    whole = path.read_bytes()
    for size in range(whole.index(b"\n"), len(whole)):
        path.write_bytes(whole[:size])
        ended = whole[: size + 1].split(b"\n")[:-1]
        state.State(path).claim(b"more")
        again = state.State(path)
        assert again.wrote(b"more")
        assert set(again.outcomes) == {int(seed) for line in ended for seed in json.loads(line).get("runs", ())}


def test_a_killed_sweep_runs_no_finished_row_again(cli, sweep, processes, tmp_path):
    killed = processes.held_after(5, "sweep", sweep(), "--workers", 1)
    killed.kill()
    killed.wait()
    outcome = cli("sweep", sweep(), "--workers", 1, "--json")
    assert (outcome.json["kept"], outcome.err, len(rows_of(tmp_path / "sweep.csv"))) == (5, "", 12)


@pytest.mark.parametrize("keeps_state", [False, True])
def test_an_old_sweep_goes_on_under_its_own_defaults_and_a_new_one_takes_todays(cli, stored, keeps_state):
    """Release 0.3.0 wrote these rows with no certificate, layout or grid named, and its last is run again here."""
    table = stored("v3")
    whole = table.read_text()
    table.write_text("".join(whole.splitlines(keepends=True)[:2]))
    for _ in range(1 + keeps_state):
        assert cli("sweep", "sweep.toml", "--workers", 1, "--json").json["kept"]
        again, old = (list(csv.DictReader(text.splitlines())) for text in (table.read_text(), whole))
        assert [(row["seed"], row["format"]) for row in again] == [(row["seed"], "1") for row in old]
        # Only the charge for the compiler's rounding is new.
        assert int(again[1]["rounds"]) == pytest.approx(int(old[1]["rounds"]), rel=0.005)
    cli("sweep", "sweep.toml", "--workers", 1, "--out", "new.csv")
    new = list(csv.DictReader(table.with_name("new.csv").read_text().splitlines()))
    assert {row["format"] for row in new} == {"2"}
    assert not {row["rounds"] for row in new} & {row["rounds"] for row in old} - {""}


def test_a_row_is_the_run_with_its_seed(cli, sweep, tmp_path):
    cli("sweep", sweep(1, "guarantee.epsilon = [0.1, 1e-9]"))
    rows = rows_of(tmp_path / "sweep.csv")
    assert cli("run", tmp_path / "job.toml", "--seed", rows[1]["seed"], "--json").json["estimate"] == float(
        rows[1]["estimate"]
    )
    assert "cannot be reached" in rows[2]["error"]


def test_a_changed_job_begins_anew_once_the_csv_file_is_moved(cli, stored):
    table = stored("v4")
    job = table.with_name("job.toml")
    job.write_text(job.read_text().replace("0.002", "0.001"))
    table.rename("earlier.csv")
    assert [cli("sweep", "sweep.toml", "--workers", 1, "--json").json["kept"] for _ in range(2)] == [0, 6]
    assert len(rows_of(table)) == 6


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("guarantee.epsilom = [1]", "did you mean 'epsilon'"),
        ('"noise.table.9.p" = [0]', "names no place"),
        ("guarantee.delta = 0.1", "list"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(cli, sweep, tmp_path, line, cause):
    outcome = cli("sweep", sweep(1, line))
    assert outcome.status == 2
    assert cause in outcome.err
    assert not (tmp_path / "sweep.csv").exists()


def test_text_stays_text_in_a_spreadsheet():
    assert [cell(value) for value in ("=1+1", "-Z0", -0.5, "a\nb")] == ["'=1+1", "'-Z0", "-0.5", "a b"]


@pytest.mark.long
def test_dask_gives_the_same_rows_though_a_worker_is_killed(cli, sweep, processes, tmp_path):
    path, contact, table = sweep(120), tmp_path / "scheduler.json", tmp_path / "dask.csv"
    loopback = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    )
    processes.spawn(sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", 0, *loopback)
    wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
    worker = (sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1, *loopback)
    doomed = processes.spawn(*worker)
    running = processes.vbpec("sweep", path, "--out", table, "--scheduler", json.loads(contact.read_text())["address"])
    wait_until(lambda: table.exists() and table.read_text().count("\n") > 10)
    doomed.kill()
    doomed.wait()
    assert running.poll() is None
    processes.spawn(*worker)
    assert running.wait(120) == 0
    assert cli("sweep", path).status == 0
    assert table.read_bytes() == (tmp_path / "sweep.csv").read_bytes()


LONG = '{{ kind = "flips", vertices = [0, 1, 2, 3, 4], rate = {} }}'


@pytest.mark.parametrize(
    ("axis", "places"),
    [
        ("guarantee.epsilon = [0.2, 0.4, 0.3]", [0.2, 0.3, 0.4]),
        (f"simulator.attack = [{LONG.format(0.1)}, {LONG.format(0.2)}]", [0, 1]),
    ],
    ids=["a value added later", "long settings"],
)
def test_the_plot_gives_each_setting_its_own_place_in_order(write, monkeypatch, axis, places):
    write(job_text())
    grid = read_sweep(write(f'job = "job.toml"\n[grid]\n{axis}', "sweep.toml"))
    monkeypatch.setattr(plot, "render", lambda figure, _: figure.axes[0])
    axes = plot.plot_sweep(grid, {point.seeds[0]: {"accepted": True} for point in grid.points}, "png")
    assert axes.lines[0].get_xydata()[:, 0].tolist() == places
    assert len({label.get_text() for label in axes.get_xticklabels()}) >= len(places)


def test_control_characters_do_not_reach_a_cell():
    assert cell("\t=a\x1b[2J\r\nb\x00\u202e") == r"' =a\x1b[2J b\x00\u202e"


def test_a_plot_warns_once_of_letters_that_no_font_has(recwarn):
    with new_figure(3, 2) as figure:
        axes = figure.subplots()
        axes.plot([0, 1], label=label("_θ_0_"))
        axes.set(xlabel=label("角度能量\U00030000"))
        assert len(axes.legend().texts) == 1
        assert render(figure, "png").startswith(b"\x89PNG")
    assert [str(warning.message)[:20] for warning in recwarn if warning.category is UserWarning] == [
        "the plot shows boxes"
    ]


def test_a_rows_error_does_not_repeat_its_point(write):
    write(job_text(noise={"per_vertex": 0.49}))
    (point,) = read_sweep(write('job = "job.toml"\n[grid]\nguarantee.epsilon = [1e-6]', "sweep.toml")).points
    (outcome,) = run_share(point.job, point.seeds).values()
    assert "toml" not in outcome["error"]


def test_a_sweep_compares_the_two_clients(cli, write, tmp_path):
    write(job_text(noise=None, certificate="adaptive", epsilon=0.3), "job.toml")
    path = write('job = "job.toml"\n[grid]\n"simulator.client" = ["prepares", "measures"]', "clients.toml")
    assert cli("sweep", path).status == 0
    prepares, measures = sorted(
        csv.DictReader((tmp_path / "clients.csv").read_text().splitlines()), key=lambda row: int(row["rounds"])
    )
    assert (prepares["simulator.client"], prepares["accepted"], measures["accepted"]) == ("prepares", "true", "true")
