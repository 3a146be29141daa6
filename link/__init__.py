"""Messages, framing and transports, the base classes of a lab's devices, and the public graph and model."""

from ._device.analyser import Analyser
from ._device.bell import bell_rotation
from ._device.device import Device
from ._errors import InputError, LinkError, VbpecError
from ._public.graph import Graph
from ._public.noise import NoiseModel
from ._tags.coincidences import all_coincidences, first_coincidence
from ._wire.planes import pack_planes, unpack_numbers, unpack_planes

__all__ = [
    "Analyser",
    "Device",
    "Graph",
    "InputError",
    "LinkError",
    "NoiseModel",
    "VbpecError",
    "all_coincidences",
    "bell_rotation",
    "first_coincidence",
    "pack_planes",
    "unpack_numbers",
    "unpack_planes",
]
