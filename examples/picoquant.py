"""Reads a PicoQuant T2 file with `ptufile`, which undoes its wraps. The sync is channel 0, and inputs count from 1."""

import numpy as np
import ptufile


def read_t2(path):
    """From a HydraHarp, MultiHarp or TimeHarp 260. Times are in picoseconds."""
    with ptufile.PtuFile(path) as ptu:
        if ptu.is_t3:
            raise ValueError("record in T2 mode")
        records = ptu.read_records()
        tags = ptu.decode_records(records)
        is_sync = records >> 31 == 1  # ptufile numbers both the sync and the first input 0
        channels, picoseconds = np.where(is_sync, 0, tags["channel"] + 1), round(ptu.global_resolution * 1e12)
        clicks = tags["channel"] >= 0  # the rest are wraps and markers
        return channels[clicks], tags["time"][clicks] * picoseconds
