"""`verify` agrees with honest runs of every kind, and names what was changed in any other."""

import hashlib
import io
import json
import random
import re
import shutil

import numpy as np
import pytest
from support import jobs
from support.jobs import ROOT, job_text
from support.recorded_runs import LONGER_RUNS, RUNS, about_of, interrupted, pieces_of, rounds_of

import vbpec
from vbpec.controller._rounds.kernel import tables
from vbpec.tools import _verify

KINDS = ("a sum", "passive", "measured", "steered", "many shots")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Gives a run's folder and result. Each is run once, so a test that changes one takes a `copy`."""
    made = {}

    def get(name):
        if name not in made:
            folder = tmp_path_factory.mktemp("run")
            made[name] = folder, (RUNS | LONGER_RUNS)[name](folder)
        return made[name]

    return get


@pytest.fixture
def copy(recorded, tmp_path):
    return lambda name: shutil.copytree(recorded(name)[0], tmp_path / "copy")


def edited(piece, edit):
    """The piece's bytes, after `edit` has changed its arrays and its `about`."""
    with np.load(piece) as stored:
        arrays, about, data = dict(stored), about_of(piece), io.BytesIO()
    edit(arrays, about)
    np.savez(data, **arrays | {"about": json.dumps(about).encode()})
    return data.getvalue()


def edit_checkpoint(folder, edit):
    stored = json.loads((folder / "checkpoint.json").read_text())
    edit(stored["run"])
    stored["sha256"] = hashlib.sha256(json.dumps(stored["run"], sort_keys=True).encode()).hexdigest()
    (folder / "checkpoint.json").write_text(json.dumps(stored))


def forge(folder, edit):
    """Edits every piece, and mends all the checksums, as a careful forger would."""
    name = ""
    for piece in pieces_of(folder):
        data = edited(piece, lambda arrays, about, name=name: (edit(arrays, about), about.update(previous=name)))
        piece.unlink()
        name = f"{piece.name[:7]}{hashlib.sha256(data).hexdigest()[:16]}.npz"
        piece.with_name(name).write_bytes(data)
    edit_checkpoint(folder, lambda run: run["record_end"].update(last_piece=name))


@pytest.mark.filterwarnings("ignore:in the lab that the job describes")
@pytest.mark.parametrize("name", [*RUNS, *(pytest.param(name, marks=pytest.mark.long) for name in LONGER_RUNS)])
def test_it_agrees_with_each_kind_of_run(recorded, name):
    folder, result = recorded(name)
    found = vbpec.verify(folder)
    assert (found.disagreement, found.agrees, found.accepted, found.rounds) == (
        "",
        True,
        result.accepted,
        result.rounds,
    )
    claimed = [value.interval for value in result.values] or [result.interval] * bool(result.interval)
    assert np.ravel(found.intervals) == pytest.approx(np.ravel(claimed), abs=1e-9)
    assert found.interval == pytest.approx(result.interval, abs=1e-9)
    assert sum(about_of(piece)["rounds"] for piece in pieces_of(folder)) == result.rounds


@pytest.mark.filterwarnings("ignore:in the lab that the job describes")
@pytest.mark.parametrize(
    "simulator",
    [
        {"backend": "photonic", "optics": {"source": "weak_coherent"}, "attack": {"kind": "spare_photons", "tries": 3}},
        {"client": "steers", "optics": {"detector_mismatch": 0.01}, "attack": {"kind": "herald_probe", "tries": 2}},
        {"client": "steers", "attack": {"kind": "selective_loss", "rate": 0.3}},
        {"passive": True, "attack": {"kind": "invented", "rate": 0.1}},
    ],
)
def test_it_agrees_with_a_run_against_a_server_that_asks_again_or_voids(tmp_path, simulator):
    job = vbpec.make_job(jobs.LINE3, None, {"epsilon": 0.3, "max_rounds": 3000}, simulator)
    result = vbpec.run(job, vbpec.Wiring(batch=501, max_redo=10**4), out=tmp_path, record=True, seed=1)
    assert result.redone_qubits or result.redone_rounds
    assert vbpec.verify(tmp_path).disagreement == ""


def test_those_runs_have_every_charge(recorded):
    def ledger(name):
        return json.loads((recorded(name)[0] / "checkpoint.json").read_text())["run"]["record"]["ledger"]

    assert ledger("a large graph")["residual"]["written_off"] > 0
    assert min(ledger(name)["below_zero"] for name in ("a chip", "a chip, many shots")) > 0
    assert all(recorded(name)[1].double_clicks for name in ("measured, a resume", "steered, on a node", "many shots"))
    assert all(
        recorded(name)[1].redone_qubits and recorded(name)[1].redone_rounds for name in ("lost qubits", "stages")
    )
    assert recorded("a chip at fault")[1].ending == "client_fault"


