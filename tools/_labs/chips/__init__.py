"""Labs on one chip: a machine that runs circuits makes the graph state, and measures it too.

Qiskit and Perceval take seconds to load, so each is imported only when its lab is made.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ....controller import InputError, Lab
from ....link._extras import needs_extra

_SHOTS_PER_SETTING = 16  # IBM's figures suggest up to 4 ms for a set of parameters, and 0.25 ms for a shot
_SHOTS_PER_JOB = 10**8  # of Perceval's. Quandela does not publish its own limit
_NO_LIMIT = 10**9  # on void rounds: one failed job voids thousands, so a chip counts failed jobs itself


def qiskit_lab(
    sampler: Any,
    backend: Any = None,
    *,
    qubits: Sequence[int] | None = None,
    batch: int | None = None,
    shots_per_setting: int = _SHOTS_PER_SETTING,
) -> Lab:
    """A lab on any machine that has a Qiskit sampler. See docs/guides/qiskit.md.

    Its intervals hold against any noise in the graph state. They do not hold against an owner who cheats, and nothing
    is hidden from the owner.

    Args:
        sampler: Any `BaseSamplerV2`. Its twirling and mitigation are off, and its seed is varied, while one of our
            jobs runs. Its settings are put back afterwards.
        backend: The machine to transpile for. If the sampler has one of its own, it must be that, and is by default.
        qubits: The qubit on which each vertex starts. By default the transpiler picks those with the least error.
        batch: The most rounds in one of the sampler's jobs, if you want fewer than the machine allows.
        shots_per_setting: What one set of parameters costs, in shots. The plan picks the shots a round by it. With 1,
            each round is one shot.

    Returns:
        A `Lab`, for `run`, `resume`, `plan` and the `Estimator`. No shot has been spent.

    Raises:
        InputError: If an argument is of the wrong kind, or names a qubit that the machine lacks.
    """
    from .qiskit_chip import QiskitChip

    return Lab(QiskitChip(sampler, backend, qubits, shots_per_setting), batch=batch, max_redo=_NO_LIMIT)


def perceval_lab(
    machine: Any,
    *,
    shots_per_round: int | None = None,
    shots_per_job: int = _SHOTS_PER_JOB,
    batch: int | None = None,
    shots_per_setting: int = _SHOTS_PER_SETTING,
) -> Lab:
    """A lab on a photonic machine, local or remote, that Perceval drives. See docs/guides/perceval.md.

    What we call a shot, Perceval calls a *sample*: an event in which every vertex clicks. Its own *shot* is any event
    in which a photon is detected, so a sample takes many. As on any one chip, the run is neither secure nor blind.

    Args:
        machine: A `SimulatedComputer` or `RemoteComputer`, a `Processor` or `RemoteProcessor`, or the name of a local
            simulator, such as "SLOS". Its noise is used. Its own circuit and its mitigations are not.
        shots_per_round: The most of Perceval's shots that one sample may take. By default it is 20 times the mean
            that the machine's stated losses imply, or less where a round has many samples.
        shots_per_job: The most of Perceval's shots that one job on a remote machine may take.
        batch: The most rounds in one of the machine's jobs, if you want fewer than the default.
        shots_per_setting: What one setting of the phases costs, in samples. The plan picks the samples a round by it.
            With 1, each round is one sample.

    Returns:
        A `Lab`, for `run`, `resume`, `plan` and the `Estimator`. No shot has been spent.

    Raises:
        InputError: If an argument is of the wrong kind, the machine gives no samples, or Perceval is not installed.
    """
    try:
        from .perceval_chip import PercevalChip
    except ModuleNotFoundError as error:
        raise InputError(f"perceval_lab lacks {error.name}, and so {needs_extra('perceval')}") from None

    chip = PercevalChip(machine, shots_per_round, shots_per_setting, shots_per_job)
    return Lab(chip, batch=batch, max_redo=_NO_LIMIT)
