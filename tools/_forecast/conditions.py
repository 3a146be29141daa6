"""What a run of a job is expected to meet: its lab, the server's flips, the loss, and the light."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from ...controller import InputError, Job, Lab, LinkError, Plan
from ...controller._job.layouts import as_unfit_graph
from ...controller._lab.lab import serving
from ...controller._pattern.pattern import corrections, has_causal_flow
from ...controller._rounds.kinds import presumed_terms
from ...controller._rounds.kinds.layers import staged_layers
from ...controller._rounds.patience import Patience
from ...controller._rounds.session import Equipment
from ...controller._rounds.terms import NO_ROUNDS, Terms
from ...controller._rounds.usage import Usage
from ...controller._runs.checkpoint import plan_on
from ...controller._runs.loop import connected
from ...link import NoiseModel
from ...link._limits import MAX_ANGLE_BITS
from ...link._public.job import PublicJob
from ...link._public.stages import require_memory
from ...link._settings import Settings
from ...link._wire.messages import Odds
from ...photonic_server._attacks.drift import read_drift
from ...photonic_server._optics.heralds import Pace
from ...photonic_server._server.catalogue import usual_client
from ...photonic_server._server.simulator import Simulator
from .._labs.chips.chip import Chip, Preview
from .._labs.simulated import read_simulator, simulated_lab
from .cheats import cheating_of
from .flips import Cheating, Flips

MOST_TRIES = 1e100  # for one round; past that they are not counted

_BESIDE_OPTICS = ("noise", "drift", "attack")


@dataclass(frozen=True)
class Conditions:
    """A lab, as far as it bears on one job's rounds.

    Attributes:
        lab: The lab itself, with the client's limit on tries.
        equipment: What its device and its server said of themselves.
        flips: What makes the server's bits wrong.
        odds: The share of slots that become rounds, and the share of pulses that need not be sent again.
        double_clicks: The share of shots that have one.
        multi_photon: The chance that a pulse of the client's source holds several photons, if the lab knows it.
        reported_share: The share of non-empty pulses with several photons that the server will report.
        pace: In steered rounds, the attempts and the time that the qubits take, if the job describes them.
        chip: The circuit of a lab on one chip.
        left_out: What the forecast cannot count in, as sentences.
        attack_left_out: Whether the job's attack is among that.
        answered: False if the lab could not be asked what it is.
    """

    lab: Lab
    equipment: Equipment
    flips: Flips
    odds: Odds = field(default_factory=Odds)
    double_clicks: float = 0.0
    multi_photon: float = 0.0
    reported_share: float = 0.0
    pace: Pace | None = None
    chip: Preview | None = None
    left_out: tuple[str, ...] = ()
    attack_left_out: bool = False
    answered: bool = True

    @property
    def tries_a_round(self) -> float:
        """The ticks of the lab's clock that a round takes: its slots, and its qubits sent again."""
        return 1 / max(self.odds.survival * self.odds.arrival, 1 / MOST_TRIES)

    def is_too_lossy(self, terms: Terms) -> bool:
        """Whether the client would give up on so much loss, though it is told of it."""
        patience, (survival, arrival) = Patience(self.lab.max_redo), self.odds
        patience.expect(self.odds)
        return not terms.waits_for_light and min(survival * patience.round_tries, arrival * patience.qubit_tries) < 1


def stand_in(job: Job) -> Lab:
    """A lab that answers a greeting as the job's `[simulator]` would, but has none of its physics to load."""
    simulator = Simulator(job.simulator, job.file)
    table: dict[str, object] = {"client": simulator.client, "passive": simulator.passive}
    if simulator.shots_per_setting:
        table["shots_per_setting"] = simulator.shots_per_setting
    if simulator.memory:
        table["memory"] = simulator.memory
    if simulator.client == "steers":  # its mock analyser states this
        table["optics"] = {"detector_mismatch": simulator.analysers_statement.detector_mismatch}
    return simulated_lab(replace(job, simulator=table))


def for_client(job: Job, client: str) -> Job:
    """The job, with a `[simulator]` that serves such a client. An attack is meant for one client, and is left out."""
    given = Settings(job.simulator)
    if given.text("client", usual_client(given.text("backend", "qubit"))).strip().lower() == client:
        return job
    left_out = ("passive", "attack", "memory" if client == "measures" else "shots_per_setting")
    table = {key: value for key, value in job.simulator.items() if key not in left_out}
    return replace(job, simulator=table | {"client": client})


def equipment_of(job: Job, lab: Lab) -> Equipment:
    """Greets a lab, and hangs up."""
    if not job.pattern.weight:
        return Equipment(lambda _: NO_ROUNDS, MAX_ANGLE_BITS)
    with connected(lab, job, Usage()) as (_, equipment):
        return equipment


