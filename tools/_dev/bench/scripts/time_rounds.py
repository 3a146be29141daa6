"""Run by the Python of any version of vbpec: answers each line of input with the rounds a second of one whole run.

A line is a job file and an ε, in JSON.
"""

import json
import sys
import time
from dataclasses import replace

from vbpec.controller import load_job, run
from vbpec.tools import simulated_lab


def rounds_a_second(file: str, epsilon: float) -> float:
    job = load_job(file)
    job = replace(job, guarantee=replace(job.guarantee, epsilon=epsilon))
    started = time.process_time()
    result = run(job, simulated_lab(job, 1), seed=1)
    return result.rounds / (time.process_time() - started)


if __name__ == "__main__":
    for line in sys.stdin:
        print(rounds_a_second(*json.loads(line)), flush=True)
