"""Real processes on loopback ports and pseudo-terminals, all ended when their test is."""

import errno
import json
import subprocess
import sys
import time

VBPEC = (sys.executable, "-m", "vbpec.tools")
# Stops between two batches, says so with a file, and waits for a signal. Wine cannot pass Ctrl-Break between
# processes, so the command raises that itself once a file named `break` appears.
_HELD = """
import os, signal, sys, time
from vbpec.tools._cli import main, progress
rounds = int(sys.argv.pop(1))
def hold(report, done, total):
    if done >= rounds:
        open("held", "w").close()
        while not os.path.exists("break"): time.sleep(0.01)
        signal.raise_signal(getattr(signal, "SIGBREAK", signal.SIGINT))
progress.ProgressReport.__call__ = hold
main()
"""


def call(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, stdin=subprocess.DEVNULL, **options)


def succeed(*command, **options):
    done = call(*command, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def fail_as_full_disk(_):
    raise OSError(errno.ENOSPC, "No space left on device")


def wait_until(condition, seconds=120):
    """The limit only ends a test that hangs."""
    give_up_at = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up_at, "waited in vain"
        time.sleep(0.005)


class Processes:
    def __init__(self, folder):
        self.folder, self.started = folder, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            process.kill()
            process.communicate()

    def spawn(self, *command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.started.append(subprocess.Popen(list(map(str, command)), cwd=self.folder, text=True, **pipes))
        return self.started[-1]

    def python(self, *arguments):
        return self.spawn(sys.executable, *arguments)

    def vbpec(self, *arguments):
        return self.spawn(*VBPEC, *arguments, "--json")

    def held_after(self, rounds, *arguments):
        """Starts a run, and returns once it has counted so many rounds. It goes no further."""
        process = self.python("-c", _HELD, rounds, *arguments, "--json")
        wait_until(lambda: (self.folder / "held").exists() or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        return process

    def announced(self, *arguments):
        """Starts `serve` or `device`, and waits for its addresses."""
        process = self.vbpec(*arguments)
        fields = json.loads(process.stdout.readline())
        assert "error" not in fields, fields
        return process, fields

    def bench(self, *serve_arguments):
        """A server and a mock device. Returns the options that reach them."""
        _, server = self.announced("serve", "--seed", 1, *serve_arguments)
        _, device = self.announced("device", "--fibre", server["fibre"])
        listen = server["listen"]
        return "--device", device["port"], "--server", listen if listen.startswith("/") else f"tcp://{listen}"
