"""What a result rests on that no test can check, and where that is known to be untrue."""

from __future__ import annotations

from dataclasses import dataclass

from .._certificates.interface import Certificate
from .._job.source import Source
from .._rounds.usage import Usage


@dataclass(frozen=True)
class Circumstances:
    """What a run's folder and lab tell of it, beside its rounds."""

    seeded: bool
    raw_entropy: bool
    tries: int  # verdicts that have been drawn from these rounds, this one included


def assumptions(certificate: Certificate, source: Source, run: Circumstances) -> list[str]:
    pulses = "Every pulse holds one photon at most."
    if source.multi_photon:
        laser = "" if source.mean_photons is None else ", as from a laser whose phase is random from pulse to pulse"
        pulses = f"A pulse holds several photons with probability {source.multi_photon:.3g} at most{laser}."
    secrets = "The server cannot predict ChaCha20"
    if run.seeded:
        secrets = "The server does not use the seed, from which every secret follows"
    elif run.raw_entropy:
        secrets = "The entropy source is truly random, or else the server cannot predict ChaCha20"
    return [
        pulses,
        "A pulse's brightness, timing, spectrum and errors do not depend on the secret state that it carries.",
        f"{secrets}, and cannot see into this computer, the device or the cable between them.",
        *filter(None, [certificate.rests_on]),
    ]


def broken_certificate(source: Source, usage: Usage) -> str:
    """Why the certificate does not hold against a dishonest server; empty if nothing says so."""
    if usage.simulated_multi_photon > source.multi_photon * 1.001 + 1e-15:
        seen = (
            f"a pulse of the simulated source holds several photons with probability {usage.simulated_multi_photon:.3g}"
        )
    elif usage.multi_photon_share and not source.multi_photon:
        seen = "the server says that some pulses hold several photons"
    else:
        return ""
    declared = "declares less" if source.multi_photon else "declares none"
    return f"The certificate does not hold against a dishonest server: {seen}, and the job's [source] {declared}."


def warnings_for(source: Source, usage: Usage, pulses: int, run: Circumstances) -> list[str]:
    lines = [broken_certificate(source, usage)]
    if (spare := max(source.multi_photon, usage.simulated_multi_photon) * pulses) >= 1:
        lines.append(
            f"Treat the angles as disclosed: up to about {spare:,.0f} of the {pulses:,} pulses held a spare photon, "
            "and all rounds share their angles."
        )
    if run.tries > 1:
        lines.append(
            f"This is try {run.tries} at δ, which is multiplied to match: an earlier verdict on this run could not be "
            "saved, and its last rounds were run again."
        )
    return list(filter(None, lines))
