"""`calibrate` and `sample`: rounds that certify nothing."""

from __future__ import annotations

from pathlib import Path

from ... import controller
from ...controller import Calibration, Job, Lab
from ...controller._rounds.kernel.secrets import Entropy
from ...controller._runs.calibration.calibrate import UnfinishedCalibrationError, require_room_for_model
from ...controller._runs.loop import Progress
from .._labs.wiring import FilePath, Wiring
from .runs import opened


def calibrate(
    job: Job,
    lab: Lab | Wiring | None = None,
    *,
    out: FilePath | None = None,
    rounds: int | None = None,
    model: str = "independent",
    seed: int | None = None,
    entropy: Entropy | FilePath | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Learns which bits the server flips, and how often, from test rounds on the job's graph.

    Args:
        job: Gives the graph, and the ε that the model should be good enough for. Its angles are not used in any round.
        lab: As for `run`.
        out: The model's file, which is checked before the first round. If the rounds are cut short, the model so far
            goes beside it, with `.partial` in its name.
        rounds: How many to run. By default it stops once the model's statistical error costs 15% of the job's ε,
            or after 30 million. On a chip it stops at the job's `max_rounds`, or else at a million.
        model: "independent" fits flips of single vertices and of a few nearby ones, each happening on its own.
            "table" fits a probability for every set of flips, on at most 16 vertices.
        seed: As for `run`.
        entropy: As for `run`.
        progress: As for `run`.

    Returns:
        The model, with its errors.

    Raises:
        InputError: An argument is wrong, or too few rounds were free of flips to fit a model.
        LinkError: The device, the server or a link failed. If enough rounds had been counted for a fit, the error's
            `calibration` holds it, and Ctrl-C then raises this error too.
    """
    if path := Path(out) if out else None:
        require_room_for_model(path)
    try:
        with opened(job, lab, seed, entropy) as (wired, read):
            found = controller.calibrate(
                job, wired, rounds=rounds, model=model, seed=seed, entropy=read, progress=progress
            )
    except UnfinishedCalibrationError as error:
        if path:  # a rougher model must not replace a finished one
            error.calibration.save(rough := path.with_suffix(f".partial{path.suffix}"))
            error.add_note(f"the model from {error.calibration.rounds:,} rounds is in {rough}")
        raise
    if path:
        found.save(path)
    return found


def sample(
    job: Job,
    lab: Lab | Wiring | None,
    shots: int,
    *,
    seed: int | None = None,
    entropy: Entropy | FilePath | None = None,
) -> list[str]:
    """Run a job's computation blindly, and return its bits. No noise is cancelled and nothing is verified.

    A circuit's qubit is measured in Z, unless the job's one Pauli term names X or Y for it. Unless the job sets
    `angle_bits`, the grid is so fine that rounding is unlikely to change any shot, if the lab resolves that.

    Args:
        job: A job of one Pauli term.
        lab: As for `run`.
        shots: How many strings are wanted.
        seed: As for `run`.
        entropy: As for `run`.

    Returns:
        One string a shot, in which letter i is output i. For a circuit, that is qubit i.

    Raises:
        InputError: If the job has several terms or values or the layout `minimal`, or cannot run on this lab.
        LinkError: If the device, the server or a link failed.
    """
    with opened(job, lab, seed, entropy) as (wired, read):
        return controller.sample(job, wired, shots, seed=seed, entropy=read)
