"""The Pico's firmware under rp2040js, as a cable to it and as the light that its pins would make."""

import json
import math
import os
import subprocess

import numpy as np

from .jobs import ROOT

HERTZ = 125_000_000
LOWEST, TURN = 100, 3072  # the code of no rotation, and the codes in 2π
MODULES = ROOT / "build/node/node_modules"
CYCLE, CODES, SETTLED, WIDTH = 0, slice(1, 3), 3, 4  # the columns of a pulse


class Pico:
    """A transport. The board's time passes only while the host listens, and each command takes `lag` to reach it."""

    seconds_a_byte = 0.0

    def __init__(self, uf2, lag=0.001):
        command = ["node", ROOT / "tests/cext/pico/bench.cjs", uf2]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._node = subprocess.Popen(command, env=os.environ | {"NODE_PATH": str(MODULES)}, **pipes)
        self.lag, self.pulses, self.on_pulses = lag, [], lambda pulses: None
        self.ask()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._node.kill()
        self._node.communicate()

    def ask(self, **request):
        print(json.dumps(request), file=self._node.stdin, flush=True)
        self.state = json.loads(self._node.stdout.readline())
        assert not self.state["faults"], self.state["faults"]
        self.pulses += self.state["pulses"]
        if self.state["pulses"]:
            self.on_pulses(self.state["pulses"])
        return self.state

    def send(self, data, timeout):
        self.ask(send=data.hex(), after=round(self.lag * HERTZ))

    def receive(self, timeout):
        return bytes.fromhex(self.ask(cycles=math.ceil(timeout * HERTZ))["reply"])

    def close(self):
        pass


def angles_of(pulses):
    """Those of the two ideal modulators of examples/pico.toml."""
    return (np.array(pulses)[:, CODES].T - LOWEST) * 2 * np.pi / TURN
