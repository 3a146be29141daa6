"""The untrusted side: the server, its back ends and attacks, and the mock device that feeds them."""

from ._backend import Backend, Setup
from ._simulated import SimulatedBackend

__all__ = ["Backend", "Setup", "SimulatedBackend"]
