"""Ports named by URL or by a relative path, and TLS keys."""

import json
import re
import socket
from contextlib import closing, suppress

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from support.jobs import EXAMPLES, LINE5_VALUE, assert_certifies, job_text
from support.processes import wait_until

from vbpec import Lab, LinkError
from vbpec.controller._lab.lab import addresses
from vbpec.link._transports.network import connect_tls, format_address
from vbpec.link._transports.pseudo_terminal import PseudoTerminal
from vbpec.link._transports.serial_port import SerialTransport


def test_a_run_through_ser2net_an_rfc2217_server(cli, need, processes, write):
    need("ser2net")
    _, port, *server = processes.bench()
    with socket.create_server(("127.0.0.1", 0)) as free:
        number = free.getsockname()[1]
    settings = (
        f"connection: &source\n  accepter: telnet(rfc2217),tcp,127.0.0.1,{number}\n"
        f"  connector: serialdev,{port},115200n81,local\n  options:\n    kickolduser: true\n    chardelay: false\n"
    )
    processes.spawn("ser2net", "-n", "-u", "-c", write(settings, "ser2net.yaml"))

    def listening():
        with suppress(OSError), socket.create_connection(("127.0.0.1", number)):
            return True

    wait_until(listening)
    # A pseudo-terminal has no modem lines, so ser2net does not confirm setting them.
    url = f"rfc2217://127.0.0.1:{number}?ign_set_control"
    assert_certifies(
        cli("run", EXAMPLES / "line5.toml", "--device", url, *server, "--seed", 1, "--json").json, LINE5_VALUE
    )


@pytest.mark.parametrize(
    "url",
    ["hwgrep://(", "hwgrep://[a-", "hwgrep://*", "hwgrep://x&n", "hwgrep://x&n=0", "hwgrep://x&what", "loop://?logging=x",
     "rfc2217://", "rfc2217://127.0.0.1:x", "socket://", "alt://x?class=y", "nothing://x"],
)  # fmt: skip
def test_a_malformed_url_is_named(cli, url):
    outcome = cli("probe", url)
    assert (outcome.status, f"vbpec: {url}: " in outcome.err) == (2, True), outcome.err


def test_a_port_that_cannot_be_opened_comes_with_what_to_check(cli, tmp_path):
    assert "check its name and its cable" in cli("probe", tmp_path / "none").err
    with closing(PseudoTerminal()) as terminal, closing(SerialTransport(terminal.name, 9600)):
        assert "close the other program" in cli("probe", terminal.name).err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = format_address(taken.getsockname())
        assert re.search(r"in use; give .* a free port", cli("serve", "--listen", address).err)
        assert "is not HOST:PORT" in cli("serve", "--fibre", f"tcp://{address}").err
        with pytest.raises(LinkError, match=r"TLS failed: The handshake .*--tls-cert"):
            connect_tls(taken.getsockname(), 0.05, None)


def test_a_run_on_a_relative_port_resumes_from_another_folder(cli, processes, write, tmp_path, monkeypatch):
    _, server = processes.announced("serve", "--seed", 1)
    monkeypatch.chdir(tmp_path)
    wiring = "--device", "port", "--server", f"tcp://{server['listen']}"
    assert cli("run", write(job_text(epsilon=0.2)), *wiring, "--out", "run", "--seed", 1).status == 4
    (tmp_path / "notes").symlink_to("elsewhere.txt")
    assert processes.vbpec("device", "--fibre", server["fibre"], "--link", "notes").wait() == 2
    assert (tmp_path / "notes").readlink().name == "elsewhere.txt"
    processes.announced("device", "--fibre", server["fibre"], "--link", "port")
    monkeypatch.chdir(tmp_path / "run")
    assert_certifies(cli("resume", ".", "--json").json, LINE5_VALUE)
    assert json.dumps(str(tmp_path / "port")) in (tmp_path / "run/checkpoint.json").read_text()


@pytest.mark.parametrize(
    ("typed", "stored"),
    [("ell14:a/b.toml", "ell14:HERE/a/b.toml"), ("../port", "HERE/../port"), ("spy://port?raw", "spy://HERE/port?raw"),
     ("/dev/ttyUSB0", "/dev/ttyUSB0"), ("socket://127.0.0.1:1", "socket://127.0.0.1:1"), ("hwgrep://FT", "hwgrep://FT")],
)  # fmt: skip
def test_stored_addresses(tmp_path, monkeypatch, typed, stored):
    monkeypatch.chdir(tmp_path)
    assert addresses(Lab(typed, "tcp://127.0.0.1:1")) == {
        "device": stored.replace("HERE", str(tmp_path)),
        "server": "tcp://127.0.0.1:1",
    }


@pytest.mark.parametrize("together", [False, True])
def test_an_encrypted_key_is_named_with_the_way_out(cli, write, together):
    issued = trustme.CA().issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.BestAvailableEncryption(b"sesame")
    )
    certificate = issued.cert_chain_pems[0].bytes()
    if together:
        outcome = cli("serve", "--tls-cert", write(key + certificate, "key.pem"))
    else:
        outcome = cli("serve", "--tls-cert", write(certificate, "cert.pem"), "--tls-key", write(key, "key.pem"))
    assert outcome.status == 2
    assert re.search(r"key\.pem: the key is encrypted.*openssl pkey", outcome.err)
