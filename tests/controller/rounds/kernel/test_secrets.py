"""Secret bits: ChaCha20, raw entropy, and wiping."""

import base64
import io
import itertools
import os
import random

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from support.cables import Bench
from support.dense import play
from support.jobs import LINE5_VALUE, assert_certifies, job, job_text

from vbpec import LinkError, run
from vbpec.cext._client import ffi, lib
from vbpec.controller._rounds.kernel.entropy_health import HealthTests
from vbpec.controller._rounds.kernel.secrets import Secrets


def take(source, size):
    out = ffi.new("uint8_t[]", size)
    lib.secret_bytes(source, out, size)
    return bytes(out)


def key_stream(key, nonce, counter, blocks=16):
    """The kernel's stream, with its 16 interleaved blocks put back in order."""
    source = ffi.new("secret_source *")
    lib.secret_from_key(source, key)
    first, *source.nonce = np.frombuffer(nonce, "<u4").tolist()
    source.block = counter + (first << 32)
    return np.frombuffer(take(source, 64 * blocks), "<u4").reshape(-1, 16, 16).swapaxes(1, 2).tobytes()


@pytest.mark.parametrize(
    ("key", "nonce", "counter", "block"),
    [
        (
            bytes(range(32)),
            "000000090000004a00000000",
            1,
            "10f1e7e4d13b5915500fdd1fa32071c4c7d1f4c733c068030422aa9ac3d46c4e"
            "d2826446079faa0914c2d705d98b02a2b5129cd1de164eb9cbd083e8a2503c4e",
        ),
        (
            bytes(32),
            "00" * 12,
            0,
            "76b8e0ada0f13d90405d6ae55386bd28bdd219b8a08ded1aa836efcc8b770dc7"
            "da41597c5157488d7724e03fb8d84a376a43b8f41518a11cc387b669b2ee6586",
        ),
        (
            bytes(32),
            "00" * 12,
            1,
            "9f07e7be5551387a98ba977c732d080dcb0f29a048e3656912c6533e32ee7aed"
            "29b721769ce64e43d57133b074d839d531ed1f28510afb45ace10a1f4b794d6f",
        ),
    ],
    ids=["2.3.2", "A.1 #1", "A.1 #2"],
)
def test_rfc_8439_vectors(key, nonce, counter, block):
    assert key_stream(key, bytes.fromhex(nonce), counter)[:64].hex() == block


def test_a_long_stream_matches_openssl():
    key = random.Random(1).randbytes(32)
    expected = Cipher(algorithms.ChaCha20(key, bytes(16)), None).encryptor().update(bytes(64 * 160))
    assert key_stream(key, bytes(12), 0, 160) == expected


def test_the_counter_carries_rather_than_repeating_the_stream():
    assert key_stream(bytes(32), bytes(12), 2**32 - 3)[192:256] == key_stream(bytes(32), b"\1" + bytes(11), 0)[:64]


@pytest.mark.parametrize("raw", [False, True])
def test_the_stream_is_the_same_however_it_is_cut(raw):
    sizes = [1, 7, 1016, 1024, 3000, 5, 4096, 2]
    sources = [ffi.new("secret_source *") for _ in range(2)]
    keepers = [Secrets(bytes(32), random.Random(1).randbytes if raw else None) for _ in sources]
    for secrets, source in zip(keepers, sources, strict=True):
        secrets.attach(source)
    whole = take(sources[0], sum(sizes))
    assert b"".join(take(sources[1], size) for size in sizes) == whole
    lib.secret_from_key(sources[0], bytes(32))
    mixed_in = np.frombuffer(whole[:1024], np.uint8) ^ np.frombuffer(take(sources[0], 1024), np.uint8)
    assert mixed_in.tobytes() == (random.Random(1).randbytes(1024) if raw else bytes(1024))


def test_unseeded_runs_share_no_pads():
    benches = Bench(), Bench()
    for bench in benches:
        assert not run(job(), bench.lab()).seeded
    assert benches[0].pulses[0].states[:32] != benches[1].pulses[0].states[:32]


def test_a_run_on_raw_entropy_is_certified():
    assert_certifies(run(job(), Bench().lab(), entropy=random.Random(1).randbytes), LINE5_VALUE)


def test_nothing_is_sent_once_the_entropy_source_runs_dry():
    bench = Bench()
    with pytest.raises(LinkError, match="entropy source failed"):
        run(job(), bench.lab(), entropy=lambda size: bytes(size - 1))
    assert not bench.pulses


def test_secrets_are_wiped():
    kernel = play(job().pattern, 200, test_probability=0.5)
    assert kernel._workspace.any()
    kernel.wipe()
    source = kernel._source
    assert not kernel._workspace.any()
    assert not kernel._states.memory.any()
    assert not any(bytes(ffi.buffer(source.buffer))[: 1024 - source.left])
    kernel.close()
    assert not any([*source.key, *source.buffer])
    assert not any(array.any() for array in kernel._computation.arrays)


def looping(period):
    cycle = itertools.cycle(random.Random(period).randbytes(period))
    return lambda size: bytes(itertools.islice(cycle, size))


def biased(share):
    draw = np.random.default_rng(1)
    return lambda size: np.packbits(draw.random(8 * size) < share).tobytes()


def failing_later():
    good = io.BytesIO(random.Random(1).randbytes(9000))
    return lambda size: good.read(size).ljust(size, b"\xff")


def lopsided():
    draw = random.Random(1)
    return lambda size: bytes(
        draw.choice((0x0F, 0xF0)) if draw.random() < 0.2 else draw.randrange(256) for _ in range(size)
    )


BAD_SOURCES = {
    "zeros": (lambda: bytes, "stuck"),
    "stuck later": (failing_later, "stuck"),
    "hex": (lambda: lambda size: os.urandom(size // 2).hex().encode(), "text"),
    "base64": (lambda: lambda size: base64.b64encode(os.urandom(size))[:size], "text"),
    "a counter": (lambda: lambda size: bytes(range(256)) * (size // 256), "repeating"),
    "a loop of 3": (lambda: looping(3), "repeating"),
    "one block": (lambda: looping(1024), "repeating"),
    "a loop of 2,999": (lambda: looping(2999), "repeating"),
    "ones 70%": (lambda: biased(0.7), "biased"),
    "ones 53%": (lambda: biased(0.53), "biased"),
    "two likely bytes": (lopsided, "biased: one value"),
}


@pytest.mark.parametrize("name", BAD_SOURCES)
def test_a_bad_source_is_named_and_could_not_have_spoiled_the_answer(name, monkeypatch):
    source, cause = BAD_SOURCES[name]
    with pytest.raises(LinkError, match=f"entropy source failed: it .*{cause}"):
        run(job(epsilon=0.05), Bench().lab(), entropy=source())
    monkeypatch.setattr(HealthTests, "check", lambda *_: None)
    assert_certifies(run(job(), Bench().lab(), entropy=source()), LINE5_VALUE)


def test_a_good_source_passes_the_health_tests():
    health, draw = HealthTests(), random.Random(1)
    for _ in range(20_000):
        health.check(draw.randbytes(1024))
    assert health._counted == 20_000 % 1024 * 1024


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="needs /dev/zero")
def test_zeros_from_a_device_stop_the_command(cli, write):
    outcome = cli("run", write(job_text(noise=None)), "--entropy", "/dev/zero")
    assert (outcome.status, "stuck" in outcome.err, outcome.out) == (4, True, "")
