"""`vbpec mount` and `set_mount_address`, on emulated mounts."""

import pytest
from support.ell14 import Mounts

import vbpec
from vbpec import set_mount_address


@pytest.fixture
def mounts(monkeypatch):
    return Mounts(monkeypatch, {"0": 0, "1": 0})


def test_a_new_mount_takes_its_address_and_saves_it(cli, mounts):
    assert cli("mount", "COM3", "--address", "a", "--json").json == {
        "address": "A",
        "model": "ELL14",
        "serial_number": "11400120",
    }
    assert not cli("mount", "COM3", "--from", 1, "--address", 2).status
    assert set_mount_address("COM3", 3, old="a")["address"] == "3"
    assert set(mounts.models) == {"3", "2"} <= mounts.saved


@pytest.mark.parametrize(
    ("new", "old", "twins", "status", "cause"),
    [
        (1, 0, "", 2, "another mount has the address 1"),
        (2, 5, "", 4, "no mount has the address 5"),
        (2, 0, "0", 4, "leave only one mount there"),
        (10, 0, "", 2, "from 0 to F"),
    ],
)
def test_no_address_changes_unless_one_mount_alone_can_take_it(cli, mounts, new, old, twins, status, cause):
    mounts.twins = twins
    with pytest.raises(vbpec.VbpecError, match=cause) as raised:
        set_mount_address("COM3", new, old=old)
    outcome = cli("mount", "COM3", "--address", new, "--from", old)
    assert (outcome.status, raised.value.exit_status, set(mounts.models)) == (status, status, {"0", "1"})
    assert str(raised.value) in outcome.err
