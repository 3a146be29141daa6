"""Frames and messages, and fuzzing of their Python decoders."""

import zlib
from contextlib import suppress

import msgpack
import numpy as np
import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st
from support.cables import Bench, messages_in, recording
from support.jobs import LINE5_NOISE, job

from vbpec import run
from vbpec.cext._frame import ffi, lib
from vbpec.link._errors import MalformedError
from vbpec.link._wire.codec import decode, encode
from vbpec.link._wire.framing import Deframer, frame, frame_size
from vbpec.link._wire.messages import KINDS, Bits, Hello, Measure, Prepare, Retired, describe
from vbpec.link._wire.peer import Responder

RUNS = st.lists(
    st.tuples(st.integers(0, 255), st.sampled_from([1, 2, 63, 64, 250, 253, 254, 255, 600, 2100])),
    min_size=1,
    max_size=6,
)
PAYLOADS = st.binary(min_size=1, max_size=700) | RUNS.map(lambda runs: b"".join(bytes([byte]) * n for byte, n in runs))
NUMBERS = st.integers(-1, 9) | st.sampled_from([2**31, 2**32, 2**64 - 1])
FIELDS = (
    NUMBERS
    | st.none()
    | st.booleans()
    | st.floats()
    | st.binary(max_size=24)
    | st.text(max_size=3)
    | st.lists(NUMBERS, max_size=2)
)


@settings(max_examples=400)
@given(PAYLOADS)
def test_frames_are_standard_cobs_with_a_crc_32(payload):
    data, framed = payload + zlib.crc32(payload).to_bytes(4, "little"), frame(payload)
    assert cobs.decode(framed.strip(b"\0")) == data
    assert len(framed) == frame_size(len(payload))
    assert Deframer(len(payload)).feed(cobs.encode(data) + b"\0") == [payload]


@pytest.mark.parametrize("zeros", [0, 0.002, 0.02, 0.2, 0.6, 0.97, 0.999, 1])
def test_long_frames_are_standard_cobs_however_many_zeros_they_hold(zeros):
    random = np.random.default_rng(1)
    for size in random.integers(2000, 9000, 30):
        data = (random.integers(1, 256, size, np.uint8) * (random.random(size) >= zeros)).tobytes()
        stuffed, out = ffi.new("uint8_t[]", lib.cobs_bound(size)), ffi.new("uint8_t[]", 2 * int(size))
        used = lib.cobs_encode(data, size, stuffed)
        assert cobs.decode(ffi.buffer(stuffed, used)[:]) == data
        # Whole, and then with a wrong byte, which may make it something else or nothing.
        for _ in range(2):
            spoiled = ffi.buffer(stuffed, used)[:]
            try:
                expected = cobs.decode(spoiled)
            except cobs.DecodeError:
                expected = b""
            assert ffi.buffer(out, lib.cobs_decode(spoiled, used, out))[:] == expected
            assert not any(ffi.buffer(out)[used:])
            stuffed[int(random.integers(used))] = int(random.integers(1, 256))


@given(st.lists(st.tuples(st.binary(max_size=40), PAYLOADS), max_size=4), st.integers(1, 300))
def test_frames_are_found_between_noise_however_the_stream_is_cut(parts, step):
    stream, deframer = b"".join(noise + frame(payload) for noise, payload in parts), Deframer(20_000)
    found = [payload for at in range(0, len(stream), step) for payload in deframer.feed(stream[at : at + step])]
    assert found == [payload for _, payload in parts]


def test_every_flipped_bit_is_noticed():
    framed = frame(*encode(5, 6, Hello(True, b"\0token")))
    for bit in range(8, 8 * len(framed) - 8):
        spoiled = bytearray(framed)
        spoiled[bit // 8] ^= 1 << bit % 8
        assert Deframer(100).feed(bytes(spoiled)) == []


def test_an_endless_frame_is_not_held():
    deframer = Deframer(100)
    for _ in range(100):
        assert deframer.feed(b"x" * 1000) == []
        assert len(deframer._partial) <= frame_size(100)
    assert (deframer.feed(frame(b"next")), deframer.oversized) == ([b"next"], 1)


@settings(max_examples=1000)
@given(
    st.binary(max_size=60)
    | st.builds(
        lambda kind, rest: msgpack.packb([1, 2, 3, kind, *rest]),
        st.integers(0, len(KINDS)),
        st.lists(FIELDS, max_size=3),
    )
)
def test_any_payload_is_a_message_or_malformed(payload):
    try:
        session, sequence, message = decode(payload)
    except MalformedError:
        return
    assert type(message) in KINDS
    assert type(message) is Retired or msgpack.unpackb(b"".join(encode(session, sequence, message))) == msgpack.unpackb(
        payload
    )


@pytest.mark.parametrize("size", [65_535, 65_536, 70_001])
def test_a_long_array_is_sent_as_msgpack_would_send_it(size):
    array = np.random.default_rng(size).integers(0, 200, size, np.uint8).tobytes()
    for message in (
        Measure(7, array),
        Prepare(2**31, 0, 9, 3, memoryview(array)),
        Bits(b"\1", array),
        Bits(array, b""),
    ):
        payload = msgpack.packb([1, 2**31, 5, KINDS.index(type(message)), *message])
        assert frame(*encode(2**31, 5, message)) == frame(payload)
        assert messages_in(frame(payload)) == [(2**31, 5, message)]
        assert f"<{size} bytes>" in describe(decode(payload).message)


@given(st.integers(0, 19), st.integers(0, 255), st.integers(-2, 2))
@settings(max_examples=300)
def test_a_long_payload_with_a_changed_head_reads_as_msgpack_reads_it(place, byte, more):
    payload = bytearray(msgpack.packb([1, 2**31, 5, KINDS.index(Measure), 300, bytes(70_000)]) + b"\1\1")
    payload[place] = byte
    payload = bytes(payload[: len(payload) - 2 + more])
    with suppress(MalformedError):
        session, sequence, message = decode(payload)
        assert [1, session, sequence, KINDS.index(type(message)), *message] == msgpack.unpackb(payload)


@pytest.fixture(scope="module")
def conversation():
    device, server = [], []
    run(job(noise=LINE5_NOISE, epsilon=0.9), Bench().lab((recording(device),), (recording(server),)), seed=1)
    return {"device": device, "server": server}


@settings(max_examples=400)
@pytest.mark.parametrize("role", ["device", "server"])
@given(data=st.data())
def test_a_peer_answers_any_change_to_a_real_conversation(conversation, role, data):
    hello, *requests = (messages_in(sent)[0].message for sent in conversation[role])
    bench = Bench()
    responder = Responder(getattr(bench, role))
    session = messages_in(responder.feed(frame(*encode(1, 0, hello))))[0].message.session
    changed = data.draw(st.sampled_from([place for place, request in enumerate(requests) if request]))
    field = data.draw(st.sampled_from(requests[changed]._fields))
    was = getattr(requests[changed], field)
    values = {int: NUMBERS.map(abs), bool: st.booleans()}.get(type(was))
    values = values if values is not None else st.binary(max_size=9) | st.binary(min_size=len(was), max_size=len(was))
    requests[changed] = requests[changed]._replace(**{field: data.draw(values)})
    for sequence, request in enumerate(requests, 1):
        (reply,) = messages_in(responder.feed(frame(*encode(session, sequence, request))))
        assert reply.sequence == sequence
