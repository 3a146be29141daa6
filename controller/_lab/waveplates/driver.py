"""`--device ell14:SETTINGS.toml`: puts the source or the analyser that the file describes on the link."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ....link._device.analyser import AnalyserMeasurer
from ....link._errors import InputError
from ....link._transports.in_process import InProcess
from ....link._users_code import load_code
from ....link._warnings import warn
from ....link._wire.peer import Handler
from ....link._wire.transport import Transport
from ..._job.job import naming
from .analyser import WavePlateAnalyser
from .settings import AnalyserBench, SourceBench, read_bench
from .source import WavePlates
from .trigger import Trigger


class _Driver(InProcess):
    """A device in this process, whose hardware is released when its link closes."""

    def __init__(self, handler: Handler, release: Callable[[], None]) -> None:
        super().__init__(handler)
        self._release = release

    def close(self) -> None:
        self._release()


def waveplate_connector(path: Path) -> Callable[[], Transport]:
    """Reads the settings now. Each connection then starts the mounts afresh."""
    bench = read_bench(path)
    return _source_connector(bench) if isinstance(bench, SourceBench) else _analyser_connector(bench)


def _source_connector(bench: SourceBench) -> Callable[[], Transport]:
    if bench.trigger.active_high:
        advice = "block the beam if a run fails, or better, invert the line in hardware"
        warn(f"{bench.file}: an active-high gate shines whenever its port is closed; {advice}")
    trigger = Trigger(bench.trigger)

    def connect() -> Transport:
        plates = WavePlates(bench, trigger)
        return _Driver(plates, plates.close)

    return connect


def _analyser_connector(bench: AnalyserBench) -> Callable[[], Transport]:
    record = _load_record(bench)

    def connect() -> Transport:
        analyser = WavePlateAnalyser(bench, record)
        return _Driver(AnalyserMeasurer(analyser), analyser.close)

    return connect


def _load_record(bench: AnalyserBench) -> Callable[[float], Any]:
    """The lab's function that records time tags."""
    with naming(f"{bench.file}: tagger.record"):
        record = load_code(bench.record)
        if not callable(record):
            raise InputError(f"{bench.record}: is not a function")
    return record
