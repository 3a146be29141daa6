"""The `[simulator]` table, and the machine that it describes."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import cast

import numpy as np

from ...link._errors import InputError
from ...link._limits import MAX_BATCH_ROUNDS, MAX_VERTICES
from ...link._public.graph import Graph
from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel, read_noise
from ...link._public.stages import require_memory
from ...link._settings import Settings, printable
from ...link._users_code import from_folder
from ...link._warnings import warn
from ...link._wire.messages import Statement
from .._attacks.attack import Attack
from .._attacks.built_in import BuiltIn as OurAttack
from .._attacks.cheat import Cheat
from .._attacks.drift import DriftingFlips, highest_rate, read_drift
from .._attacks.kinds import built_in_attack
from .._attacks.moves import Moves
from .._attacks.users_attack import load_attack, users_attack
from .._attacks.wrapper import Flipping
from .._backends.backend import Backend, Setup
from .._backends.fixed_angles import FixedAngles, Retouched
from .._backends.measured.beam import Beam, Blank
from .._backends.measured.from_table import TabledLight
from .._backends.measured.light import GraphLight
from .._backends.passive import PassiveBackend
from .._backends.random_planes import FlipSource, Noise
from .._backends.register import FOCK_WIDTH, MAX_WIDTH, require_width
from .._backends.simulated import SimulatedBackend
from .._optics.closed_forms import PulseOdds, dot_pulse_odds, pulse_odds
from .._optics.heralds import Programme
from .._optics.linear.validity import require_valid
from .._optics.settings import Optics, read_optics
from .._source.fibre import Fibre
from .attack_rules import Attacker, refusals
from .catalogue import BUILT_IN, DUAL_RAIL, NAMES, TABLED, BuiltIn, Machine, load_built_in, load_foreign, usual_client
from .outlook import Outlook, measured_outlook, outlook_of, steered_outlook

OWN_CODE = "importing and running the job's own"  # how the warning starts

_KEYS = (
    "backend", "client", "passive", "capacity", "memory", "shots_per_setting", "noise", "drift", "optics", "attack",
    "options",
)  # fmt: skip
_UNREAD_BY_SOURCE = {"ideal": ("mean_photons", "herald_efficiency"), "weak_coherent": ("herald_efficiency",)}


class Simulator:
    """A `[simulator]` table, checked. It builds a machine for each job that a client opens.

    A `machine` that is given as a class takes the place of the table's `backend`.

    Attributes:
        backend_name: A built-in back end's name, or else FILE.py:NAME or MODULE:NAME.
        client: "prepares", "measures" or "steers", as far as the table says.
        measures: Whether its client measures, so that it sends graph states.
        passive: Whether it has no quantum memory, as far as the table says.
        users_attack: The FILE.py:NAME or MODULE:NAME of its attack, if that is a user's own. Only `load` imports it.
        capacity: The most rounds in a batch.
        memory: The qubits that it holds for each round, as far as the table says; None for any graph.
        shots_per_setting: If its source simply shines, what its client's analyser pays for a setting; else None.
    """

    def __init__(
        self, table: Mapping[str, object], file: str = "", seed: int | str | None = None, machine: Machine | None = None
    ) -> None:
        self._settings = settings = Settings(table, file, "simulator")
        settings.allow(*_KEYS)
        name = f"{machine.__module__}:{machine.__name__}" if machine else settings.text("backend", "qubit").strip()
        name = name if ":" in name else settings.choice("backend", NAMES, "qubit")
        self.backend_name = from_folder(name, Path(file).parent)
        self._loaded: Machine | type[GraphLight] | None = machine
        self.client = settings.choice("client", BUILT_IN, usual_client(name))
        self.measures = self.client == "measures"
        self.passive = settings.flag("passive", default=self.backend_name == "linear" and not self.measures)
        self.memory = settings.integer("memory", None, 1, MAX_VERTICES) if "memory" in settings else None
        shines = "shots_per_setting" in settings
        self.shots_per_setting = settings.integer("shots_per_setting", None, 1, 10**9) if shines else None
        self._require_served_client()
        self.capacity = settings.integer("capacity", MAX_BATCH_ROUNDS, 1, MAX_BATCH_ROUNDS)
        self._optics = read_optics(settings.table("optics"))
        if self.client == "steers" and len(set(self._optics.transmission)) > 1:
            settings.fail("optics.transmission", 'must be one number where client = "steers"')
        self._drift = read_drift(settings.table("drift")) if "drift" in settings else None
        self._attack_table = settings.table("attack")
        kind = self._attack_table.text("kind", "").strip()
        self.users_attack = from_folder(kind, Path(file).parent) if ":" in kind else None
        self._users_attack_class: type[Attack] | None = None
        self._options = settings.table("options").values
        self._noise_read: dict[int, NoiseModel] = {}  # by the vertices of the last graph
        entropy = None if seed is None else int.from_bytes(hashlib.sha256(f"vbpec server {seed}".encode()).digest())
        self._seeds = np.random.SeedSequence(entropy)

    def _require_served_client(self) -> None:
        name, served, fail = self.backend_name, BUILT_IN[self.client], self._settings.fail
        if self.measures and name not in served:
            others = ", ".join(f"`{other}`" for other in served)
            advice = ". A real source of graph states needs no server: run your Analyser alone" if self.foreign else ""
            fail("client", f'cannot be "measures" on back end `{name}`; only {others} send graph states{advice}')
        if not self.foreign and name not in served:
            clients = " or ".join(f'"{client}"' for client, names in BUILT_IN.items() if name in names)
            fail("client", f"must be {clients} on back end `{name}`")
        if self.client != "prepares" and self.passive:
            fail("passive", f'is for a client that prepares; leave it out where client = "{self.client}"')
        if self.memory and (self.measures or self.passive):
            fail("memory", "is for a server that holds qubits; leave it out if it is passive, or the client measures")
        if self.shots_per_setting and not self.measures:
            fail("shots_per_setting", 'is for a source of graph states; set client = "measures" too')
        if name == "linear" and not self.measures and not self.passive:
            fail("passive", "cannot be false on back end `linear`, which has no memory")

    @property
    def foreign(self) -> bool:
        """Whether the back end is a user's own. Only `load`, `serves_passively` and `build` import one."""
        return self.backend_name not in NAMES

    @property
    def pulse_odds(self) -> PulseOdds:
        """Of the client's simulated source. Where none is simulated, every pulse is taken for one photon."""
        if self.measures:
            return PulseOdds()
        if self.backend_name == "linear":
            return dot_pulse_odds(self._optics)
        return pulse_odds(self._optics) if self.backend_name in DUAL_RAIL else PulseOdds()

    def check(self, job: PublicJob) -> Cheat:
        """Reads the settings that depend on the graph. It runs no code of a user's attack, and leaves that out."""
        self._require_graph(job.graph)
        attack = OurAttack() if self.users_attack else built_in_attack(self._attack_table, self.measures)
        return self._start(attack, job, np.random.default_rng(0))

    def _cheat(self, job: PublicJob, random: np.random.Generator) -> Cheat:
        """The table's attack, started on a job that a client has opened."""
        if self._users_attack_class:
            return self._start(users_attack(self._users_attack_class, self._attack_table), job, random)
        return self._start(built_in_attack(self._attack_table, self.measures), job, random)

    def _start(self, attack: Attack, job: PublicJob, random: np.random.Generator) -> Cheat:
        is_unknown = self.foreign and not self._loaded
        passive, steered = (True, True) if is_unknown else (self.serves_passively(), self.steers())
        only_detects = issubclass(self._loaded or object, PassiveBackend)
        server = Attacker(self.backend_name, self.measures, passive, steered, only_detects, self._optics.source)
        cheat = Cheat(attack, Moves(self._attack_table, job, self._honest_noise(job), refusals(server), random))
        if self._drift and (peak := (1 + self._drift.swing) * highest_rate(cheat.noise)) > 1 + 1e-12:
            self._settings.fail("drift.swing", f"would raise a probability of flips to {peak:g}, which is above 1")
        return cheat

    def _require_graph(self, graph: Graph) -> None:
        try:
            require_memory(graph, self.memory)
        except InputError as error:
            self._settings.fail("memory", str(error))
        if self.backend_name == "linear":
            try:
                require_valid(graph, self._optics.gate, measures=self.measures)
            except InputError as error:
                self._settings.fail("backend", str(error))
        if self.backend_name == "pairs" and (graph.vertices, len(graph.edges)) not in ((1, 0), (2, 1)):
            cause = f"and this graph has {graph.vertices} vertices" + " and no edge" * (not graph.edges)
            self._settings.fail("backend", f"`pairs` makes only one vertex, or two with an edge, {cause}")

    def require_room(self, graph: Graph) -> None:
        """Refuses a graph that needs more live qubits than the back end holds, without loading that."""
        if not (self.foreign or self.backend_name in TABLED):
            require_width(graph, FOCK_WIDTH if self.backend_name == "fock" else MAX_WIDTH, self.backend_name)

    def outlook(self, job: PublicJob, programme: Programme = ()) -> Outlook:
        """What an honest run should meet. It runs no round, and loads only a back end whose clicks are tabled.

        A client that steers must give its `programme`, which says how long the qubits wait.
        """
        self._require_graph(job.graph)
        found = load_built_in(self.backend_name, self.client, self._settings) if self.backend_name in TABLED else None
        optics, noise = self._read_optics(), self._honest_noise(job)
        if self.measures:
            return measured_outlook(cast(type[TabledLight] | None, found), optics, job.graph, noise)
        if self.client == "steers":
            return steered_outlook(self.backend_name, optics, job.graph, noise, programme)
        return outlook_of(self.backend_name, optics, job, noise, passive=self.passive)

    def _honest_noise(self, job: PublicJob) -> NoiseModel:
        if "noise" in self._settings:
            if (vertices := job.graph.vertices) not in self._noise_read:
                self._noise_read = {vertices: read_noise(self._settings.table("noise"), vertices)}
            return self._noise_read[vertices]
        return job.noise if self.backend_name == "qubit" else NoiseModel()

    def load(self) -> Machine | type[GraphLight]:
        """Imports the back end and the attack, once. A job may come from anyone, so a warning precedes its own code."""
        if self.users_attack and not self._users_attack_class:
            warn(f"{OWN_CODE} attack, {printable(self.users_attack)}")
            self._users_attack_class = load_attack(self.users_attack, self._attack_table)
        if self._loaded:
            return self._loaded
        found: Machine | type[GraphLight]
        if self.foreign:
            warn(f"{OWN_CODE} back end, {printable(self.backend_name)}")
            found = load_foreign(self.backend_name, self._settings)
        else:
            found = load_built_in(self.backend_name, self.client, self._settings)
        if issubclass(found, PassiveBackend):
            if not self._settings.flag("passive", default=True):
                self._settings.fail("passive", f"cannot be false, as {self.backend_name!r} is a PassiveBackend")
        elif self.passive and not issubclass(found, SimulatedBackend):
            self._settings.fail("passive", f"cannot be true, as {self.backend_name!r} is not a PassiveBackend")
        self._warn_of_unused_optics(found)
        self._loaded = found
        return found

    def steers(self) -> bool:
        """Whether its client's analyser prepares the qubits. A foreign back end is imported to find out."""
        return self.client == "steers" or (self.foreign and getattr(self.load(), "steered", None) is True)

    def known_memory(self) -> int | None:
        """Its memory, as far as that is known before a job is opened. A foreign back end is imported to find out."""
        own = getattr(self.load(), "memory", None) if self.foreign else None
        return self._least_memory(own if isinstance(own, Integral) else None)  # an instance may yet name its own

    def _least_memory(self, own: object) -> int | None:
        if own is None:
            return self.memory
        checked = Settings({"memory": own}, self.backend_name).integer("memory", None, 1, 1 << 31)
        return min(checked, self.memory or checked)

    @property
    def analysers_statement(self) -> Statement:
        """What a mock analyser states of itself: the truth."""
        if self.measures:
            return Statement("gated", 0.0, shots_per_setting=self.shots_per_setting or 1)
        return Statement("gated", 0.0, self._optics.detector_mismatch, 0.0)

    def serves_passively(self) -> bool:
        """Whether it has no quantum memory. A foreign back end is imported to find out."""
        return self.passive or (self.foreign and issubclass(self.load(), PassiveBackend))

    def beam(self, job: PublicJob) -> Beam:
        """The graph states that it sends to a client that measures, with their noise and attack."""
        self._require_graph(job.graph)
        light = cast(type[GraphLight], self.load())(self._setup(job))
        blank, cheat = Blank(light.setup), self._cheat(job, light.setup.random)
        return Beam(light, blank, cheat.around(blank), self._noise(light.setup, cheat), cheat.bright)

    def build(self, job: PublicJob, fibre: Fibre) -> Backend | PassiveBackend:
        """The machine that serves a client that prepares or steers, with its noise and attack."""
        made, passive = cast(Machine, self.load()), self.serves_passively()
        self.check(job)
        setup = replace(self._setup(job), _fibre=fibre, passive=passive, outputs=job.outputs, steered=self.steers())
        bare = made(setup)
        try:
            cheat = self._cheat(job, setup.random)
            if isinstance(bare, PassiveBackend):
                return cheat.around_passive(Retouched(bare, lambda inner: self._spoil(inner, cheat)))
            if passive:
                return cheat.around_passive(FixedAngles(self._spoil(bare, cheat)))
            return self._spoil(self._with_memory(bare), cheat)
        except InputError:
            bare.close()
            raise

    def _with_memory(self, machine: Backend) -> Backend:
        """The machine, held to the table's memory. It must be able to serve the job as that was offered."""
        if bool(machine.steered) != machine.setup.steered:
            raise InputError(f"{self.backend_name}: must set `steered` in its class, to suit simulator.client")
        memory = self._least_memory(machine.memory)
        if memory and (memory != machine.memory or type(machine.memory) is not int):
            machine.memory = memory
        require_memory(machine.setup.graph, memory)
        return machine

    def _setup(self, job: PublicJob) -> Setup:
        random = np.random.default_rng(self._seeds.spawn(1)[0])
        optics = self._optics if self.foreign else self._read_optics()
        return Setup(job.graph, job.angle_bits, self._options, random, optics, most_rounds=self.capacity)

    def _spoil(self, machine: Backend, cheat: Cheat) -> Backend:
        """The machine, wrapped in the attack and then in the flips."""
        machine, noise = cheat.around(machine), self._noise(machine.setup, cheat)
        return Flipping(machine, noise) if noise else machine

    def _noise(self, setup: Setup, cheat: Cheat) -> Noise | None:
        if not cheat.noise.entries:
            if self._drift:
                warn("simulator.drift has no effect, as there are no flips: see simulator.noise")
            return None
        flips = FlipSource(cheat.noise, setup.graph.vertices, setup.random)
        return DriftingFlips(flips, self._drift).draw if self._drift else flips.draw_shots

    def _read_optics(self) -> Optics:
        """The optics, with every key that the back end does not read at its default."""
        read = () if self.foreign else BUILT_IN[self.client][self.backend_name].optics
        return Optics(**{key: getattr(self._optics, key) for key in read})

    def _warn_of_unused_optics(self, loaded: type) -> None:
        is_steered = issubclass(loaded, SimulatedBackend) and (loaded.steered or self.client == "steers")
        read = BUILT_IN["steers"]["qubit"].optics if is_steered else ()  # by the link that every such back end has
        for key, used in vars(self._read_optics()).items():
            if getattr(self._optics, key) != used and key not in read:
                other = key in BUILT_IN["measures"].get(self.backend_name, BuiltIn("")).optics
                where = f"back end `{self.backend_name}`" + ' unless client = "measures"' * other
                warn(f"simulator.optics.{key} has no effect on {where}")
        source = self._optics.source
        for key in _UNREAD_BY_SOURCE.get(source, ()) if self.backend_name in DUAL_RAIL else ():
            if getattr(self._optics, key) != getattr(Optics, key):
                warn(f'simulator.optics.{key} has no effect with source = "{source}"')
