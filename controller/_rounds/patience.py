"""How much loss the client bears before it gives up on a server, and how large a batch that loss calls for."""

from __future__ import annotations

import math

from ...link._errors import LinkError
from ...link._wire.messages import Odds

GRACE = 10  # rounds or qubits' worth of tries allowed before any has succeeded

# Declared loss raises the limits, but only this far, so that a hostile server's word cannot hold the client for ever.
# Each try for a qubit is a round trip, while the tries for rounds go side by side.
_LEAST_BELIEVED = Odds(survival=1e-7, arrival=1e-5)
_ROUND_MARGIN, _QUBIT_MARGIN = 10, 2  # how much worse than declared the optics may turn out
_ENDLESS_REDOS = "asks for redos without end: it {}. Check the loss and the gates' success rate"


class Patience:
    """Counts the rounds begun and kept, and says when so many are lost that the run should end."""

    def __init__(self, max_redo: int) -> None:
        self.round_tries = self.qubit_tries = self._max_redo = max_redo  # allowed for each, on average
        self.loses_pulses = False
        self._survival = 1.0
        self._doubted = 0.0
        self._debt = self._begun = self._kept = 0

    def expect(self, odds: Odds) -> None:
        """Takes the loss that the job or the server declares."""
        survival, arrival = odds
        if survival >= _LEAST_BELIEVED.survival:
            self._survival = min(self._survival, survival)
            if survival < 1:
                self.round_tries = max(self.round_tries, math.ceil(_ROUND_MARGIN / survival))
        if _LEAST_BELIEVED.arrival <= arrival < 1:
            self.loses_pulses = True
            self.qubit_tries = max(self.qubit_tries, math.ceil(_QUBIT_MARGIN / arrival))
        for share, least in zip(odds, _LEAST_BELIEVED, strict=True):
            if 0 < share < least:
                self._doubted = share

    @property
    def rounds_are_rare(self) -> bool:
        """Whether the declared loss is well past what the user's own limit would have borne."""
        return self._survival * self._max_redo < 0.5

    def rounds_to_begin(self, wanted: int) -> int:
        """Enough that `wanted` will probably survive, going by the declared loss and then by the loss seen."""
        tries = (self._begun + 1 / self._survival) / (self._kept + 1)
        return math.ceil(tries * (wanted + 2 * math.sqrt(wanted)))

    def take(self, begun: int, kept: int) -> bool:
        """Notes a finished batch, and says whether to go on."""
        self._begun += begun
        self._kept += kept
        # Each round kept earns tries, but none can be saved up.
        self._debt = max(0, self._debt + begun - kept * self.round_tries)
        return self._debt <= GRACE * self.round_tries + begun

    def endless_rounds(self) -> LinkError:
        what = f"voided {self._begun - self._kept:,} rounds while {self._kept:,} were counted"
        return self._endless(_ENDLESS_REDOS.format(what), self.round_tries)

    def endless_qubits(self, passes: int) -> LinkError:
        what = f"asked for the qubits of one batch {passes:,} times"
        return self._endless(_ENDLESS_REDOS.format(what), self.qubit_tries)

    def endless_slots(self) -> LinkError:
        what = f"keeps too few slots: {self._kept:,} of {self._begun:,}"
        return self._endless(f"{what}. Check the loss, the detectors, and the bench's clock", self.round_tries)

    def endless_waits(self) -> LinkError:
        what = f"saw a click on every vertex in only {self._kept:,} of {self._begun:,} rounds"
        return self._endless(f"{what}. Check the light and the detectors, wait longer", self.round_tries, "analyser")

    def _endless(self, what: str, tries: int, who: str = "server") -> LinkError:
        doubt = f". A declared share of {self._doubted:.2g} is too small to raise that limit" if self._doubted else ""
        return LinkError(f"the {who} {what}, or allow more than {tries:,} tries with --max-redo{doubt}")
