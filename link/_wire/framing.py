"""Frames: a payload and its CRC-32, stuffed by COBS, between zero bytes."""

from __future__ import annotations

import re
from functools import lru_cache

from zlib_ng.zlib_ng import crc32  # ten times as fast as zlib's

from ...cext._frame import ffi, lib

_CRC_BYTES = 4
_CRC_OF_INTACT = 0x2144DF1C  # of any payload followed by its own CRC
_ZEROS = re.compile(rb"\0*")
_BYTES = ffi.typeof("uint8_t[]")
_unzeroed = ffi.new_allocator(should_clear_after_alloc=False)


@lru_cache(maxsize=64)
def frame_size(payload_size: int) -> int:
    """The bytes of a frame with a payload of this size, whatever that holds."""
    return int(lib.cobs_bound(payload_size + _CRC_BYTES)) + 2


def frame(payload: bytes | memoryview, rest: bytes | memoryview = b"") -> bytes:
    """A payload's frame. Leading zeros end any noise on the line, and keep its size from showing the payload.

    The payload may come in two parts, to spare a long one a copy.
    """
    size = frame_size(len(payload) + len(rest))
    stuffed = _unzeroed(_BYTES, size)
    body, check = ffi.from_buffer(rest) if rest else ffi.NULL, crc32(rest, crc32(payload))
    used = lib.cobs_encode_parts(bytes(payload), len(payload), body, len(rest), check, stuffed)
    return b"".join((bytes(size - used - 1), ffi.buffer(stuffed, used), b"\0"))


def _unframe(stuffed: bytes, start: int, end: int) -> memoryview | None:
    out = _unzeroed(_BYTES, end - start)
    size = lib.cobs_decode(ffi.from_buffer(_BYTES, stuffed) + start, end - start, out)
    data = memoryview(ffi.buffer(out, size))
    return data[: size - _CRC_BYTES] if size > _CRC_BYTES and crc32(data) == _CRC_OF_INTACT else None


class Deframer:
    """Finds the intact payloads in a byte stream, never holding more than one frame of `limit` payload bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.corrupt = 0
        self.oversized = 0
        self._partial = bytearray()
        self._skipping = False

    def feed(self, data: bytes) -> list[memoryview]:
        payloads = []
        longest, partial = frame_size(self.limit), self._partial
        start = 0
        while start < len(data):
            if not partial and not self._skipping:
                start = _ZEROS.match(data, start).end()  # type: ignore[union-attr]  # it always matches
            end = data.find(0, start)
            stop = len(data) if end < 0 else end
            if not self._skipping and len(partial) + stop - start > longest:
                self.oversized += 1
                self._skipping = True
                partial.clear()
            if not self._skipping and (end < 0 or partial):
                partial += memoryview(data)[start:stop]
            if end < 0:
                break
            if self._skipping:
                self._skipping = False
            elif payload := _unframe(bytes(partial), 0, len(partial)) if partial else _unframe(data, start, end):
                payloads.append(payload)
            else:
                self.corrupt += 1
            partial.clear()
            start = end + 1
        return payloads
