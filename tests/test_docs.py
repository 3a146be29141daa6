"""The docs' commands, code, bytes and links."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
import zlib
from functools import partial

import msgpack
import numpy as np
import pytest
from cobs import cobs
from qiskit.quantum_info import Statevector
from support.docs import PAGES, blocks, page
from support.jobs import EXAMPLES, ROOT, assert_certifies

from vbpec import Forecast, Result, load_run
from vbpec.controller._job.guarantee import Guarantee
from vbpec.link._wire.codec import decode, encode
from vbpec.link._wire.framing import frame
from vbpec.link._wire.messages import KINDS, Retired
from vbpec.photonic_server._attacks.kinds import _KINDS as ATTACKS
from vbpec.photonic_server._optics.settings import Optics
from vbpec.tools._dev.experiments.many_values import H2, ansatz
from vbpec.tools._dev.pages.reach_picture import forecast_rounds


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Runs a page's console blocks. A seed repeats an estimate's digits only on one kind of processor."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow_page(name):
        for step in "".join(blocks(name, "console")).split("$ vbpec ")[1:]:
            command, _, shown = step.partition("\n")
            outcome = cli(*shlex.split(command))
            assert outcome.status == 0
            printed, expected = (re.sub(r"\.\d{4}\b", ".", text) for text in (outcome.out, shown))
            assert printed.startswith(expected.partition("…")[0].strip())
        return outcome

    return follow_page


def test_the_readmes_run_and_figures(follow, cli):
    for text in (follow("README").out, page("README")):
        estimate, radius = map(float, re.search(r"ACCEPTED: (\S+) ± (\S+)", text).groups())
        assert abs(estimate - 0.5**0.5) <= radius <= 0.0501
    for name, side in cli("plan", EXAMPLES / "line5.toml", "--json").json["certificates"].items():
        (stated,) = re.findall(rf"([\d,]+)\s+(?:rounds\s+)?under\s+`{name}`", page("README"))
        assert int(stated.replace(",", "")) == pytest.approx(side["rounds"], rel=0.05)


def test_the_readmes_first_result_and_its_estimator():
    (first, second), names = blocks("README", "python"), {}
    exec(first, names)
    assert len(list(filter(None, first.splitlines()))) == 5
    assert abs(names["result"].estimate - 1) <= names["result"].radius <= 0.1
    exec(second, names)
    assert names["result"].data.evs == pytest.approx([1, 1, 0], abs=0.05)


def test_the_record_is_verified_and_read_as_its_page_says(follow):
    follow("record")
    names, result = {}, load_run("runs/recorded")[1]
    exec(blocks("record", "python")[0], names)
    assert (names["tests"], names["failed"]) == (result.test_rounds, result.failed_traps)


@pytest.mark.long
def test_the_readmes_reach_is_the_forecasts():
    lines = re.findall(r"^\| (?:in 10⁷|prepares|measures) .*", page("README"), re.MULTILINE)
    rates, *rows = (line.split("|")[2:-1] for line in lines)
    for client, row in zip(("prepares", "measures"), rows, strict=True):
        for rate, vertices in list(zip(rates, map(int, row), strict=True))[2::2]:
            rounds = partial(forecast_rounds, client, float(rate.strip(" %")) / 100)
            assert rounds(round(0.9 * vertices)) <= 10**7 < rounds(vertices + 1 + vertices // 10)


def test_the_index_lists_every_page_and_the_readme_every_extra():
    listed = {ROOT / "docs" / name for name in re.findall(r"\]\((.*?)\)", page("index"))}
    assert listed == set(ROOT.glob("docs/*/*.md"))
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    assert all(f"`{extra}`" in page("README") for extra in extras if extra != "dev")


def test_the_alignment_procedure(follow):
    follow("alignment")


def test_the_tutorial(follow):
    follow("tutorial")
    for value in load_run("runs/scan")[1].values:
        exact = Statevector(ansatz().assign_parameters(value.parameters)).expectation_value(H2).real
        assert abs(value.estimate - exact) <= value.radius <= 0.04


@pytest.mark.parametrize(("name", "value"), [("h2", -1.857275), ("optics", 0.5**0.5)])
def test_the_other_examples(cli, name, value):
    assert_certifies(cli("run", EXAMPLES / f"{name}.toml", "--seed", 1, "--json").json, value)


@pytest.mark.parametrize("name", ["python", "estimator", "tutorial"])
@pytest.mark.long
def test_python_examples_run(tmp_path, name):
    (tmp_path / "example.py").write_text("\n".join(blocks(name, "python")), encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_back_end_that_tosses_coins_is_caught():
    runpy.run_path(str(EXAMPLES / "coins.py"), run_name="__main__")


@pytest.mark.long
def test_the_sweep_example_runs(cli, write, tmp_path):
    shutil.copy(EXAMPLES / "line5.toml", tmp_path)
    assert cli("sweep", write(blocks("sweeps", "toml")[0], "sweep.toml"), "--json").json["rows"] == 120


def test_the_wire_examples_are_true():
    def value(word):
        return bytes.fromhex(word[1:-1]) if word[0] == "<" else word == "true" if word.isalpha() else int(word, 0)

    rows = re.findall(r"\| (\w+) `\[(.*)\]` \| `(.*)` \| `(.*)` \|", page("wire"))
    assert len(rows) == 4
    for name, items, payload_hex, frame_hex in rows:
        payload, framed = bytes.fromhex(payload_hex), bytes.fromhex(frame_hex)
        assert (
            msgpack.packb([value(word) for word in items.split(", ")]) == payload == b"".join(encode(*decode(payload)))
        )
        assert type(decode(payload).message).__name__ == name
        assert framed == frame(payload)
        assert cobs.decode(framed.strip(b"\0")) == payload + zlib.crc32(payload).to_bytes(4, "little")
    rows = re.findall(r"^\| (\d+) \| (\w+) \|(.*?)\|", page("wire"), re.MULTILINE)
    assert [(int(number), name, tuple(re.findall(r"`(\w+)`", fields))) for number, name, fields in rows] == [
        (number, kind.__name__, kind._fields) for number, kind in enumerate(KINDS) if kind is not Retired
    ]


def test_every_setting_and_field_is_documented(cli):
    assert all(f"`{key}`" in page("jobs") for key in vars(Guarantee()))
    assert all(f"`{key}`" in page("simulator") for key in (*vars(Optics()), *ATTACKS))
    for command, record in (("plan", Forecast), ("run", Result)):
        explained = re.findall(r"^ +(\w+): ", record.__doc__, re.MULTILINE)  # the reference is made from these
        assert set(cli(command, EXAMPLES / "line5.toml", "--json").json) <= set(explained)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", path.read_text(encoding="utf-8")):
        other = path.parent / target if target else path
        assert other.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", other.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_source_names_only_pages_that_exist():
    folders = ("cext", "controller", "examples", "link", "photonic_server", "tools")
    kinds = (".py", ".c", ".h", ".toml", ".yaml", ".ipynb")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in kinds]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))}
    assert {ROOT / name for name in named} - set(PAGES) == set()
    assert named


def test_the_way_to_measure_basis_error_gives_the_stated_figure():
    """For a phase modulator whose gain is 2% off. The second half of the settings are the opposites of the first."""
    phases = np.arange(256) * 2 * np.pi / 256
    wanted, measured = (np.c_[np.cos(gain * phases), np.sin(gain * phases)] for gain in (1, 1.02))
    halves = (measured - np.roll(measured, 128, axis=0)) / 2
    left_over = halves - wanted @ np.linalg.lstsq(wanted, halves)[0]
    (stated,) = re.findall(r"gain is 2% off.*\| (\S+) \|", page("measuring"))
    assert np.linalg.norm(left_over, axis=1).max() == pytest.approx(float(stated), abs=0.001)


def test_the_workflows_use_actions_that_run_on_node_24():
    first_on_24 = {"actions/checkout": 5, "actions/setup-python": 6, "actions/upload-artifact": 6}
    texts = [path.read_text(encoding="utf-8") for path in (ROOT / ".github/workflows").iterdir()]
    used = re.findall(r"uses: (\S+)@v(\d+)", "".join(texts))
    assert len(used) == "".join(texts).count("uses:") > 0
    assert all(int(version) >= first_on_24[action] for action, version in used)
