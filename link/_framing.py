"""Frames: a payload and its CRC-32, stuffed by COBS, between zero bytes."""

from __future__ import annotations

import zlib

from ..cext._frame import ffi, lib

_CRC_BYTES = 4
_unzeroed = ffi.new_allocator(should_clear_after_alloc=False)


def frame_size(payload_size: int) -> int:
    return int(lib.cobs_bound(payload_size + _CRC_BYTES)) + 2


def frame(payload: bytes) -> bytes:
    """Leading zeros end any noise on the line, and make the size independent of the payload's bytes."""
    data = payload + zlib.crc32(payload).to_bytes(_CRC_BYTES, "little")
    size = frame_size(len(payload))
    stuffed = _unzeroed("uint8_t[]", size)
    used = lib.cobs_encode(data, len(data), stuffed)
    return b"".join((bytes(size - used - 1), ffi.buffer(stuffed, used), b"\0"))


def _unframe(stuffed: bytes) -> bytes | None:
    out = _unzeroed("uint8_t[]", len(stuffed))
    size = lib.cobs_decode(stuffed, len(stuffed), out)
    if size <= _CRC_BYTES:
        return None
    data = ffi.buffer(out, size)
    payload: bytes = data[: size - _CRC_BYTES]
    return payload if zlib.crc32(payload) == int.from_bytes(data[size - _CRC_BYTES :], "little") else None


class Deframer:
    """Finds the intact payloads in a byte stream, never holding more than one frame of `limit` payload bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.corrupt = 0
        self.oversized = 0
        self._partial = bytearray()
        self._skipping = False

    def feed(self, data: bytes) -> list[bytes]:
        payloads = []
        longest = frame_size(self.limit)
        start = 0
        while start < len(data):
            end = data.find(0, start)
            piece = data[start:] if end < 0 else data[start:end]
            if not self._skipping and len(self._partial) + len(piece) > longest:
                self.oversized += 1
                self._skipping = True
                self._partial.clear()
            if end < 0:
                if not self._skipping:
                    self._partial += piece
                break
            if self._partial:
                piece = bytes(self._partial + piece)
                self._partial.clear()
            if piece and not self._skipping:
                payload = _unframe(piece)
                if payload is None:
                    self.corrupt += 1
                else:
                    payloads.append(payload)
            self._skipping = False
            start = end + 1
        return payloads
