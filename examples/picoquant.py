"""Reads a PicoQuant T2 file with `ptufile`, which undoes its wraps. The sync is channel 0, and inputs count from 1."""

import numpy as np
import ptufile


def read_t2(path):
    """From a PicoHarp, HydraHarp, MultiHarp or TimeHarp 260. Times are in picoseconds."""
    with ptufile.PtuFile(path) as ptu:
        if ptu.is_t3:
            raise ValueError("record in T2 mode")
        records = ptu.read_records()
        tags = ptu.decode_records(records)
        channels, picoseconds = tags["channel"], round(ptu.global_resolution * 1e12)
        if ptu.record_type != ptufile.PtuRecordType.PicoHarpT2:  # a PicoHarp 300's are numbered so already
            is_sync = records >> 31 == 1  # ptufile numbers both the sync and the first input 0
            channels = np.where(is_sync, 0, channels + 1)
        clicks = tags["channel"] >= 0  # the rest are wraps and markers
        return channels[clicks], tags["time"][clicks] * picoseconds