@pytest.mark.parametrize("name", KINDS)
def test_one_changed_click_is_named_by_its_round(copy, name):
    folder, chance = copy(name), random.Random(1)
    for _ in range(4):
        piece = chance.choice(pieces_of(folder))
        about, whole, vertex = about_of(piece), piece.read_bytes(), chance.randrange(2)
        place = chance.randrange(about["rounds"])

        def change(arrays, _, place=place, vertex=vertex):
            answers = arrays["clicks"][:, vertex] if "clicks" in arrays else arrays["bit"][vertex]
            answers[..., place // 8] ^= 1 << place % 8

        piece.write_bytes(edited(piece, change))
        found = vbpec.verify(folder)
        assert (bool(found), found.interval, found.accepted) == (False, None, False)
        assert found.disagreement.startswith(f"in round {about['first_round'] + place:,}, ")
        piece.write_bytes(whole)


@pytest.mark.parametrize("name", KINDS)
def test_no_changed_bit_of_any_array_goes_unseen(copy, name):
    folder, chance = copy(name), random.Random(2)
    piece = pieces_of(folder)[0]
    whole = piece.read_bytes()
    for array in (key for key, bits in rounds_of(folder).items() if bits.size):

        def change(arrays, _, array=array):
            arrays[array].flat[chance.randrange(arrays[array].size)] ^= 1

        piece.write_bytes(edited(piece, change))
        assert not vbpec.verify(folder).agrees, array
        piece.write_bytes(whole)


def swap(first, second):
    contents = first.read_bytes()
    first.write_bytes(second.read_bytes())
    second.write_bytes(contents)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda pieces: pieces[0].unlink(), "piece 000001-.* is missing"),
        (lambda pieces: pieces[2].unlink(), "piece 000003-.* is missing"),
        (lambda pieces: shutil.rmtree(pieces[0].parent), "is missing"),
        (lambda pieces: swap(pieces[1], pieces[2]), "piece 000003-.* holds piece 2, of epoch 2"),
        (lambda pieces: pieces[1].write_bytes(pieces[1].read_bytes()[:-99]), "piece 000002-.* is damaged"),
        (lambda pieces: pieces[1].write_bytes(b""), "is damaged"),
        (lambda pieces: np.savez(pieces[1], about=np.array([print], object)), "is damaged"),
        (lambda pieces: pieces[1].write_bytes(edited(pieces[1], lambda arrays, _: arrays.pop("bit"))), "is damaged"),
        (lambda pieces: pieces[1].write_bytes(edited(pieces[1], lambda _, about: about.update(format=2))), "format 2"),
        (
            lambda pieces: pieces[1].write_bytes(
                edited(pieces[1], lambda _, about: about.update(previous="../job.toml"))
            ),
            "no name of that piece",
        ),
    ],
)
def test_a_missing_swapped_or_damaged_piece_is_named(cli, copy, damage, cause):
    folder = copy("a sum")
    damage(pieces_of(folder))
    outcome = cli("verify", folder)
    assert (outcome.status, outcome.err) == (3, "")
    assert re.search(f"^DISAGREES: .*{cause}", outcome.out)


@pytest.mark.parametrize("name", ["a sum", "many shots"])
def test_swapped_settings_are_caught_though_every_checksum_is_mended(copy, name):
    folder = copy(name)
    forge(folder, lambda *_: None)
    assert vbpec.verify(folder).agrees
    settings = {about["epoch"]: about["settings"] for about in map(about_of, pieces_of(folder))}
    last = max(settings)
    settings[last], settings[last - 1] = settings[last - 1], settings[last]
    forge(folder, lambda _, about: about.update(settings=settings[about["epoch"]]))
    assert re.search("the weight T|the scaled estimate|are not as the settings say", vbpec.verify(folder).disagreement)


@pytest.mark.parametrize(
    ("key", "term"),
    [("charged", "term for statistics"), ("tail", "term for the tail"), ("weight", "the weight T")],
)
def test_a_term_that_was_lowered_is_named_and_the_true_interval_given(copy, recorded, key, term):
    folder = copy("a sum")
    edit_checkpoint(folder, lambda run: run["record"]["ledger"].update({key: run["record"]["ledger"][key] - 1e-5}))
    found = vbpec.verify(folder)
    assert term in found.disagreement
    assert found.interval == pytest.approx(recorded("a sum")[1].interval, abs=1e-9)


