"""Elliptec mounts on one serial line, with a triggered source or a pair source and a tagger, on a clock of their own.

The mounts are as slow as the manual's: 9600 baud, 0.2 s a move and then 430° a second, never the short way past 0°,
and a thermal error once one has moved for over 40% of the last 20 s. Replies that overlap garble each other. Moves
fail in the ways listed in FAULTS.
"""

import bisect
import random
import re
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np

from vbpec.controller._lab.waveplates import analyser, bus, mount, source, trigger
from vbpec.link._transports import serial_port

PULSES = {14: 143_360, 16: 65_536, 17: 1024}
FAULTS = ("error", "short", "garbled command", "garbled reply", "lost reply", "jam")
BYTE_SECONDS, DUTY_SECONDS = 10 / 9600, 20


def plate(axis, retardance):
    turn = np.array([[np.cos(axis), -np.sin(axis)], [np.sin(axis), np.cos(axis)]])
    return turn @ np.diag([1, np.exp(1j * retardance)]) @ turn.T


class Mounts:
    """Stands in for the clock and the mounts' port, with an ELL14 at each address of `zeros`."""

    def __init__(self, monkeypatch, zeros, backwards=""):
        self.models, self.zeros, self.reversed = dict.fromkeys(zeros, 14), zeros, {at: at in backwards for at in zeros}
        self.degrees, self.moves = dict(zip(zeros, (2.0, 250.0, 77.0, 300.0), strict=False)), defaultdict(list)
        self.commands, self.saved, self.twins = [], set(), ""
        self.fault, self.faults, self.overheated = lambda: None, Counter(), False
        self.now, self._coming, self._random = 0.0, [], random.Random(1)
        for module in (analyser, bus, mount, source, trigger):
            monkeypatch.setattr(module, "time", self)
        monkeypatch.setattr(serial_port, "serial", SimpleNamespace(serial_for_url=self._port))

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 1e-12

    def _port(self, name, baudrate, timeout, **_):
        assert baudrate == 9600
        self._timeout = timeout
        return self

    @property
    def timeout(self):
        """It has no setter: on Windows, each change sets the whole port up again."""
        return self._timeout

    def open(self):
        self._coming.clear()

    def close(self):
        pass

    flush = close

    @property
    def in_waiting(self):
        return bisect.bisect(self._coming, (self.now, 256))

    def reset_input_buffer(self):
        del self._coming[: self.in_waiting]

    def read(self, size):
        if not self._coming or self._coming[0][0] > self.now + self.timeout:
            self.now += self.timeout
            return b""
        taken, self._coming = self._coming[:size], self._coming[size:]
        self.now = max(self.now, taken[-1][0])
        return bytes(byte for _, byte in taken)

    def write(self, data):
        self.now += len(data) * BYTE_SECONDS
        address, command, value = re.fullmatch(r"([0-9A-F])([a-z]{2})([0-9A-F]*)\r\n", data.decode()).groups()
        self.commands.append(address + command + value)
        if address not in self.models:
            return
        model = self.models[address]
        if self._is_moving(address):
            self._say(address, "GS09", self.now)
        elif command == "in":
            for serial in range(1 + (address in self.twins)):
                self._say(address, f"IN{model:02X}1140012{serial}202317010168{PULSES[model]:08X}", self.now)
        elif command == "gp":
            self._say(address, self._position(address), self.now)
        elif command == "ca":
            self.models[value] = self.models.pop(address)
            self._say(value, "GS00", self.now)
        elif command == "us":
            self.saved.add(address)
            self._say(address, "GS00", self.now + 0.5)
        else:
            self._move(address, {"ma": int(value, 16) * 360 / PULSES[model], "ho": 0.0}[command])

    def _move(self, address, target):
        lately = sum(max(0, end - max(start, self.now - DUTY_SECONDS)) for start, end in self.moves[address][-120:])
        if lately > 0.4 * DUTY_SECONDS:
            self.overheated = True
            return self._say(address, "GS08", self.now)
        if target >= 360:
            return self._say(address, "GS0C", self.now)
        self.faults[fault := self.fault()] += 1
        if fault == "garbled command":
            return self._say(address, "GS03", self.now)
        if fault in ("error", "short", "jam"):
            target += self._random.choice((-1, 1)) * self._random.uniform(0.2, 3) * bool(target)
        end = self.now + (2.5 if fault == "jam" else 0.2 + abs(target - self.degrees[address]) / 430)
        self.degrees[address] = target
        self.moves[address].append((self.now, end))
        replies = {"error": "GS02", "jam": "GS02", "garbled reply": "PO0000?\xff00"}
        if fault != "lost reply":
            self._say(address, replies.get(fault, self._position(address)), end)

    def _is_moving(self, address):
        return any(end > self.now for _, end in self.moves[address][-1:])

    def _position(self, address):
        return f"PO{round(self.degrees[address] / 360 * PULSES[self.models[address]]):08X}"

    def _say(self, address, text, at):
        for place, byte in enumerate(f"{address}{text}\r\n".encode("latin-1"), 1):
            bisect.insort(self._coming, (at + place * BYTE_SECONDS, byte))

    def jones(self, address, retardance):
        assert not self._is_moving(address)
        return plate(
            np.radians(self.degrees[address] - self.zeros[address]) * (-1) ** self.reversed[address], retardance
        )


