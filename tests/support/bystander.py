"""A program that uses vbpec as a library, and prints what that did to its process."""

import ctypes
import gc
import json
import logging
import os
import random
import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import scipy.optimize  # noqa: F401 (SciPy and Qiskit add warnings filters of their own on import)
from qiskit import QuantumCircuit

STARTING = {"os.fork", "os.forkpty", "os.posix_spawn", "os.spawn", "os.exec", "os.system", "subprocess.Popen"}
SWITCHES = {gc: "disable freeze set_threshold", signal: "signal", np.random: "seed set_state", random: "seed setstate"}
done = []


def audit(event, arguments):
    if event in STARTING or (event == "ctypes.dlsym" and "mall" in str(arguments[1])):
        done.append(event)


def note_calls(module, name):
    """A setting that is put back afterwards has still changed for the program's other threads."""
    switch = getattr(module, name)

    def noted(*arguments):
        if sys._getframe(1).f_globals["__name__"].startswith("vbpec."):
            done.append(f"{module.__name__}.{name}")
        return switch(*arguments)

    setattr(module, name, noted)


def state():
    root = logging.getLogger()
    return {
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "warnings filters": warnings.filters[:],
        "warnings' format": (warnings.showwarning, warnings.formatwarning),
        "logging": (root.level, root.handlers[:], root.filters[:], root.manager.disable, logging.getLoggerClass()),
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), gc.callbacks[:]),
        "environment": (dict(os.environ), os.getcwd()),
        "random": random.getstate(),
        "numpy": (repr(np.random.get_state()[1].tolist()), np.random.get_state()[2:], np.geterr()),
        "interpreter": (sys.getrecursionlimit(), sys.getswitchinterval(), sys.stdout, sys.stderr, sys.excepthook),
        "threads": threading.enumerate(),
    }


def use_vbpec(backend):
    from vbpec import Estimator, make_job, simulate

    bell, simulator = QuantumCircuit(2), {"backend": backend}
    bell.h(0)
    bell.cx(0, 1)
    (pub,) = Estimator(simulator=simulator).run([(bell, "XX")], precision=0.004).result()
    job = make_job({"circuit": bell, "observable": "Z0 Z1"}, guarantee={"epsilon": 0.004}, simulator=simulator)
    assert min(simulate(job).rounds, pub.metadata["rounds"]) > 10**6


def meddle():
    """Shows that the watch is awake."""
    subprocess.run([sys.executable, "-c", ""])
    getattr(ctypes.pythonapi, "mallopt", None)
    np.random.random()
    warnings.simplefilter("ignore", BytesWarning)


def effects(action, *arguments):
    before = state()
    done.clear()
    action(*arguments)
    return done + [name for name, now in state().items() if now != before[name]]


if __name__ == "__main__":
    sys.addaudithook(audit)
    for module, names in SWITCHES.items():
        for name in names.split():
            note_calls(module, name)
    found = {backend: effects(use_vbpec, backend) for backend in ("qubit", "photonic")}
    print(json.dumps(found | {"meddling": effects(meddle)}))
