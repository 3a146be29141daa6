"""`run`, `simulate` and `resume`."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...controller import InputError, Job, Lab, Plan, Result
from ...controller._certificates.plan import certificate_of
from ...controller._rounds.kernel.secrets import Entropy
from ...controller._rounds.session import Equipment
from ...controller._runs.folder import RunFolder
from ...controller._runs.loop import Progress
from ...controller._runs.run import Attempt, Changes, Out, Planned, SourceGiven, Watch, job_of, load_changed
from ...controller._runs.spending import refuse
from ...link._warnings import keeping_warnings
from .._forecast.bill import refusal
from .._forecast.conditions import conditions_of, expecting_loss, likely_equipment
from .._forecast.planning import naming_ways_out, warn_if_costly, warn_if_hopeless
from .._forecast.prospect import Prospect
from .._labs.wiring import FilePath, Wiring, entropy_from, wiring_of


@contextmanager
def opened(
    job: Job, lab: Lab | Wiring | None, seed: int | str | None, entropy: Entropy | FilePath | None
) -> Iterator[tuple[Lab, Entropy | None]]:
    """The job's lab and its source of raw entropy, for as long as the block lasts."""
    with wiring_of(lab).open(job, seed=seed) as wired, entropy_from(entropy) as read:
        yield expecting_loss(wired, job), read


def forewarn(lab: Lab, planned: Plan, equipment: Equipment, *, of_cost: bool = True) -> None:
    """Warns of a run that is forecast to fail, or to take very many rounds. On a chip it may refuse the run."""
    ahead = refuse_if_wasteful(lab, planned, equipment)
    with suppress(InputError):  # a [simulator] that cannot be used is no error in a real lab
        ahead = ahead or Prospect(planned.job, conditions_of(planned.job, lab, equipment), planned)
        if not warn_if_hopeless(ahead) and of_cost:
            warn_if_costly(ahead)


def refuse_if_wasteful(lab: Lab, planned: Plan, equipment: Equipment) -> Prospect | None:
    """Refuses a run on a chip that should not be paid for, and gives the forecast of any other on a chip."""
    if not certificate_of(planned).goal.terms.shots_are_paid:
        return None
    try:
        conditions = conditions_of(planned.job, lab, equipment)
    except InputError:  # a [simulator] that cannot be used is no error on a chip either
        conditions = conditions_of(replace(planned.job, simulator={}), lab, equipment)
    ahead = Prospect(planned.job, conditions, planned)
    refuse(refusal(ahead))
    return ahead


def run(
    job: Job | Planned,
    lab: Lab | Wiring | None = None,
    *,
    out: Out = None,
    record: bool | None = None,
    seed: int | None = None,
    entropy: Entropy | FilePath | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> Result:
    """Run a job's rounds on a lab, and judge them. It warns first if the run should fail, or take over 10⁹ rounds.

    Args:
        job: The job, or what `plan` gave for it.
        lab: The device and the server, which say what kind of round they play. With none, both are simulated.
        out: A new run folder, from which the run can be resumed. By default a real lab or a chip gets one in
            `vbpec-runs`, in the working folder, and a mock gets none. With False, none is kept.
        record: Whether that folder keeps every counted round, so that `verify` can check the result. By default it
            does for a real lab or a chip. With True a simulated run keeps them too, in `vbpec-runs` if it has no `out`.
        seed: Makes the run repeatable and gives up all secrecy. It needs a mock device, or a lab on one chip.
        entropy: Raw random bytes to mix into ChaCha20's: a function that returns n of them, or the path of a hardware
            generator or a pipe.
        progress: Is called after each batch, and while one waits in a queue, with the rounds counted and those
            expected in all.
        watch: Under `adaptive`, is given the result so far now and then, once that is saved.

    Returns:
        The result, also if the server failed the test or the run ended short of ε.

    Raises:
        InputError: If the job cannot run on this lab, or the folder cannot be used; or if the lab is real, and the run
            would break a promise that the job does not waive; or if it is on a chip, and the run is forecast not to
            finish, or to take over a million shots that `max_rounds` does not allow.
        LinkError: If the device, the server or a link failed. Once the rounds have begun, this error and Ctrl-C's are
            also a `StoppedRun`, and the counted rounds are in the folder.
    """
    asked = job_of(job)
    with (
        keeping_warnings([]) as warned,
        opened(asked, lab, seed, entropy) as (wired, read),
        naming_ways_out(asked, lambda: conditions_of(asked, wired, likely_equipment(asked, wired))),
    ):
        return Attempt(wired, read, progress, watch, partial(forewarn, wired), tuple(warned)).start(
            job, out, seed, record
        )


def simulate(job: Job | Planned, seed: int | None = None) -> Result:
    """Run a `job` against its own `[simulator]`, in this process. It is `run` with no lab, and with this `seed`."""
    return run(job, seed=seed)


def resume(
    folder: FilePath,
    lab: Lab | Wiring | None = None,
    *,
    entropy: Entropy | FilePath | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
    epsilon: float | None = None,
    max_rounds: int | None = None,
    waive: Collection[str] = (),
    source: SourceGiven | None = None,
    max_heralds: float | None = None,
) -> Result:
    """Go on with an interrupted run, with fresh secrets. One that has ended gives its result again.

    A job that a provider still holds is fetched and counted first.

    Args:
        folder: The run folder that `run` was given as `out`.
        lab: The device and the server, by default at the addresses that the run last had. A folder never names code,
            so a lab that was made in Python must be given again. A mock cannot go on with a real device's run.
        entropy: As for `run`. It is needed again if the run began with it.
        progress: As for `run`.
        watch: As for `run`.
        epsilon: Under `adaptive`, a new target, even for a run that has ended. That spends no further δ.
        max_rounds: Likewise, a new limit on the rounds in all, or on a chip the shots.
        waive: Promises that a run on a real lab may go without from now on: "secure", "blind" or both.
        source: A `[source]` table, or a file that holds one, for a run that lacks it. It is stored, and the earlier
            rounds are charged by it too. An analyser makes its own statements.
        max_heralds: For steered rounds, a new limit on the heralds for each qubit of a counted round.

    Returns:
        The result of all the run's rounds, the earlier ones included.

    Raises:
        InputError: If the folder holds no sound run, or the lab or the new target does not suit it.
        LinkError: As for `run`.
    """
    stored, wiring = RunFolder(Path(folder)), wiring_of(lab)
    changes = Changes(epsilon, max_rounds, waive, source, max_heralds)
    before = load_changed(stored, changes)
    if before.is_finished:
        return Attempt(Lab("")).go_on(stored, changes)
    if not wiring.lab:
        device, server = (
            wiring.device or before.addresses.get("device"),
            wiring.server or before.addresses.get("server"),
        )
        wiring = replace(wiring, device=device, server=server)
    seed = None if before.seed is None else f"{before.seed} {before.attempt + 1}"
    with opened(before.plan.job, wiring, seed, entropy) as (wired, read):
        return Attempt(wired, read, progress, watch, partial(refuse_if_wasteful, wired)).go_on(stored, changes)
