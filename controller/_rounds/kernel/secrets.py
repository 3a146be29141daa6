"""Where a run's secret bits come from."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable

from ....cext._client import ffi, lib
from ....cext._memory import Pointer
from ....link._errors import InputError, LinkError
from .entropy_health import HealthTests

Entropy = Callable[[int], bytes]  # returns exactly that many uniformly random bytes, never the same ones


class Secrets:
    """ChaCha20 under `key`, or under a key from the operating system, with any raw bytes from `entropy` XORed in."""

    def __init__(self, key: bytes | None = None, entropy: Entropy | None = None) -> None:
        self.seeded = key is not None
        self.raw_entropy = entropy is not None
        self._key = key
        self._entropy = entropy
        self._health = HealthTests()
        self._handle = ffi.new_handle(self)
        self._failure: BaseException | None = None

    def attach(self, source: Pointer) -> None:
        """Sets up a secret_source."""
        lib.secret_from_key(source, self._key or os.urandom(32))
        if self._entropy:
            lib.secret_mix_in(source, lib.read_entropy, self._handle)

    def check(self, failed: bool) -> None:
        """Raises if the entropy source has failed, before anything drawn since is sent."""
        if isinstance(self._failure, Exception | SystemExit):
            raise LinkError(f"the entropy source failed: {self._failure}")
        if self._failure:
            raise self._failure
        if failed:
            raise LinkError("the entropy source was interrupted")

    def _fill(self, out: Pointer, size: int) -> bool:
        try:
            data = self._entropy(size) if self._entropy else b""
            if len(data) != size:
                raise EOFError(f"it gave {len(data)} bytes where {size} were asked for")
            self._health.check(bytes(data))
            ffi.memmove(out, data, size)
        except BaseException as error:  # nothing can be raised through C, Ctrl-C included
            self._failure = error
        return self._failure is None


def choose_secrets(seed: int | None, entropy: Entropy | None, attempt: int | str = 0) -> Secrets:
    """Each attempt has its own key, so that even a seeded run repeats no pad when it is resumed."""
    if seed is None:
        return Secrets(entropy=entropy)
    if entropy:
        raise InputError("a seed and an entropy source exclude each other")
    return Secrets(hashlib.sha256(f"vbpec client {seed} {attempt}".encode()).digest())


def _read_entropy(context: Pointer, out: Pointer, size: int) -> int:
    return int(ffi.from_handle(context)._fill(out, size))


ffi.def_extern("read_entropy")(_read_entropy)
