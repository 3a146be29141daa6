"""What an Estimator and its copies have spent between them."""

from __future__ import annotations

import threading
from dataclasses import dataclass

_lock = threading.Lock()  # outside the account, so that an account can be pickled


@dataclass
class Account:
    delta: float = 0.0
    rounds: int = 0
    pubs: int = 0

    def add(self, *, delta: float = 0.0, rounds: int = 0) -> None:
        with _lock:
            self.delta += delta
            self.rounds += rounds

    def number_a_pub(self) -> int:
        """No two PUBs get the same number, and so no two get the same secrets from one seed."""
        with _lock:
            self.pubs += 1
            return self.pubs
