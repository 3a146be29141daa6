"""A job's `[source]` table: what a client that prepares knows of its own pulses."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...link._public.light import laser_several
from ...link._settings import Settings

_FAINTEST = 1e-12  # mean photons; with fewer, no run would ever finish
MOST_G2 = 10  # far above thermal light's 2


@dataclass(frozen=True)
class Source:
    """How often a pulse leaves the client with several photons, and what that follows from.

    Attributes:
        multi_photon: p₂, a bound on that probability.
        mean_photons: Of a phase-randomised laser's pulse, if p₂ follows from that.
        g2: g⁽²⁾(0), if p₂ follows from that and the brightness.
        brightness: With `g2`, the mean photons of a pulse as it leaves the client.
        brightness_spread: The share by which a pulse's brightness varies between the secret states; None if unknown.
        is_stated: Whether the job says how often a pulse holds several photons, even if that is never.
    """

    multi_photon: float = 0.0
    mean_photons: float | None = None
    g2: float | None = None
    brightness: float | None = None
    brightness_spread: float | None = None
    is_stated: bool = False

    @property
    def charged(self) -> float:
        """The chance that a pulse gives its state away: by a spare photon, or by arriving more often than others."""
        most_filled = min(1.0, self.brightness) if self.brightness else self.filled
        return min(1.0, self.multi_photon + (self.brightness_spread or 0.0) * most_filled)

    @property
    def stated_filled(self) -> float | None:
        """The share of pulses that hold any photon; None if the table does not tell."""
        if self.brightness is not None:
            return min(1.0, max(self.brightness - self.multi_photon, self.brightness / 2))
        return None if self.mean_photons is None else -math.expm1(-self.mean_photons)

    @property
    def filled(self) -> float:
        """The same, or 1 if the table does not tell."""
        return self.stated_filled or 1.0

    @property
    def least_filled(self) -> float:
        """The same, if a source that is given by p₂ alone is a laser."""
        return min(self.filled, math.sqrt(self.multi_photon) or 1.0)

    def as_table(self) -> dict[str, float]:
        """The table that it was read from."""
        spread = {} if self.brightness_spread is None else {"brightness_spread": self.brightness_spread}
        if self.g2 is not None and self.brightness is not None:
            return {"g2": self.g2, "brightness": self.brightness} | spread
        if self.mean_photons is not None:
            return {"mean_photons": self.mean_photons} | spread
        return ({"multi_photon": self.multi_photon} if self.multi_photon or self.is_stated else {}) | spread


def laser(mean_photons: float) -> Source:
    """A phase-randomised laser with this mean number of photons a pulse."""
    return Source(laser_several(mean_photons), mean_photons)


def emitter(g2: float, brightness: float) -> Source:
    """Any source with this g⁽²⁾(0) and mean photon number n̄. As ⟨n(n − 1)⟩ = g2·n̄², p₂ is at most half of that."""
    return Source(min(1.0, g2 * brightness**2 / 2), g2=g2, brightness=brightness)


def read_source(settings: Settings) -> Source:
    """The source in a `[source]` table, which may describe it in one of three ways."""
    settings.allow("multi_photon", "mean_photons", "g2", "brightness", "brightness_spread")
    ways = [key for key in ("multi_photon", "mean_photons", "g2") if key in settings]
    if len(ways) > 1:
        settings.fail(ways[1], f"stands in place of {ways[0]}; give one of them")
    if "g2" in settings and "brightness" not in settings:
        settings.fail("g2", "needs `brightness` beside it: the mean photons of a pulse as it leaves the client")
    if "brightness" in settings and "g2" not in settings:
        settings.fail("brightness", "needs `g2` beside it; for a laser, give mean_photons alone")
    spread = settings.number("brightness_spread", None, 0, 1) if "brightness_spread" in settings else None
    return replace(_read_photons(settings), brightness_spread=spread, is_stated=bool(ways))


def _read_photons(settings: Settings) -> Source:
    if "g2" in settings:
        return emitter(settings.number("g2", None, 0, MOST_G2), _mean_photons(settings, "brightness", may_be_0=False))
    if "mean_photons" in settings:
        mean = _mean_photons(settings, "mean_photons", may_be_0=True)
        return laser(mean) if mean else Source()
    return Source(settings.number("multi_photon", 0.0, 0, 1))


def _mean_photons(settings: Settings, key: str, *, may_be_0: bool) -> float:
    mean = settings.number(key, None, 0, 10)
    if mean < _FAINTEST and (mean or not may_be_0):
        settings.fail(key, "is so faint that no run would ever finish")
    return mean
