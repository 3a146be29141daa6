"""Who may import whom, what a pattern job loads, the public names, and the installed package."""

import ast
import importlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from support.jobs import EXAMPLES, ROOT

from vbpec.controller._job.guarantee import CERTIFICATES

MAY_IMPORT = {
    "cext": set(),
    "link": {"cext"},
    "controller": {"link", "cext"},
    "photonic_server": {"link", "cext"},
    "tools": {"controller", "photonic_server", "link", "cext"},
}
# From the top down: a room imports only from those after it.
ROOMS = {
    "controller": "_runs _lab _certificates _rounds _job _compiler _pattern _files",
    "link": "_device _tags _transports _public _wire _users_code _warnings _settings _extras _limits _errors",
    "photonic_server": "_server _attacks _backends _optics _source",
    "tools": "_front __main__ _dev _cli _report _verify _sweep _estimator _running _forecast _words _labs",
    "controller/_rounds": "session schedule kinds kernel stuck patience outbox usage terms epoch sampler tally "
    "shot_means",
}
MOST_MODULES_A_FOLDER = 16
RELEASED = {
    "controller": "Calibration InputError Job Lab LinkError Plan Result VbpecError calibrate load_job load_run "
    "make_job resume run sample",
    "link": "Device Graph InputError LinkError NoiseModel VbpecError pack_planes unpack_numbers unpack_planes",
    "photonic_server": "Backend PassiveBackend Setup SimulatedBackend surviving_slots",
    "tools": "Estimator simulate simulated_lab",
}


ADDED = {
    "controller": "StoppedRun set_mount_address write_firmware",
    "link": "Analyser all_coincidences bell_rotation first_coincidence",
    "photonic_server": "Attack",
    "tools": "Forecast Wiring calibrate local_server perceval_lab plan probe qiskit_lab report resume run sample sweep "
    "Verification verify",
}


