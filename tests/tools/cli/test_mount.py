"""`vbpec mount`, on emulated mounts."""

import pytest
from support.ell14 import Mounts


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
    assert set(mounts.models) == mounts.saved == {"A", "2"}


@pytest.mark.parametrize(
    ("options", "twins", "status", "cause"),
    [
        (("--address", 1), "", 2, "another mount has the address 1"),
        (("--address", 2, "--from", 5), "", 4, "no mount has the address 5"),
        (("--address", 2), "0", 4, "leave only one mount there"),
        (("--address", 10), "", 2, "--address"),
    ],
)
def test_no_address_changes_unless_one_mount_alone_can_take_it(cli, mounts, options, twins, status, cause):
    mounts.twins = twins
    outcome = cli("mount", "COM3", *options)
    assert (outcome.status, cause in outcome.err, set(mounts.models)) == (status, True, {"0", "1"})
