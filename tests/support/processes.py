"""Real processes on loopback ports and pseudo-terminals, all ended when their test is."""

import errno
import json
import subprocess
import sys
import time

VBPEC = (sys.executable, "-m", "vbpec.tools")


def call(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, stdin=subprocess.DEVNULL, **options)


def succeed(*command, **options):
    done = call(*command, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def fail_as_full_disk(_):
    raise OSError(errno.ENOSPC, "No space left on device")


def wait_until(condition, seconds=60):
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
