"""The untrusted side: the server, its back ends and attacks, and the mock device that feeds them."""

from ._attacks.attack import Attack
from ._backends.backend import Backend, Setup
from ._backends.passive import PassiveBackend
from ._backends.simulated import SimulatedBackend
from ._backends.time_tags import surviving_slots

__all__ = ["Attack", "Backend", "PassiveBackend", "Setup", "SimulatedBackend", "surviving_slots"]
