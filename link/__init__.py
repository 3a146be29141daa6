"""Messages, framing and transports, and what both ends know: the graph and the noise model."""

from ._errors import InputError, LinkError, VbpecError
from ._graph import Graph
from ._noise import NoiseModel
from ._planes import pack_planes, unpack_numbers, unpack_planes

__all__ = [
    "Graph",
    "InputError",
    "LinkError",
    "NoiseModel",
    "VbpecError",
    "pack_planes",
    "unpack_numbers",
    "unpack_planes",
]
