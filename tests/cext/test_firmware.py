"""The reference firmware under QEMU."""

import random
import re
import subprocess
from contextlib import closing

import pytest
from support import jobs
from support.jobs import assert_certifies, job
from support.recordings import assert_replies_as_recorded, recording

from vbpec import InputError, Lab, run
from vbpec.link._transports.serial_port import SerialTransport
from vbpec.tools._labs.ideal import ideal_value


@pytest.fixture
def lab(firmware, need, processes):
    need("qemu-system-arm")
    _, server = processes.announced("serve", "--seed", 1)
    machine = [
        "qemu-system-arm",
        "-M",
        "lm3s6965evb",
        "-display",
        "none",
        "-monitor",
        "none",
        "-nic",
        "none",
        "-serial",
        "pty",
    ]
    qemu = processes.spawn(
        *machine, "-serial", f"tcp:{server['fibre']},nodelay=on", "-kernel", firmware / "firmware.elf"
    )
    return Lab(re.search(r"/dev/\S+", qemu.stdout.readline())[0], f"tcp://{server['listen']}", timeout=30)


@pytest.mark.long
def test_a_job_is_certified_with_the_firmware_as_its_device(lab):
    small = job(jobs.LINE3 | {"angles_over_pi": [0.2, 0.1, 1.8]}, source=jobs.SINGLE_PHOTONS, epsilon=0.3, delta=0.001)
    result = run(small, lab, entropy=random.Random(1).randbytes)
    assert_certifies(result, ideal_value(small.pattern))
    assert (result.failed_traps, result.mock_device) == (0, False)
    with pytest.raises(InputError, match="seeded"):
        run(small, lab, seed=1)


def test_the_firmware_passes_the_probe(cli, lab):
    fields = cli("probe", lab.device, "--timeout", 30, "--json").json
    assert all(fields["checks"].values()), fields


def test_a_released_client_gets_the_replies_that_it_got_then(lab):
    with closing(SerialTransport(lab.device, lab.baud)) as line:
        assert_replies_as_recorded(recording("firmware"), device=line)


def test_the_client_kernel_needs_no_c_library(firmware):
    listed = subprocess.run(
        ["arm-none-eabi-nm", "-uj", firmware / "client.o"], check=True, capture_output=True, text=True
    )
    assert {name for name in listed.stdout.split() if not name.startswith("__aeabi_")} <= {"memset", "memcpy"}
