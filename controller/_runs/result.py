"""What a run gives its user."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from .._certificates.diagnosis import likely_fault
from .._certificates.interface import Certificate
from .._certificates.plan import plan_of
from .._certificates.verdict import Bracket, Ending, FlipRate, Interval, Snapshot, Value, Verdict
from .._files.card import NO_TESTS, card, lacking, yes_or_no
from .._rounds.terms import Terms
from .._rounds.usage import Usage
from .outward import in_brackets, plus_or_minus
from .promises import Broken, Facts, broken_promises, client_faults

LONG_LISTS = ("flips", "history", "brackets")


@dataclass(frozen=True)
class Result:
    """What a run found, what it cost, and what it promises. Values are in the observable's own units.

    Attributes:
        accepted: Whether the run reached its ε, with the server passing any test.
        verified: False for protocols with no tests, whose radius trusts the server.
        estimate: The value; None unless accepted, or if there are several `values`. For `rvbqc`, the majority's sign.
        uncorrected: The value that the same rounds give with no cancellation: the mean of the computations that
            happened to draw no cancelling flip. It has no certificate, and is given even if the run is not accepted.
            None if there were no such rounds, or if there are several `values`, which then each have one.
        radius: The certified half-width; with several values, the largest. None where there is none.
        epsilon: The radius that was asked for.
        delta: A bound on the chance that the interval is wrong.
        gamma: The cost of cancelling the noise: each computation's result is scaled up by this.
        protocol: As in the job's `[guarantee]`.
        certificate: The rule that gave the interval; None where the protocol leaves no choice.
        rounds: The rounds that were counted, tests included. A round is one setting of the bases.
        shots: The shots in those rounds. It is the same, unless a round has many.
        test_rounds: Those of them that were tests.
        redone_rounds: Rounds that were begun and then void.
        redone_qubits: Qubits that were sent again.
        failed_traps: Tests that showed a flip. One of many shots counts by the share of them that did.
        test_statistic: How far the tests were from passing, in the certificate's own measure.
        seeded: Whether the secrets came from a seed.
        mock_device: Whether any round used a mock, and so was simulated.
        multi_photon_share: The share of non-empty pulses that held several photons, by the server's word.
        seconds: The time spent in the rounds alone.
        link: Counts of traffic and faults, for the device's link and the server's.
        flips: The measured rate of each likely set of flips, beside the model's.
        history: The counts at some moments of the run. They certify nothing.
        interval: Holds the true value whether or not the run was accepted; None where there is none.
        ending: "accepted", "aborted", "out_of_reach", "max_rounds", "interrupted" or "client_fault". In the last
            case the counts are such as no server could cause, and there is no interval and no `values`.
        reachable_radius: Where ε is out of reach, a radius that is not.
        slots: Tries at a setting: those that were void, and those that an analyser says it waited through, too.
        pulses: Qubits that the device was told to emit or to measure.
        assumes: What the result rests on that no test can check, as sentences.
        warnings: Sentences that the user should see, those from reading the job and from the lab included. The first
            says why it is not `secure`, if it is not.
        secure: The interval holds against a dishonest server: it is verified, and no assumption is known to fail.
        values: With several observables or parameter sets, one for each.
        brackets: Under `adaptive`, the interval at some moments of the run.
        blind: The angles stayed hidden, as far as anything is known.
        why_not_secure: Each known failure of an assumption that the interval rests on, as a clause.
        why_not_blind: Likewise for the secrecy of the angles.
        client: "prepares", "measures" or "steers".
        on_one_chip: Whether the machine that made the graph state also measured it.
        settings: How often the device was set for a round; in steered rounds, for a qubit.
        double_clicks: Counted shots in which both detectors of some vertex clicked.
        heralds: In steered rounds, the clicks that were signalled to the server.
        single_clicks: In steered rounds, each detector's lone clicks on the qubits of the counted rounds.
        jobs: On a chip, the jobs that were sent and may have run, failed ones included.
        provider_seconds: The usage that the provider has reported for them; None if it reports none.
        terms: What its kind of round is charged, assumes and shows. `summary` gives their `name`, such as "passive".
        folder: The run folder; None if it has none.
    """

    accepted: bool
    verified: bool
    estimate: float | None
    uncorrected: float | None
    radius: float | None
    epsilon: float
    delta: float
    gamma: float
    protocol: str
    certificate: str | None
    rounds: int
    shots: int
    test_rounds: int
    redone_rounds: int
    redone_qubits: int
    failed_traps: int
    test_statistic: float
    seeded: bool
    mock_device: bool
    multi_photon_share: float
    seconds: float
    link: dict[str, dict[str, int]] = field(repr=False)
    flips: tuple[FlipRate, ...] = field(repr=False)
    history: tuple[Snapshot, ...] = field(repr=False)
    interval: Interval | None
    ending: str
    reachable_radius: float | None
    slots: int
    pulses: int
    assumes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...]
    secure: bool
    values: tuple[Value, ...] = field(repr=False)
    brackets: tuple[Bracket, ...] = field(repr=False)
    blind: bool
    why_not_secure: tuple[str, ...] = field(repr=False)
    why_not_blind: tuple[str, ...] = field(repr=False)
    client: str
    on_one_chip: bool
    settings: int
    double_clicks: int
    heralds: int
    single_clicks: tuple[int, ...]
    jobs: int
    provider_seconds: float | None
    terms: Terms = field(repr=False)
    folder: str | None = field(compare=False)

    def summary(self) -> dict[str, Any]:
        """The fields that `--json` prints: all but the long lists."""
        fields = {name: value for name, value in vars(self).items() if name not in LONG_LISTS}
        fields["values"] = [vars(value) | {"interval": list(value.interval)} for value in self.values]
        fields["terms"] = self.terms.name
        return {name: list(value) if isinstance(value, tuple) else value for name, value in fields.items()}

    def disagreements(self) -> list[FlipRate]:
        """The flip sets that are more than four standard errors from the model, worst first."""
        far = [rate for rate in self.flips if abs(rate.measured - rate.model) > 4 * rate.error]
        return sorted(far, key=lambda rate: -abs(rate.measured - rate.model))

    def _repr_html_(self) -> str:
        accepted = "ACCEPTED" if self.verified else "UNVERIFIED"
        verdict = accepted if self.accepted else f"NOT ACCEPTED, {self.ending}"
        found = f"{len(self.values):,} values" if self.values else _figure(self)
        untested, said = [NO_TESTS] * (not self.verified), Broken(self.why_not_secure, self.why_not_blind).sentences()
        facts = {
            "secure": yes_or_no(self.secure, (*untested, *self.why_not_secure)),
            "blind": yes_or_no(self.blind, self.why_not_blind),
            "target": f"ε = {self.epsilon:g}, δ = {self.delta:g}",
            "rounds": f"{self.rounds:,}, with {self.test_rounds:,} tests and {self.failed_traps:,} failed traps",
            "shots": f"{self.shots:,}" * (self.shots != self.rounds),
            "provider's usage": self.provider_seconds and f"{self.provider_seconds:,.1f} s",
            "simulated": "yes, as the device was a mock" * self.mock_device,
            "seeded": "yes, so it hides nothing from anyone who has the seed" * self.seeded,
            "folder": self.folder,
            "warnings": " ".join(warning for warning in self.warnings if warning not in said),
        }
        headline = f"{verdict}: {found}{lacking(secure=self.secure, blind=self.blind)}"
        return card(headline, facts, {"The values": list(map(_named, self.values)), "It assumes": self.assumes})


def _figure(found: Result | Value) -> str:
    if found.estimate is None:
        return f"in {in_brackets(*found.interval)}" if found.interval else "no estimate"
    return plus_or_minus(found.estimate, found.radius) if found.radius else f"{found.estimate:+.15g}"


def _named(value: Value) -> str:
    parameters = "".join(f", {name} = {number:g}" for name, number in value.parameters.items())
    return f"{value.observable}{parameters}: {_figure(value)}"


def conclude(
    certificate: Certificate, usage: Usage, folder: str | None, *, seeded: bool, raw_entropy: bool, tries: int
) -> Result:
    """The result of a run as it stands. `tries` counts the verdicts drawn from its rounds, this one included."""
    plan, goal, terms = plan_of(certificate), certificate.goal, certificate.goal.terms
    verdict, guarantee = certificate.verdict(), plan.job.guarantee
    tally, gamma, flips, history, brackets, cancels_rates_below_zero = certificate.evidence()
    facts = Facts(
        terms=terms,
        pulses=tally.pulses,
        rounds=tally.rounds,
        multi_photon=usage.known_multi_photon,
        reported_share=usage.multi_photon_share,
        secrets_exposed=usage.secrets_exposed,
        double_clicks=tally.double_clicks,
        single_clicks=usage.single_clicks,
        flips=() if cancels_rates_below_zero else flips,
    )
    if any(client_faults(facts)):
        verdict, brackets = Verdict(Ending.CLIENT_FAULT, verdict.estimate, None, None, verdict.statistic), ()
        history = tuple(moment._replace(estimate=None) for moment in history)
    accepted, redone = verdict.ending is Ending.ACCEPTED, tally.voided + usage.interrupted_rounds
    settings = tally.pulses if terms.heralds else tally.rounds + redone
    broken, has_secrets = broken_promises(plan.job, facts), plan.job.pattern.weight and not terms.no_secrets
    gave_up = (
        terms.waits_for_light and not terms.heralds and verdict.ending in (Ending.CLIENT_FAULT, Ending.OUT_OF_REACH)
    )
    fault = filter(None, [likely_fault(plan.job.pattern.graph, flips)] if gave_up and not usage.mock_device else [])
    assumes = (*terms.assumes, _of_secrets(seeded, raw_entropy) if has_secrets else "", certificate.rests_on)
    values = (
        replace(value, estimate=value.estimate if accepted else None, uncorrected=goal.uncorrected(tally, index))
        for index, value in enumerate(verdict.values)
    )
    return Result(
        accepted=accepted,
        verified=plan.verified,
        estimate=verdict.estimate if accepted and not verdict.values else None,
        uncorrected=None if plan.job.pattern.quantities else goal.uncorrected(tally),
        radius=verdict.radius,
        epsilon=guarantee.epsilon,
        delta=min(1.0, tries * guarantee.delta),
        gamma=gamma,
        protocol=guarantee.protocol,
        certificate=plan.certificate,
        rounds=tally.rounds,
        shots=tally.shots or tally.rounds,
        test_rounds=tally.tests,
        redone_rounds=redone,
        redone_qubits=usage.redone_qubits,
        failed_traps=tally.failed,
        test_statistic=verdict.statistic,
        seeded=seeded,
        mock_device=usage.mock_device,
        multi_photon_share=usage.multi_photon_share,
        seconds=usage.seconds,
        link={"device": asdict(usage.device), "server": asdict(usage.server)},
        flips=flips,
        history=history,
        interval=None if verdict.values else verdict.interval,
        values=tuple(values),
        ending=verdict.ending.value,
        reachable_radius=verdict.reachable,
        slots=settings + usage.lost_slots,
        pulses=tally.pulses,
        assumes=tuple(filter(None, assumes)),
        warnings=(*broken.sentences(), *fault, *_of_tries(tries), *_of_usage(usage), *usage.warnings),
        secure=plan.verified and not broken.security,
        brackets=brackets,
        blind=not broken.blindness,
        why_not_secure=broken.security,
        why_not_blind=broken.blindness,
        client=terms.client,
        on_one_chip=terms.on_one_chip,
        settings=settings,
        double_clicks=tally.double_clicks,
        heralds=usage.heralds,
        single_clicks=tuple(usage.single_clicks),
        jobs=usage.jobs,
        provider_seconds=usage.provider_seconds if usage.reported_jobs else None,
        terms=terms,
        folder=folder,
    )


def _of_secrets(seeded: bool, raw_entropy: bool) -> str:
    secrets = "The server cannot predict ChaCha20"
    if seeded:
        secrets = "The server does not use the seed, from which every secret follows"
    elif raw_entropy:
        secrets = "The entropy source is truly random, or else the server cannot predict ChaCha20"
    return f"{secrets}, and cannot see into this computer, the device or the cable between them."


def _of_usage(usage: Usage) -> list[str]:
    if usage.reported_jobs in (0, usage.jobs):
        return []
    return [f"The provider had reported its usage for only {usage.reported_jobs:,} of the {usage.jobs:,} jobs."]


def _of_tries(tries: int) -> list[str]:
    if tries == 1:
        return []
    return [
        f"This is try {tries} at δ, which is multiplied to match: an earlier verdict on this run could not be "
        "saved, and its last rounds were run again."
    ]
