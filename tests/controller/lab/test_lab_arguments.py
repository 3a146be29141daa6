"""What `Lab` makes of its arguments. No test here opens a port."""

from dataclasses import replace
from pathlib import Path

import pytest
from support.jobs import LINE5_VALUE, assert_certifies, job

from vbpec import InputError, Lab, run, simulated_lab
from vbpec.controller._lab.lab import connections


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"device": Path("port")}, "device: must be a port or an address, as text"),
        ({"server": None}, "server: must be a port or an address"),
        ({"token": b"sesame"}, "token: must be text, not bytes$"),
        ({"trace": True}, "trace: must be a function"),
        ({"max_redo": None}, "max_redo: is missing"),
        ({"server": "127.0.0.1:7000"}, "write tcp://127.0.0.1:7000"),
        ({"device": "localhost:7002"}, "write socket://localhost:7002"),
        ({"device": "tcp://[::1]:7002"}, r"write socket://\[::1\]:7002"),
        ({"server": "tcp://[]:7000"}, "is not HOST:PORT"),
    ],
)
def test_a_slip_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        connections(Lab(**{"device": "port", "server": "tcp://127.0.0.1:7000"} | change))


def test_counts_may_be_written_as_floats():
    made = job(epsilon=0.3)
    assert_certifies(run(made, replace(simulated_lab(made, seed=1), batch=1e3, max_redo=1e6), seed=1), LINE5_VALUE)


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_secrets_may_not_cross_a_network_in_the_clear(scheme):
    remote = f"{scheme}://elsewhere.invalid:7000"
    assert not connections(Lab(f"{scheme}://127.0.0.1:7002", f"{scheme}://[::1]:7000", token="sesame")).flaws
    assert not connections(Lab("port", remote)).flaws
    with pytest.raises(InputError, match="token would cross the network in the clear"):
        connections(Lab("port", remote, token="sesame"))
    assert [flaw.breaks for flaw in connections(Lab(remote, "port")).flaws] == [("secure", "blind")]
