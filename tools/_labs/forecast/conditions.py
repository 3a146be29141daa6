"""What a run of a job is expected to meet: the server's flips, the loss, and the light."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace

from ....controller import InputError, Job, Lab
from ....controller._rounds.measuring import Measuring
from ....controller._rounds.patience import Patience
from ....link import Analyser, NoiseModel
from ....link._public.job import PublicJob
from ....link._settings import Settings
from ....link._wire.messages import Odds
from ....photonic_server._attacks.drift import read_drift
from ....photonic_server._server.simulator import Simulator
from ..chips.chip import Chip, Preview
from ..simulated import read_simulator
from .cheats import cheating_of
from .flips import Cheating, Flips

MOST_TRIES = 1e100  # for one round; past that they are not counted

_BESIDE_OPTICS = ("noise", "drift", "attack")


@dataclass(frozen=True)
class Conditions:
    """A lab, as far as it bears on a run's rounds.

    Attributes:
        flips: What makes the server's bits wrong.
        odds: The share of slots that become rounds, and the share of pulses that need not be sent again.
        is_passive: Whether the server has no memory.
        measuring: The client's analyser; None if it prepares.
        multi_photon: The chance that a pulse of the client's source holds several photons, if the lab knows it.
        reported_share: The share of non-empty pulses with several photons that the server will report.
        max_redo: The client's limit on the tries for a round or a qubit.
        chip: The circuit of a lab on one chip.
        unknown_backend: The name of a back end whose flips and loss cannot be foreseen, as it is the job's own code.
        unknown_attack: The kind of an attack whose effect is left out.
    """

    flips: Flips
    odds: Odds = field(default_factory=Odds)
    is_passive: bool = False
    measuring: Measuring | None = None
    multi_photon: float = 0.0
    reported_share: float = 0.0
    max_redo: int = Lab.max_redo
    chip: Preview | None = None
    unknown_backend: str = ""
    unknown_attack: str = ""

    @property
    def tries_a_round(self) -> float:
        """The ticks of the lab's clock that a round takes: its slots, and its qubits sent again."""
        return 1 / max(self.odds.survival * self.odds.arrival, 1 / MOST_TRIES)

    @property
    def is_too_lossy(self) -> bool:
        """Whether the client would give up on so much loss, though it is told of it. An analyser simply waits."""
        patience, (survival, arrival) = Patience(self.max_redo), self.odds
        patience.expect(self.odds)
        return not self.measuring and min(survival * patience.round_tries, arrival * patience.qubit_tries) < 1


def conditions_of(job: Job, lab: Lab | None = None) -> Conditions:
    """Those that the job describes, with what `lab` tells of itself before any round."""
    if not job.pattern.weight:
        read_simulator(job)
        return Conditions(Flips(NoiseModel()))
    if lab is None:
        return _described(job)
    if isinstance(lab.device, Chip):
        chip = lab.device.preview(job.pattern.graph)
        measuring = Measuring(lab.device.has_double_clicks, on_one_chip=True, double_clicks=chip.double_clicks)
        return Conditions(Flips(chip.flips), measuring=measuring, chip=chip)
    if isinstance(lab.device, Analyser):
        found = _described(replace(job, simulator={**job.simulator, "client": "measures"}))
        doubles = found.measuring.double_clicks * lab.device.has_double_clicks if found.measuring else 0.0
        return replace(found, measuring=Measuring(lab.device.has_double_clicks, lab.device.on_one_chip, doubles))
    found = _described(job)
    odds = Odds(min(found.odds.survival, lab.survival), min(found.odds.arrival, lab.arrival))
    return replace(found, odds=odds, multi_photon=max(found.multi_photon, lab.multi_photon), max_redo=lab.max_redo)


def _described(job: Job) -> Conditions:
    """Those of the job's `[simulator]`. With no such table, its `[noise]` and `[source]` are taken to be right."""
    if not job.simulator:
        return Conditions(Flips(job.noise), Odds(arrival=job.pulses.filled))
    simulator, table = read_simulator(job), Settings(job.simulator, job.file, "simulator")
    public = PublicJob(job.pattern.graph, 0, 0, job.noise, job.pattern.outputs)
    optics_alone = {key: value for key, value in job.simulator.items() if key not in _BESIDE_OPTICS}
    outlook = Simulator(optics_alone, job.file).outlook(replace(public, noise=NoiseModel()))
    noise = job.noise if simulator.foreign and "noise" not in table else simulator.check(public).noise
    drift = read_drift(table.table("drift")) if "drift" in table else None
    cheating = cheating_of(table.table("attack"), public)
    return Conditions(
        Flips(noise, outlook.flips, drift, cheating or Cheating()),
        outlook.odds,
        is_passive=outlook.passive,
        measuring=Measuring(double_clicks=outlook.double_clicks) if outlook.measures else None,
        multi_photon=simulator.pulse_odds.multi_photon,
        reported_share=outlook.multi_photon_share,
        unknown_backend=simulator.backend_name if simulator.foreign else "",
        unknown_attack="" if cheating else table.table("attack").text("kind", ""),
    )


def expected_odds(job: Job) -> Odds:
    """The loss of the job's optics, for a server elsewhere. A `[simulator]` that cannot be used is no error there."""
    with suppress(InputError):
        if "optics" in job.simulator and not (conditions := conditions_of(job)).measuring:
            return conditions.odds
    return Odds()
