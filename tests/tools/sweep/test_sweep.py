import csv
import json
import sys

import pytest
from support.jobs import job_text
from support.processes import wait_until

from vbpec.tools._sweep import plot
from vbpec.tools._sweep.grid import read_sweep
from vbpec.tools._sweep.table import cell
from vbpec.tools._sweep.workers import Task, run_task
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


def test_a_sweep_is_resumed_and_widened_without_changing_a_row(cli, sweep, tmp_path):
    table = tmp_path / "sweep.csv"
    assert cli("sweep", sweep(), "--json").json["rows"] == 12
    rows, whole = rows_of(table), table.read_bytes()
    assert [row["accepted"] for row in rows] == ["true"] * 9 + ["false"] * 3
    assert len({row["seed"] for row in rows}) == 12
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    table.write_bytes(b"\n".join(whole.split(b"\n")[:7])[:-30])
    assert cli("sweep", sweep(), "--json").json["kept"] == 5
    assert table.read_bytes() == whole
    assert cli("sweep", sweep(4), "--json").json["kept"] == 12


def saved_again(rows, separator, point, truths, seed_format):
    def shown(name, text):
        if name == "seed":
            text = format(float(text), seed_format)
        elif text in ("true", "false"):
            return truths[text == "false"]
        elif "." in text:
            text = f"{float(text):.9G}"
        return text.replace(".", point)

    lines = [list(rows[0]), *([shown(*item) for item in row.items()] for row in reversed(rows))]
    return "".join(separator.join(line) + "\r\n" for line in lines)


def test_a_table_that_a_spreadsheet_saved_again_is_read(cli, sweep, write, tmp_path):
    table = tmp_path / "sweep.csv"
    cli("sweep", sweep(2))
    rows = rows_of(table)
    for encoding, *style in [
        ("utf-8-sig", ",", ".", ("TRUE", "FALSE"), ".5E"),
        ("cp1252", ";", ",", ("WAHR", "FALSCH"), ".14E"),
        ("utf-16", "\t", ",", ("VRAI", "FAUX"), ".0f"),
    ]:
        table.write_bytes(saved_again(rows, *style).encode(encoding))
        assert cli("sweep", sweep(2), "--json").json["kept"] == 8
        for before, after in zip(rows, rows_of(table), strict=True):
            assert [after[name] for name in ("seed", "accepted", "rounds")] == [
                before[name] for name in ("seed", "accepted", "rounds")
            ]
            assert float(after["gamma"]) == pytest.approx(float(before["gamma"]), rel=1e-8)
    table.write_bytes(saved_again(rows, ",", ".", ("TRUE", "FALSE"), ".5E").encode())
    write(job_text(epsilon=0.2))
    assert "left alone" in cli("sweep", tmp_path / "sweep.toml").err


def test_a_column_that_the_user_added_is_kept(cli, sweep, tmp_path):
    table = tmp_path / "sweep.csv"
    cli("sweep", sweep(1))
    lines = table.read_text().splitlines()
    table.write_text("".join(f"{number or 'note'},{line}\n" for number, line in enumerate(lines)))
    assert cli("sweep", sweep(2), "--json").json["kept"] == 4
    assert [row["note"] for row in rows_of(table)] == ["1", "", "2", "", "3", "", "4", ""]


def test_a_row_is_the_run_with_its_seed(cli, sweep, tmp_path):
    cli("sweep", sweep(1, "guarantee.epsilon = [0.1, 1e-9]"))
    rows = rows_of(tmp_path / "sweep.csv")
    assert cli("run", tmp_path / "job.toml", "--seed", rows[1]["seed"], "--json").json["estimate"] == float(
        rows[1]["estimate"]
    )
    assert "cannot be reached" in rows[2]["error"]


def test_another_jobs_rows_are_left_alone(cli, sweep, write, tmp_path):
    cli("sweep", sweep(1))
    before = (tmp_path / "sweep.csv").read_bytes()
    write(job_text(epsilon=0.2))
    assert "left alone" in cli("sweep", tmp_path / "sweep.toml").err
    assert (tmp_path / "sweep.csv").read_bytes() == before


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
    axes = plot.plot_sweep(grid, {point.seeds[0]: {"accepted": "true"} for point in grid.points})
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
    (outcome,) = run_task(Task(point.job, point.seeds)).values()
    assert "toml" not in outcome["error"]


def test_a_sweep_compares_the_two_clients(cli, write, tmp_path):
    write(job_text(noise=None, certificate="adaptive", epsilon=0.3), "job.toml")
    path = write('job = "job.toml"\n[grid]\n"simulator.client" = ["prepares", "measures"]', "clients.toml")
    assert cli("sweep", path).status == 0
    prepares, measures = sorted(
        csv.DictReader((tmp_path / "clients.csv").read_text().splitlines()), key=lambda row: int(row["rounds"])
    )
    assert (prepares["simulator.client"], prepares["accepted"], measures["accepted"]) == ("prepares", "true", "true")