def imports_of(path):
    package = ".".join(("vbpec", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
            # `from . import sibling` takes nothing from the package's own file.
            if node.module or not all(path.with_stem(alias.name).exists() for alias in node.names):
                yield module


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    assert {name.split(".")[1] for name in names if name.startswith("vbpec.")} <= {folder, *MAY_IMPORT[folder]}
    assert not any(
        name.startswith({"controller": "vbpec.cext._sim", "photonic_server": "vbpec.cext._client"}.get(folder, " "))
        for name in names
    )


def sources(*folders):
    return [path for folder in folders or MAY_IMPORT for path in sorted((ROOT / folder).rglob("*.py"))]


def module_of(path):
    return ".".join(("vbpec", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")


@pytest.mark.parametrize("folder", ROOMS)
def test_each_room_imports_only_from_those_under_it(folder):
    order, inside = ["__init__", *ROOMS[folder].split()], f"vbpec.{folder.replace('/', '.')}."
    assert {path.relative_to(ROOT / folder).parts[0].removesuffix(".py") for path in sources(folder)} == set(order)
    for path in sources(folder):
        room = path.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        used = {name.removeprefix(inside).split(".")[0] for name in imports_of(path) if name.startswith(inside)}
        assert not used & set(order[: order.index(room)]), path


def test_no_imports_form_a_cycle():
    imports = {module_of(path): set(imports_of(path)) for path in sources()}
    ordered = TopologicalSorter({name: (used & imports.keys()) - {name} for name, used in imports.items()})
    assert len(list(ordered.static_order())) == len(imports)


def nodes_of(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, kind)]


def test_private_attributes_stay_in_their_room():
    def room(path):
        return path.relative_to(ROOT).parts[:2]

    owners = defaultdict(set)
    for path in sources():
        assigned = [node for node in nodes_of(path, ast.Attribute) if isinstance(node.ctx, ast.Store)]
        members = [node for owner in nodes_of(path, ast.ClassDef) for node in owner.body]
        for name in (
            *(node.attr for node in assigned),
            *(node.name for node in members if isinstance(node, ast.FunctionDef)),
            *(node.target.id for node in members if isinstance(node, ast.AnnAssign)),
        ):
            owners[name].add(room(path))
    for path in sources():
        for node in nodes_of(path, ast.Attribute):
            if re.match("_[a-z]", node.attr) and node.attr in owners and ast.unparse(node.value) != "self":
                assert room(path) in owners[node.attr], f"{path}: {ast.unparse(node)}"


def test_no_code_branches_on_a_certificates_name():
    names = {*CERTIFICATES, "rvbqc", "pea"}
    for path in sources("controller", "link", "photonic_server", "tools"):
        # The experiments compare certificates, and so must name them.
        for test in nodes_of(path, ast.Compare | ast.MatchValue) if "_dev" not in path.parts else ():
            assert not names & {node.value for node in ast.walk(test) if isinstance(node, ast.Constant)}, path


def test_no_kind_of_round_does_io():
    io = {"os", "time", "socket", "serial", "vbpec.link._wire.host", "vbpec.link._wire.transport"}
    for path in sources("controller/_rounds/kinds"):
        assert not set(imports_of(path)) & io, path


def test_only_its_own_file_knows_a_kind_of_round():
    """The rest of the client, and all that words a result, read the numbers and sentences of its terms."""
    kinds = {"InteractiveRounds", "PassiveRounds", "MeasuredRounds", "SteeredRounds"}
    kinds |= {"measured_terms", "prepared_terms", "steered_terms"}
    labels = {"interactive", "passive", "measured", "steered", "prepares", "measures", "steers"}
    for path in sources("controller", "tools/_words", "tools/_report", "tools/_estimator"):
        if path.parent.name != "kinds":
            assert not kinds & {node.id for node in nodes_of(path, ast.Name)}, path
            for branch in nodes_of(path, ast.If | ast.IfExp | ast.While | ast.BoolOp | ast.Compare):
                for node in ast.walk(getattr(branch, "test", branch)):
                    assert getattr(node, "value", None) not in list(labels), path
                    assert not re.search(r"(terms|result)\.(client|on_one_chip|name)$|measuring", ast.unparse(node)), (
                        path
                    )


def test_the_client_imports_nothing_that_knows_of_a_simulator():
    script = "import sys, vbpec.controller; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not [name for name in loaded if name.startswith(("vbpec.photonic_server", "vbpec.tools", "vbpec.cext._sim"))]
    for path in sources("controller", "link"):
        assert not [name for name in imports_of(path) if "simulat" in name.lower() and "read_" not in name], path
        assert not [node.name for node in nodes_of(path, ast.ClassDef) if "Simulat" in node.name], path


def test_the_checker_shares_no_code_with_what_it_checks():
    for path in sources("tools/_verify/checker"):
        others = {name.split(".")[0] for name in imports_of(path) if not name.startswith("vbpec.tools._verify.checker")}
        assert others <= {"numpy", *sys.stdlib_module_names}, path


def test_no_folder_is_crowded():
    modules = Counter(path.parent for path in sources())
    assert {folder: count for folder, count in modules.items() if count > MOST_MODULES_A_FOLDER} == {}


@pytest.mark.parametrize(
    "name",
    ["_server/server.py", *(f"_attacks/{path.name}" for path in sorted(ROOT.glob("photonic_server/_attacks/*.py")))],
)
def test_server_logic_never_touches_a_states_description(name):
    assert not re.search(
        r"\.amplitudes|\._qubits|\.pulses|setup\._fibre", (ROOT / "photonic_server" / name).read_text(encoding="utf-8")
    )


def test_the_client_kernel_is_freestanding():
    included = {
        name for path in ROOT.glob("cext/client/*.[ch]") for name in re.findall(r"#include <(.*)>", path.read_text())
    }
    assert included == {"stddef.h", "stdint.h"}


def test_a_pattern_job_loads_no_heavy_library():
    script = "import sys; from vbpec.tools._cli import invoke; invoke(['run', sys.argv[1]]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, EXAMPLES / "line5.toml"], text=True).split()
    assert "vbpec.cext._client" in loaded
    assert not {"qiskit", "scipy", "strawberryfields", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("folder", RELEASED)
def test_the_public_names(folder):
    public, released = set(importlib.import_module(f"vbpec.{folder}").__all__), set(RELEASED[folder].split())
    assert released <= public <= released | set(ADDED[folder].split())


@pytest.mark.long
def test_a_wheel_built_from_the_source_archive_runs_the_demo_elsewhere(tmp_path):
    tree = shutil.copytree(ROOT, tmp_path / "tree", ignore=shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info"))
    quiet = {"check": True, "capture_output": True, "cwd": tmp_path, "text": True}
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", tree], **quiet)
    shutil.unpack_archive(next(tmp_path.glob("dist/*-cp311-abi3-*.whl")), tmp_path / "site", "zip")
    assert {
        path.relative_to(tree)
        for folder in MAY_IMPORT
        for path in (tree / folder).rglob("*.py")
        if not {"_dev", "_front"} & set(path.parts)
    } | {Path("__init__.py")} == {
        path.relative_to(tmp_path / "site/vbpec") for path in (tmp_path / "site/vbpec").rglob("*.py")
    }
    script = "import vbpec.tools._cli as cli; print(cli.__file__); cli.main()"
    printed = subprocess.run(
        [sys.executable, "-c", script, "demo"], env=os.environ | {"PYTHONPATH": "site"}, **quiet
    ).stdout
    assert printed.startswith(str(tmp_path / "site"))
    assert (printed.count("ACCEPTED"), printed.count("ABORTED")) == (6, 1)
