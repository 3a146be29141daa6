"""A job's `[guarantee]` table."""

from __future__ import annotations

from dataclasses import dataclass

from ...link._settings import Settings

PROTOCOLS = ("vbpec", "vboe", "ubpec", "uboe", "rvbqc", "pea")
CERTIFICATES = ("tight", "paper", "adaptive")
PROMISES = ("secure", "blind")


@dataclass(frozen=True)
class Guarantee:
    """What a job asks to be promised, and by which rule. docs/reference/jobs.md describes each key."""

    protocol: str = "vbpec"
    certificate: str = "adaptive"
    epsilon: float = 0.1
    delta: float = 1e-6
    mismatch: float = 0.0
    inherent_error: float = 1 / 3  # rvbqc: how often one ideal round may decide wrongly
    extrapolation_order: int = 2  # pea
    max_rounds: int | None = None  # adaptive
    waive: tuple[str, ...] = ()  # the promises that a run on a real lab may go without
    max_heralds: float = 2.0  # steered rounds: for each qubit of a counted round


def guarantee_table(guarantee: Guarantee) -> dict[str, object]:
    """The guarantee as a job's table. A sweep's seeds follow from it, so a newer key is there only if it is set."""
    unset = {"max_rounds": None, "waive": (), "max_heralds": Guarantee.max_heralds}
    return {key: value for key, value in vars(guarantee).items() if (key, value) not in unset.items()}


def changed(guarantee: Guarantee, **keys: object) -> Guarantee:
    """The guarantee with these keys in place of its own, but for any that are None. They are checked as in a file."""
    return read_guarantee(Settings(guarantee_table(guarantee) | {k: v for k, v in keys.items() if v is not None}))


def read_guarantee(settings: Settings, calibrated_mismatch: float = 0.0) -> Guarantee:
    """The guarantee in a table. Its `mismatch` is by default that of the job's calibration."""
    usual = Guarantee()
    settings.allow(*vars(usual))
    guarantee = Guarantee(
        settings.choice("protocol", PROTOCOLS, usual.protocol),
        settings.choice("certificate", CERTIFICATES, usual.certificate),
        settings.number("epsilon", usual.epsilon, 0, 1e100),
        settings.number("delta", usual.delta, 0, 1),
        settings.number("mismatch", calibrated_mismatch, 0, 2),
        settings.number("inherent_error", usual.inherent_error, 0, 0.499),
        settings.integer("extrapolation_order", usual.extrapolation_order, 1, 6),
        settings.integer("max_rounds", None, 1, 10**15) if "max_rounds" in settings else None,
        _read_waive(settings),
        settings.number("max_heralds", usual.max_heralds, 1, 1e12),
    )
    if not guarantee.epsilon:
        settings.fail("epsilon", "must be above 0: no number of rounds gives an exact value")
    if not 1e-300 <= guarantee.delta < 1:
        settings.fail("delta", f"must be above 0 and below 1, not {guarantee.delta:g}")
    return guarantee


def _read_waive(settings: Settings) -> tuple[str, ...]:
    listed = (Settings({"waive": item}, settings.file, settings.place) for item in settings.items("waive", ()))
    waived = {item.choice("waive", PROMISES) for item in listed}
    return tuple(name for name in PROMISES if name in waived)
