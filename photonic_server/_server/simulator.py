"""The `[simulator]` table, and the machine that it describes."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...link._errors import InputError
from ...link._limits import MAX_BATCH_ROUNDS
from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel, read_noise
from ...link._settings import Settings
from .._attacks.attack import Attack
from .._attacks.drift import DriftingFlips, highest_rate, read_drift
from .._attacks.kinds import read_attack
from .._attacks.wrapper import Flipping
from .._backends.backend import Backend, Setup
from .._backends.fixed_angles import FixedAngles, Retouched
from .._backends.passive import PassiveBackend
from .._backends.random_planes import FlipSource
from .._backends.simulated import SimulatedBackend
from .._optics.closed_forms import PulseOdds, dot_pulse_odds, pulse_odds
from .._optics.linear.validity import require_valid
from .._optics.settings import Optics, read_optics
from .._source.fibre import Fibre
from .catalogue import BUILT_IN, DUAL_RAIL, Machine, load_backend
from .outlook import Outlook, outlook_of

_UNREAD_BY_SOURCE = {"ideal": ("mean_photons", "herald_efficiency"), "weak_coherent": ("herald_efficiency",)}


class Simulator:
    def __init__(self, table: Mapping[str, object], file: str = "", seed: int | str | None = None) -> None:
        self._settings = settings = Settings(table, file, "simulator")
        settings.allow("backend", "passive", "capacity", "noise", "drift", "optics", "attack", "options")
        name = settings.text("backend", "qubit")
        self.backend_name = name.strip() if ":" in name else settings.choice("backend", BUILT_IN, "qubit")
        self.passive = settings.flag("passive", self.backend_name == "linear")  # as far as the table says
        if self.backend_name == "linear" and not self.passive:
            settings.fail("passive", "cannot be false on back end `linear`, which has no memory")
        self.capacity = settings.integer("capacity", MAX_BATCH_ROUNDS, 1, MAX_BATCH_ROUNDS)
        self._optics = read_optics(settings.table("optics"))
        self._drift = read_drift(settings.table("drift")) if "drift" in settings else None
        self._options = settings.table("options").values
        entropy = None if seed is None else int.from_bytes(hashlib.sha256(f"vbpec server {seed}".encode()).digest())
        self._seeds = np.random.SeedSequence(entropy)

    @property
    def foreign(self) -> bool:
        """Whether the back end is a `module:Class`. Only `load`, `serves_passively` and `build` import one."""
        return self.backend_name not in BUILT_IN

    @property
    def pulse_odds(self) -> PulseOdds:
        """Of the simulated source. A back end that simulates none takes every pulse for one photon."""
        if self.backend_name == "linear":
            return dot_pulse_odds(self._optics)
        return pulse_odds(self._optics) if self.backend_name in DUAL_RAIL else PulseOdds()

    def check(self, job: PublicJob) -> Attack:
        """Reads the settings that depend on the graph."""
        if self.backend_name == "linear":
            try:
                require_valid(job.graph, self._optics.gate)
            except InputError as error:
                self._settings.fail("backend", str(error))
        settings = self._settings.table("attack")
        attack = read_attack(settings, job, self._honest_noise(job))
        weak_pulses = self.backend_name in DUAL_RAIL and self._optics.source == "weak_coherent"
        if attack.needs_weak_pulses and not weak_pulses:
            settings.fail("kind", 'needs back end `photonic` or `fock`, with optics.source = "weak_coherent"')
        if attack.wrap_passive and not self.passive and not self.foreign:
            settings.fail("kind", "is an attack by a passive server; set simulator.passive = true")
        if self._drift and (peak := (1 + self._drift.swing) * highest_rate(attack.noise)) > 1 + 1e-12:
            self._settings.fail("drift.swing", f"would raise a probability of flips to {peak:g}, which is above 1")
        return attack

    def outlook(self, job: PublicJob) -> Outlook:
        """It runs no round. Only back end `linear` loads anything for it."""
        if self.backend_name == "linear":
            load_backend("linear", self._settings)
        return outlook_of(self.backend_name, self._optics, job, self._honest_noise(job), self.passive)

    def _honest_noise(self, job: PublicJob) -> NoiseModel:
        if "noise" in self._settings:
            return read_noise(self._settings.table("noise"), job.graph.vertices)
        return job.noise if self.backend_name == "qubit" else NoiseModel()

    def load(self) -> Machine:
        """Imports the back end, and all that it needs."""
        found = load_backend(self.backend_name, self._settings)
        if issubclass(found, PassiveBackend):
            if not self._settings.flag("passive", True):
                self._settings.fail("passive", f"cannot be false, as {self.backend_name!r} is a PassiveBackend")
        elif self.passive and not issubclass(found, SimulatedBackend):
            self._settings.fail("passive", f"cannot be true, as {self.backend_name!r} is not a PassiveBackend")
        self._warn_of_unused_optics()
        return found

    def serves_passively(self) -> bool:
        return self.passive or (self.foreign and issubclass(self.load(), PassiveBackend))

    def build(self, job: PublicJob, fibre: Fibre) -> Backend | PassiveBackend:
        attack, passive = self.check(job), self.serves_passively()
        if attack.wrap_passive and not passive:
            self._settings.fail("attack.kind", f"is an attack by a passive server, which {self.backend_name!r} is not")
        random = np.random.default_rng(self._seeds.spawn(1)[0])
        setup = Setup(job.graph, job.angle_bits, self._options, random, self._optics, fibre)
        bare = self.load()(replace(setup, most_rounds=self.capacity, passive=passive, outputs=job.outputs))
        machine: PassiveBackend
        if isinstance(bare, PassiveBackend):
            machine = Retouched(bare, lambda inner: self._spoil(inner, attack))
        elif passive:
            machine = FixedAngles(self._spoil(bare, attack))
        else:
            return self._spoil(bare, attack)
        return attack.wrap_passive(machine) if attack.wrap_passive else machine

    def _spoil(self, machine: Backend, attack: Attack) -> Backend:
        machine = attack.wrap(machine)
        if not attack.noise.entries:
            if self._drift:
                warnings.warn("simulator.drift has no effect, as there are no flips: see simulator.noise", stacklevel=1)
            return machine
        flips = FlipSource(attack.noise, machine.setup.graph.vertices, machine.setup.random)
        return Flipping(machine, DriftingFlips(flips, self._drift).draw if self._drift else flips.draw)

    def _warn_of_unused_optics(self) -> None:
        read = () if self.foreign else BUILT_IN[self.backend_name].optics
        for key, usual in vars(Optics()).items():
            if getattr(self._optics, key) != usual and key not in read:
                warnings.warn(f"simulator.optics.{key} has no effect on back end `{self.backend_name}`", stacklevel=1)
        source = self._optics.source
        for key in _UNREAD_BY_SOURCE.get(source, ()) if self.backend_name in DUAL_RAIL else ():
            if getattr(self._optics, key) != getattr(Optics, key):
                warnings.warn(f'simulator.optics.{key} has no effect with source = "{source}"', stacklevel=1)
