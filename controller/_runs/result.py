"""What a run gives its user."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from .._certificates.interface import Certificate
from .._certificates.plan import Plan
from .._certificates.verdict import Bracket, Ending, FlipRate, Interval, Snapshot, Value
from .._rounds.usage import Usage
from .assumptions import Circumstances, assumptions, broken_certificate, warnings_for

LONG_LISTS = ("flips", "history", "brackets")


@dataclass(frozen=True)
class Result:
    accepted: bool
    verified: bool  # false for protocols with no tests, whose radius trusts the server
    estimate: float | None  # None unless accepted; for rvbqc, the majority's sign
    radius: float | None
    epsilon: float
    delta: float
    gamma: float
    protocol: str
    certificate: str | None
    rounds: int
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
    interval: Interval | None = None  # holds the true value whether or not the run was accepted
    ending: str = Ending.ACCEPTED.value
    reachable_radius: float | None = None  # where ε is out of reach
    slots: int = 0  # rounds begun, void ones too
    pulses: int = 0
    assumes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    secure: bool = True  # verified, and no assumption is known to be untrue. If one is, the first warning names it
    values: tuple[Value, ...] = field(default=(), repr=False)  # if several; `estimate` and `interval` are then None
    brackets: tuple[Bracket, ...] = field(default=(), repr=False)

    def summary(self) -> dict[str, Any]:
        """The fields that `--json` prints: all but the long lists."""
        fields = {name: value for name, value in vars(self).items() if name not in LONG_LISTS}
        fields["values"] = [vars(value) | {"interval": list(value.interval)} for value in self.values]
        return {name: list(value) if isinstance(value, tuple) else value for name, value in fields.items()}

    def disagreements(self) -> list[FlipRate]:
        """The flip sets that are more than four standard errors from the model, worst first."""
        far = [rate for rate in self.flips if abs(rate.measured - rate.model) > 4 * rate.error]
        return sorted(far, key=lambda rate: -abs(rate.measured - rate.model))


def conclude(plan: Plan, certificate: Certificate, usage: Usage, run: Circumstances) -> Result:
    verdict, guarantee = certificate.verdict(), plan.job.guarantee
    tally, gamma, flips, history, brackets = certificate.evidence()
    accepted, redone = verdict.ending is Ending.ACCEPTED, tally.voided + usage.interrupted_rounds
    return Result(
        accepted=accepted,
        verified=plan.verified,
        estimate=verdict.estimate if accepted and not verdict.values else None,
        radius=verdict.radius,
        epsilon=guarantee.epsilon,
        delta=min(1.0, run.tries * guarantee.delta),
        gamma=gamma,
        protocol=guarantee.protocol,
        certificate=plan.certificate,
        rounds=tally.rounds,
        test_rounds=tally.tests,
        redone_rounds=redone,
        redone_qubits=usage.redone_qubits,
        failed_traps=tally.failed,
        test_statistic=verdict.statistic,
        seeded=run.seeded,
        mock_device=usage.mock_device,
        multi_photon_share=usage.multi_photon_share,
        seconds=usage.seconds,
        link={"device": asdict(usage.device), "server": asdict(usage.server)},
        flips=flips,
        history=history,
        interval=None if verdict.values else verdict.interval,
        values=verdict.values if accepted else tuple(replace(value, estimate=None) for value in verdict.values),
        ending=verdict.ending.value,
        reachable_radius=verdict.reachable,
        slots=tally.rounds + redone,
        pulses=tally.pulses,
        assumes=tuple(assumptions(certificate, plan.job.pulses, run)),
        warnings=tuple(warnings_for(plan.job.pulses, usage, tally.pulses, run)),
        secure=plan.verified and not broken_certificate(plan.job.pulses, usage),
        brackets=brackets,
    )