class Ell14Bench(Mounts):
    """A source. The half-wave plate is on mount 0, and the quarter-wave plate on A."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch, {"0": 12.4, "A": -3.1}, backwards="A")
        self.photons, self.times, self.levels, self.adapter = [], [], [], Adapter(self)

    def settings(self, slot_seconds=1.5, line="txd"):
        plates = "".join(
            f'[{name}_wave]\naddress = "{at.lower()}"\nzero_degrees = {self.zeros[at]}\n'
            f"reversed = {str(self.reversed[at]).lower()}\n"
            for name, at in (("half", "0"), ("quarter", "A"))
        )
        return f'port = "bus"\nslot_seconds = {slot_seconds}\n{plates}[trigger]\nport = "trigger"\nline = "{line}"\n'

    def _port(self, name, **options):
        return self.adapter if name in ("trigger", "COM4") else super()._port(name, **options)

    def _move(self, address, target):
        self.adapter.moves_in_the_light += self.adapter.shines
        super()._move(address, target)

    def emit(self):
        self.photons.append(self.jones("A", np.pi / 2) @ self.jones("0", np.pi) @ [1, 0])
        self.times.append(self.now)


class Adapter:
    """A TTL serial adapter and the gate on its line. The pin is low only while the port is open and asserts it."""

    def __init__(self, bench):
        self.bench, self.gate_opens_high, self.moves_in_the_light = bench, False, 0
        self.is_open = self._asserted = False

    @property
    def shines(self):
        return (self.is_open and self._asserted) != self.gate_opens_high

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def write(self, data):
        assert data == b"\0"
        self.bench.emit()

    def _set(self, line, asserted):
        shone, self._asserted = self.shines, asserted
        if self.is_open:
            self.bench.levels.append((line, asserted))
        if self.shines and not shone:
            self.bench.emit()

    rts = property(fset=lambda self, asserted: self._set("rts", asserted))
    dtr = property(fset=lambda self, asserted: self._set("dtr", asserted))


class PairBench(Mounts):
    """The analyser of examples/analyser.toml, with a continuous source of pairs in the state `pair`, pure or not."""

    DELAYS = np.array([0, 0, 0, 11_000, 11_500])

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch, {"1": -3.1, "2": 12.4, "3": 48.0, "4": 101.5}, backwards="4")
        self.pair, self.pairs_a_second, self.listened = np.array([0, 1, -1, 0]) / np.sqrt(2), 5000, []
        self._light = np.random.default_rng(1)

    def chances(self):
        """Of each pair of detectors. Horizontal light goes to detector 0."""
        optics = [self.jones(half, np.pi) @ self.jones(quarter, np.pi / 2) for quarter, half in ("12", "34")]
        state = self.pair if np.ndim(self.pair) == 2 else np.outer(self.pair, np.conj(self.pair))
        chances = np.abs(np.diag(np.kron(*optics) @ state @ np.kron(*optics).conj().T))
        return chances / chances.sum()

    def record(self, seconds):
        """In picoseconds. A quarter of the photons are seen, with 100 ps of jitter, among as many dark counts."""
        light, chances = self._light, self.chances()
        self.listened.append(SimpleNamespace(start=self.now, end=self.now + seconds, chances=chances))
        self.now += seconds
        pairs = light.poisson(self.pairs_a_second * seconds)
        channels = np.stack(np.divmod(light.choice(4, pairs, p=chances), 2), 1) + np.array([1, 3])
        times = light.uniform(0, seconds * 1e12, (pairs, 1)) + self.DELAYS[channels] + light.normal(0, 100, (pairs, 2))
        seen, dark = light.random((pairs, 2)) < 0.25, pairs // 2
        channels = np.concatenate([channels[seen], light.integers(1, 5, dark)])
        times = np.concatenate([times[seen], light.uniform(0, seconds * 1e12, dark)]).astype(np.int64)
        return channels[times.argsort()], np.sort(times)