@pytest.mark.parametrize(
    "change",
    [{"estimate": 0.5}, {"radius": 0.1}, {"interval": [0.6, 0.9]}, {"interval": "wide"}, {"delta": 1e-9}, {"rounds": 7},
     {"uncorrected": None}, {"values": 3}, {"mock_device": False}],
)  # fmt: skip
def test_an_edited_result_is_caught(copy, change):
    result = copy("a sum") / "result.json"
    result.write_text(json.dumps(json.loads(result.read_text()) | change))
    assert "result.json" in vbpec.verify(result.parent).disagreement


@pytest.mark.parametrize("cheaper", [{"multi_photon": 0.0}, {"double_click_odds": 3 / 8}, {"imbalance": [0.01, 0.001]}])
def test_too_small_a_charge_for_unequal_detectors_is_caught(copy, cheaper):
    folder = copy("steered, on a node")
    forge(folder, lambda _, about: about.update(cheaper))
    assert "charged too little" in vbpec.verify(folder).disagreement


def test_a_run_that_is_not_secure_cannot_pass_for_one(cli, copy):
    result = copy("a chip") / "result.json"
    assert "It is not secure" in cli("verify", result.parent).out
    result.write_text(json.dumps(json.loads(result.read_text()) | {"secure": True}))
    assert "calls the run secure" in vbpec.verify(result.parent).disagreement


def test_secrets_that_are_not_drawn_as_stated_are_caught(tmp_path, monkeypatch):
    """The run's sums are all right, but it draws its tests half as often as it reckons."""
    honest = tables.EpochTables.__init__

    def fewer_tests(self, epoch):
        honest(self, epoch)
        self.fields["test_probability"] //= 2 if epoch.test_probability < 1 else 1

    monkeypatch.setattr(tables.EpochTables, "__init__", fewer_tests)
    vbpec.run(vbpec.make_job(jobs.PAIR), out=tmp_path / "run", record=True, seed=1)
    assert "the types of the rounds are not as the settings say" in vbpec.verify(tmp_path / "run").disagreement


def test_the_command(cli, write, tmp_path):
    job = write(job_text(certificate="adaptive", epsilon=0.3))
    result = cli("run", job, "--record", "--json").json
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    found = cli("verify", result["folder"], "--json")
    assert (found.status, found.json["agrees"]) == (0, True)
    assert found.json["interval"] == pytest.approx(result["interval"], abs=1e-9)
    assert re.search(
        "^AGREES: .*\n.*simulated.\n.*cannot show that the clicks were real", cli("verify", result["folder"]).out
    )
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("options", "cause"),
    [((), "keeps no record"), (("--record", "--certificate", "tight"), '"adaptive" can be verified')],
)
def test_status_2_where_there_is_nothing_to_verify(cli, write, options, cause):
    cli("run", write(job_text(certificate="adaptive", epsilon=0.3)), "--out", "run", *options)
    for folder, words in (
        ("run", cause),
        ("nowhere", "holds no run"),
        (ROOT / "tests/stored/v3/measured", "no record"),
    ):
        outcome = cli("verify", folder, "--json")
        assert (outcome.status, words in outcome.json["error"]) == (2, True)


def test_an_unfinished_run_has_its_interval_verified(tmp_path):
    with pytest.raises(KeyboardInterrupt) as stopped:
        vbpec.run(vbpec.make_job(jobs.PAIR), out=tmp_path, record=True, seed=1, progress=interrupted(4))
    found = vbpec.verify(tmp_path)
    assert (found.agrees, found.accepted) == (True, False)
    assert found.interval == pytest.approx(stopped.value.result.interval, abs=1e-9)


def test_a_run_that_goes_on_meanwhile_is_not_blamed(copy, monkeypatch):
    folder, recompute = copy("a sum"), _verify.Recomputed

    def after_the_run_has_moved_on(*given):
        replaced = pieces_of(folder)[-1]
        vbpec.resume(folder, epsilon=0.2)
        replaced.unlink()
        return recompute(*given)

    monkeypatch.setattr(_verify, "Recomputed", after_the_run_has_moved_on)
    with pytest.raises(vbpec.InputError, match="still going on"):
        vbpec.verify(folder)


@pytest.mark.parametrize("name", ["prepared", "many_shots"])
def test_a_stored_record_is_verified_and_added_to(tmp_path, name):
    folder = shutil.copytree(ROOT / "tests/stored/v4/recorded" / name, tmp_path / "run")
    was = json.loads((folder / "result.json").read_text())
    found = vbpec.verify(folder)
    assert (found.agrees, found.interval) == (True, pytest.approx(was["interval"], abs=1e-9))
    assert vbpec.resume(folder, epsilon=0.3).rounds > was["rounds"]
    assert vbpec.verify(folder).agrees
