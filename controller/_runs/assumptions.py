"""What a result rests on that no test can check."""

from __future__ import annotations

from dataclasses import dataclass

from .._certificates.interface import Certificate
from .._job.source import Source

_ANALYSER = (
    "The chance of some click, and the analyser's errors, do not depend on the basis. A vertex's two detectors are "
    "about equally efficient, for every time, wavelength and direction in which light can reach them.",
    "No light returns from the analyser to the server, and the detectors cannot be blinded.",
    "No light is timed against the detectors' dead time: the hardware gates them, or switches both off after a click.",
)
_ONE_CHIP = (
    "The machine's owner does not read the circuits and cheat. Nothing is hidden from them.",
    "The noise in making the graph state, whatever it is, does not depend on the bases that follow.",
    "The last one-qubit gates and the read-out act as some noise that does not depend on the bases, followed by "
    "perfect ones. Independent read-out errors do, and correlated ones do not.",
)
_NO_DOUBLE_CLICKS = "The analyser has no double clicks, as it says: it reads one qubit for each vertex."


@dataclass(frozen=True)
class Circumstances:
    """What a run's folder and lab tell of it, beside its rounds."""

    seeded: bool
    raw_entropy: bool
    tries: int  # verdicts that have been drawn from these rounds, this one included


def assumptions(certificate: Certificate, run: Circumstances) -> list[str]:
    """Each assumption of a run, as a plain sentence."""
    if not certificate.goal.job.pattern.weight:
        return ["Nothing of the device or the server, as the value is known with no rounds."]
    measuring, source = certificate.goal.measuring, certificate.goal.job.pulses
    if measuring is None:
        sentences = [*_of_source(source), _of_secrets(run)]
    elif measuring.on_one_chip:
        sentences = [*_ONE_CHIP]
    else:
        sentences = [*_ANALYSER, _of_secrets(run)]
    if measuring and not measuring.has_double_clicks:
        sentences.append(_NO_DOUBLE_CLICKS)
    return [*sentences, *filter(None, [certificate.rests_on])]


def _of_source(source: Source) -> list[str]:
    pulses = "Every pulse holds one photon at most."
    if source.multi_photon:
        laser = "" if source.mean_photons is None else ", as from a laser whose phase is random from pulse to pulse"
        pulses = f"A pulse holds several photons with probability {source.multi_photon:.3g} at most{laser}."
    return [
        pulses,
        "A pulse's brightness, timing, spectrum and errors do not depend on the secret state that it carries.",
    ]


def _of_secrets(run: Circumstances) -> str:
    secrets = "The server cannot predict ChaCha20"
    if run.seeded:
        secrets = "The server does not use the seed, from which every secret follows"
    elif run.raw_entropy:
        secrets = "The entropy source is truly random, or else the server cannot predict ChaCha20"
    return f"{secrets}, and cannot see into this computer, the device or the cable between them."