def likely_equipment(job: Job, lab: Lab) -> Equipment:
    """What a lab that is not asked is taken to have. Only an analyser needs no server."""
    if not lab.server:
        price = getattr(lab.device, "shots_per_setting", None) or job.simulator.get("shots_per_setting", 1)
        job = replace(job, simulator={"client": "measures", "shots_per_setting": price})
    return equipment_of(job, stand_in(job))


def likely_plan(job: Job, lab: Lab | None = None) -> Plan:
    """The plan that a run would make, if the lab is as it is taken to be. It counts in the job's `[noise]` alone."""
    return plan_on(job, likely_equipment(job, lab) if lab else equipment_of(job, stand_in(job)))


def look_at(job: Job, lab: Lab | None = None) -> Conditions:
    """Meets the lab, or one like the job's `[simulator]`, and tells what a run would find there."""
    lab = lab or stand_in(job)
    try:
        return conditions_of(job, lab, equipment_of(job, lab))
    except LinkError as error:
        presumed = Equipment(partial(presumed_terms, has_server=bool(lab.server), is_real=True), MAX_ANGLE_BITS)
        found, device = conditions_of(job, lab, presumed), presumed.terms_for(job).device
        doubt = f"The lab did not answer ({error}), so it is taken for a real one, with {device}."
        return replace(found, left_out=(doubt, *found.left_out), answered=False)


def conditions_of(job: Job, lab: Lab, equipment: Equipment) -> Conditions:
    """Those of a lab that has been met. Its flips and its loss are those that a chip states, or the job describes."""
    found, terms = Conditions(lab, equipment, Flips(job.noise)), equipment.terms_for(job)
    if not job.pattern.weight:
        read_simulator(job)
        return found
    if isinstance(lab.device, Chip):
        chip = lab.device.preview(job.pattern.graph)
        return replace(found, flips=Flips(chip.flips), double_clicks=chip.double_clicks, chip=chip)
    require_memory(job.pattern.graph, equipment.memory)
    if equipment.is_mock:  # its server is simulated, and holds only so many qubits
        with as_unfit_graph():
            Simulator(job.simulator, job.file).require_room(job.pattern.graph)
    if job.simulator:
        found = _described(for_client(job, terms.client), found)
    elif terms.emits:
        found = replace(found, odds=Odds(arrival=job.pulses.filled))
    return replace(
        found,
        odds=Odds(min(found.odds.survival, terms.survival, lab.survival), min(found.odds.arrival, lab.arrival)),
        double_clicks=found.double_clicks * bool(terms.double_click_odds),
        multi_photon=max(found.multi_photon, serving(lab, job).multi_photon),
    )


def _described(job: Job, found: Conditions) -> Conditions:
    """The conditions, with the flips, the loss and the light of the job's `[simulator]`."""
    simulator, table = read_simulator(job), Settings(job.simulator, job.file, "simulator")
    public = PublicJob(job.pattern.graph, 0, 0, job.noise, job.pattern.outputs)
    optics_alone = {key: value for key, value in job.simulator.items() if key not in _BESIDE_OPTICS}
    memory, pattern = found.equipment.memory or simulator.memory, job.pattern
    programme = []
    if simulator.client == "steers":
        programme = staged_layers(pattern.graph, None if has_causal_flow(pattern) else corrections(pattern), memory)
    outlook = Simulator(optics_alone, job.file).outlook(replace(public, noise=NoiseModel()), programme)
    noise = job.noise if simulator.foreign and "noise" not in table else simulator.check(public).noise
    drift = read_drift(table.table("drift")) if "drift" in table else None
    cheating = cheating_of(table.table("attack"), public)
    backend = f"Back end {simulator.backend_name} is not loaded for a plan, so its own flips and loss are left out."
    attack = f"The forecast leaves out the attack `{table.table('attack').text('kind', '')}`."
    return replace(
        found,
        flips=Flips(noise, outlook.flips, drift, cheating or Cheating()),
        odds=outlook.odds,
        double_clicks=outlook.double_clicks,
        multi_photon=simulator.pulse_odds.multi_photon,
        reported_share=outlook.multi_photon_share,
        pace=outlook.pace,
        left_out=(backend,) * simulator.foreign + (attack,) * (cheating is None),
        attack_left_out=cheating is None,
    )


def expecting_loss(lab: Lab, job: Job) -> Lab:
    """The lab, with patience for the loss of the job's optics if its server is elsewhere.

    A `[simulator]` that cannot be used is no error there.
    """
    if isinstance(lab.server, str) and lab.server and "optics" in job.simulator:
        with suppress(InputError):
            described = look_at(job)
            if not described.equipment.terms_for(job).waits_for_light:
                survival, arrival = described.odds
                return replace(lab, survival=min(lab.survival, survival), arrival=min(lab.arrival, arrival))
    return lab
