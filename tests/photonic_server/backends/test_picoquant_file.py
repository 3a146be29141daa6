"""examples/picoquant.py, with the real `ptufile`, on a file made to the maker's format."""

import runpy
import struct

import numpy as np
import pytest
from support.jobs import EXAMPLES

from vbpec import surviving_slots

WRAP, SPECIAL, OVERFLOW = 1 << 25, 1 << 31, 63 << 25
INTEGER, FLOAT, EMPTY = 0x10000008, 0x20000008, 0xFFFF0008


def t2_file(tags, record_type, picoseconds):
    """The sync is channel 0."""
    records, wraps = [], 0
    for channel, time in sorted(tags, key=lambda tag: tag[1]):
        whole, rest = divmod(time // picoseconds, WRAP)
        if whole > wraps:
            records += [SPECIAL | OVERFLOW | whole - wraps, SPECIAL | 1 << 25 | rest]  # and a marker
        records.append((channel - 1) << 25 | rest if channel else SPECIAL | rest)
        wraps = whole
    return ptu_file(records, record_type, picoseconds)


def ptu_file(records, record_type, picoseconds):
    header = [
        ("Measurement_Mode", INTEGER, 2),
        ("TTResultFormat_TTTRRecType", INTEGER, record_type),
        ("TTResultFormat_BitsPerRecord", INTEGER, 32),
        ("TTResult_NumberOfRecords", INTEGER, len(records)),
        ("MeasDesc_GlobalResolution", FLOAT, picoseconds * 1e-12),
        ("Header_End", EMPTY, 0),
    ]
    packed = (struct.pack(f"<32siI{'qd'[kind == FLOAT]}", key.encode(), -1, kind, value) for key, kind, value in header)
    return b"PQTTTR\0\0" + b"1.0.00\0\0" + b"".join(packed) + np.array(records, "<u4").tobytes()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("record_type", "picoseconds"), [(0x01010204, 1), (0x00010207, 5), (0x00010205, 250)])
def test_a_t2_file_with_a_divided_sync_that_wraps(write, record_type, picoseconds):
    names, random = runpy.run_path(str(EXAMPLES / "picoquant.py")), np.random.default_rng(1)
    ticks = picoseconds * (3 * WRAP) - 10**6 + 12_500 * np.arange(4000)
    slots, bits = np.sort(random.choice(4000, 200, replace=False)), random.integers(2, size=(200, 2))
    clicks = [(1 + 2 * vertex + bit, ticks[slots[row]] + 3000) for (row, vertex), bit in np.ndenumerate(bits)]
    path = write(t2_file([(0, tick) for tick in ticks[::8]] + clicks, record_type, picoseconds), "block.ptu")
    wiring = {"detectors": [(1, 2), (3, 4)], "window": 1000, "delays": dict.fromkeys(range(1, 5), 3000)}
    kept, read = surviving_slots(*names["read_t2"](path), slots=4000, clock=0, period=12_500, start=0, **wiring)
    assert (kept.tolist(), read.tolist()) == (slots.tolist(), bits.tolist())


def test_a_picoharp_300_numbers_its_channels_in_its_own_way(write):
    """A record's top four bits are its channel, with 0 for the sync input and 15 for a wrap or a marker."""
    records = [0 << 28 | 5, 1 << 28 | 6, 4 << 28 | 8, 15 << 28, 15 << 28 | 2, 2 << 28 | 9]
    path = write(ptu_file(records, 0x00010203, 4), "block.ptu")
    channels, times = runpy.run_path(str(EXAMPLES / "picoquant.py"))["read_t2"](path)
    assert (channels.tolist(), times.tolist()) == ([0, 1, 4, 2], [20, 24, 32, 4 * (210_698_240 + 9)])
