"""A clock that moves only when something sleeps, so that waits take no time and a busy machine changes no outcome."""

import sys
import time

# The server's listener is left out: its threads wait on real sockets.
_WAITING = ("vbpec.controller", "vbpec.link", "vbpec.tools", "support.cables")


class Clock:
    """Stands in for the `time` module."""

    def __init__(self):
        self.now, self._alarms = 0.0, []

    def monotonic(self):
        return self.now

    perf_counter = monotonic

    def sleep(self, seconds):
        self.now += seconds
        due = [alarm for alarm in self._alarms if alarm[0] <= self.now]
        for alarm in due:
            self._alarms.remove(alarm)
            alarm[1]()

    def after(self, seconds, action):
        self._alarms.append((self.now + seconds, action))


def controlled_clock(monkeypatch):
    """Gives the client, its links and the test cables one `Clock`, until the test ends. For peers in this process."""
    clock = Clock()
    for name, module in list(sys.modules.items()):
        if name.startswith(_WAITING) and vars(module).get("time") is time:
            monkeypatch.setattr(module, "time", clock)
    return clock
