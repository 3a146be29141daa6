"""In every kind of file, a legacy code page is harmless in a comment, and is refused anywhere else."""

import codecs

import pytest

from vbpec import InputError, load_job

# The second bytes of these Japanese and Chinese letters are \\, @, [ and {. GBK's 路 is UTF-8's raised dot.
NOTES = {"cp1252": "Größe \u2013 \u201cà\u201d", "cp1251": "шум", "shift_jis": "\u3000ー本ソ表", "gbk": "电路/线路/乗"}
FILES = {
    "job.toml": '#{0}\n[computation]\ncircuit = "c.qasm" #{0}\nobservable_file = "h.txt"\n[noise]\nfile = "m.toml"',
    "m.toml": "[noise]\nindependent = [ #{0}\n{{ flips = [0, 1], p = 0.01 }}] #{0}",
    "c.qasm": '//{0}\nOPENQASM 2.0;\ninclude "g.inc"; //{0}\nqreg q[2]; /*{0}\n{0}*/ g q[0]; //{0}\ncx q[0], q[1];',
    "g.inc": "gate g a {{ //{0}\nry(0.3) a; /*{0}*/ }}",
    "h.txt": "#{0}\nZ0 #{0}\n- 0.5 X0 X1 #{0}",
}


@pytest.fixture
def path(write, tmp_path):
    for name, text in FILES.items():
        write(text.format(""), name)
    return tmp_path / "job.toml"


@pytest.mark.parametrize("page", NOTES)
def test_a_code_page_in_comments_changes_nothing(write, path, page):
    clean = load_job(path)
    for name, text in FILES.items():
        write(text.format(NOTES[page]).encode(page), name)
    assert (load_job(path).pattern, load_job(path).noise) == (clean.pattern, clean.noise)


@pytest.mark.parametrize("page", NOTES)
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("job.toml", "{} = 1"),
        ("job.toml", 'parameters = {{ "{}" = 1 }}'),
        ("job.toml", 'observables = ["Z0 # {}"]'),
        ("job.toml", "circuit = '{}.qasm'"),
        ("m.toml", 'note = """#{}"""'),
        ("c.qasm", "qreg a{}[1];"),
        ("c.qasm", 'include "//{}.inc";'),
        ("g.inc", "input float {};"),
        ("h.txt", "+ Z({})"),
    ],
)
def test_a_code_page_elsewhere_is_refused(write, path, page, name, line):
    text = FILES[name].format(NOTES[page]) + "\n" + line.format(NOTES[page])
    write(text.encode(page), name)
    with pytest.raises(InputError, match=rf"{name}: line {len(text.splitlines())}: .*encoding.*UTF-8"):
        load_job(path)


def test_a_windows_dash_is_not_guessed_to_be_a_minus(write, path):
    write("2 \u2013 Z0".encode("cp1252"), "h.txt")
    with pytest.raises(InputError, match="encoding"):
        load_job(path)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF32_LE, "utf-32-le"), (codecs.BOM_UTF32_BE, "utf-32-be"), (b"", "utf-16-le"), (b"", "utf-16-be")],
)
def test_utf_32_and_unmarked_utf_16_are_refused(write, path, name, mark, encoding):
    write(mark + FILES[name].format("é").encode(encoding), name)
    with pytest.raises(InputError, match=rf"{name}: .*{encoding[:6].upper()}.*save it as UTF-8"):
        load_job(path)


@pytest.mark.parametrize(
    ("command", "text"),
    [
        (["sweep"], 'job = "é.toml"'),
        (["firmware", "--out", "pico.uf2"], 'name = "é"'),
        (["serve", "--fibre", "no address", "--token-file"], "#é"),
    ],
    ids=["sweep", "Pico", "token"],
)
def test_commands_refuse_a_code_page_in_their_own_files(cli, write, tmp_path, monkeypatch, command, text):
    monkeypatch.chdir(tmp_path)
    outcome = cli(*command, write(text.encode("cp1252"), "saved.toml"))
    assert outcome.status == 2
    assert "saved.toml: line 1" in outcome.err
    assert "encoding" in outcome.err
