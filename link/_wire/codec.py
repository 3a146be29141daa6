"""Messages as payloads. Each is a flat msgpack array: version, session, sequence, kind, then the message's fields."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple, NoReturn, get_type_hints

import msgpack

from .._errors import MalformedError
from .messages import KINDS, MAX_TEXT_BYTES, Analyse, AnalyseMany, Bulk, Info, Measure, Message, Prepare, Role

WIRE_VERSION = 1

_KIND_OF = {kind: number for number, kind in enumerate(KINDS)}
_TYPES = [(int, int, int, int, *(bytes if t == Bulk else t for t in get_type_hints(kind).values())) for kind in KINDS]
_TYPES[_KIND_OF[Info]] = _TYPES[_KIND_OF[Info]][:-2]  # a server's last two fields share a device's places
_NUMBERS = [itemgetter(*(place for place, kind in enumerate(types) if kind is int)) for types in _TYPES]
_named = tuple.__new__  # makes a NamedTuple with no call of Python code
_MOST_ITEMS = 16
_LONG_BYTES, _LONG_ARRAY, _EMPTY_ARRAY = 1 << 16, b"\xc6", b"\xc4\x00"  # msgpack's bin 32, and an empty bin 8
_HEAD_BYTES = 128
_WITH_BULK = [[_KIND_OF[kind]] for kind in (Prepare, Measure, Analyse, AnalyseMany)]


class Envelope(NamedTuple):
    """A message with its place in a session."""

    session: int
    sequence: int
    message: Message


class VersionError(MalformedError):
    """The other side speaks another version of the wire."""


def encode(session: int, sequence: int, message: Message) -> tuple[bytes, Bulk]:
    """The payload in two parts. The second is a long array that ends the message, as it stands, or else is empty."""
    packer = msgpack.Packer(buf_size=256)  # type: ignore[call-arg]  # the default is 256 KiB a call
    items = (WIRE_VERSION, session, sequence, _KIND_OF[type(message)]) + message  # noqa: RUF005 (quicker)
    if type(message) is Info:
        items = (*items[:-4], *items[-2:]) if message.role == Role.SERVER else items[:-2]
    last = items[-1]
    if not isinstance(last, Bulk) or len(last) < _LONG_BYTES:
        return packer.pack(items), b""
    return packer.pack((*items[:-1], b""))[: -len(_EMPTY_ARRAY)] + _LONG_ARRAY + len(last).to_bytes(4), last


def _split_long(payload: Bulk) -> tuple[Bulk, Bulk]:
    """The reverse, for a message that may hold much. The first part then ends in an empty array."""
    head = msgpack.Unpacker(max_buffer_size=_HEAD_BYTES)
    head.feed(payload[:_HEAD_BYTES])
    with suppress(ValueError, msgpack.UnpackException):
        fields = [head.unpack() for _ in range(min(head.read_array_header(), _MOST_ITEMS) - 1)]
        end = head.tell()
        ends_long = payload[end : end + 5] == _LONG_ARRAY + (len(payload) - end - 5).to_bytes(4)
        if ends_long and fields[3:4] in _WITH_BULK:
            return bytes(payload[:end]) + _EMPTY_ARRAY, memoryview(payload)[end + 5 :]
    return payload, b""


def decode(payload: Bulk) -> Envelope:
    """The message in a payload. Raises MalformedError for anything that the wire does not allow."""
    payload, rest = _split_long(payload) if len(payload) > _LONG_BYTES else (payload, b"")
    try:
        items = msgpack.unpackb(
            payload,
            use_list=False,
            list_hook=_flat,
            ext_hook=_no_extension,
            max_array_len=_MOST_ITEMS,
            max_map_len=0,
            max_ext_len=0,
            max_str_len=MAX_TEXT_BYTES,
        )
    except (ValueError, msgpack.UnpackException):
        raise MalformedError("a frame that is not a flat msgpack array") from None
    if type(items) is not tuple or len(items) < 4 or type(items[0]) is not int:
        raise MalformedError("a message with no header")
    if items[0] != WIRE_VERSION:
        raise VersionError(f"wire version {items[0]}, where version {WIRE_VERSION} is needed")
    kind = items[3]
    if type(kind) is not int or not 0 <= kind < len(KINDS):
        raise MalformedError("a message of unknown kind")
    if tuple(map(type, items)) != _TYPES[kind] or min(_NUMBERS[kind](items)) < 0:
        raise MalformedError(f"a {KINDS[kind].__name__} message with the wrong fields")
    fields = (*items[4:-1], rest) if rest else items[4:]
    if KINDS[kind] is Info:
        fields = (*fields[:-2], 0, 0, *fields[-2:]) if fields[0] == Role.SERVER else (*fields, 0, 0)
    return _named(Envelope, (items[1], items[2], _named(KINDS[kind], fields)))


def _flat(items: Sequence[object]) -> Sequence[object]:
    # Nested arrays could unpack to many times a frame's size.
    if tuple in map(type, items):
        raise ValueError("nested array")
    return items


def _no_extension(code: int, data: bytes) -> NoReturn:
    raise ValueError("extension type")
