"""A server that sends graph states: its messages, its refusals, and its fibre port."""

import gc
import re
from contextlib import ExitStack, closing
from types import FunctionType, ModuleType

import numpy as np
import pytest
from support.beams import MEASURES, Z0, analyse, beam_of, patterns_of, public
from support.jobs import ROOT

from vbpec import InputError, LinkError
from vbpec.link._errors import SessionLostError
from vbpec.link._public.job import PublicJob, to_expect, to_open, to_open_passive, to_start
from vbpec.link._transports.in_process import InProcess
from vbpec.link._wire.host import Link
from vbpec.link._wire.messages import Hello, Listening, Offer, Ready, Role, Stop
from vbpec.photonic_server._attacks import kinds
from vbpec.photonic_server._attacks.built_in import BuiltIn
from vbpec.photonic_server._backends.measured.light import GraphLight
from vbpec.photonic_server._server.ports import listen_on_fibre
from vbpec.photonic_server._server.remote_mock import RemoteMock
from vbpec.photonic_server._server.server import Server
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre

JOB = public([(0, 1)])
TRAP = np.repeat([[0], [Z0]], 100, 1)
HELLO = Hello(seeded=False, token=b"")


def passes(reply):
    return np.equal(*patterns_of(reply, TRAP)).all()


def linked(server):
    link = Link(Role.SERVER, lambda: InProcess(server), 1)
    return link, link.open()


def test_it_shines_from_start_to_stop():
    link, info = linked(Server(Simulator(MEASURES), fibre := Fibre()))
    assert info.offer == Offer.GRAPH_STATES
    for end in (lambda: link.call(Stop(), Listening), lambda: link.call(to_start(JOB), Listening), link.open):
        request = analyse(TRAP, tag=link.call(to_start(JOB), Listening).tag)
        assert passes(fibre.analyse(request))
        for wrong in ({"rounds": 0}, {"rounds": 200}, {"angle_bits": 4}, {"angle_bits": 0, "states": bytes(26)}):
            with pytest.raises(LinkError, match="does not fit"):
                fibre.analyse(request._replace(**wrong))
        end()
        with pytest.raises(SessionLostError, match="no photons arrive"):
            fibre.analyse(request)


def test_each_kind_of_server_tells_the_other_kind_of_client_what_is_wrong():
    for opening in (to_open, to_open_passive):
        with pytest.raises(InputError, match=r"sends graph states.*needs a client with an analyser"):
            linked(Server(Simulator(MEASURES), Fibre()))[0].call(opening(PublicJob(JOB.graph, 3, 1, JOB.noise)), Ready)
    with pytest.raises(InputError, match='client = "measures"'):
        Server(Simulator({}), Fibre()).answer(to_start(JOB))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"client": "measure"}, "client: .*did you mean 'measures'"),
        ({"backend": "fock"}, 'client: cannot be "measures" on back end `fock`; only `qubit`'),
        ({"backend": "gkp"}, 'client: cannot be "measures" on back end `gkp`'),
        ({"backend": "my_bench:Source"}, "client: .*run your Analyser alone"),
        ({"backend": "pairs", "client": "prepares"}, 'client: must be "measures" on back end `pairs`'),
        ({"backend": "pairs", "optics": {"pair_probability": 0}}, "optics.pair_probability: must be between"),
        ({"backend": "pairs", "attack": {"kind": "rotation", "angle": 1}}, "attack.kind: cannot rotate a qubit"),
        ({"passive": True}, "passive: is for a client that prepares"),
        *(
            ({"attack": {"kind": kind}}, "attack.kind: does not apply to a client that measures")
            for kind in ("selective_loss", "spare_photons", "picked", "malformed", "false_angles")
        ),
        ({"attack": {"kind": "rotation", "axis": "x", "angle": 1}}, "attack.kind: would do nothing about the axis x"),
        ({"attack": {"kind": "bright_pulses", "photons": [3]}}, "attack.photons: .*each of the 2 vertices"),
        ({"attack": {"kind": "bright_pulses", "photons": [3, 0]}}, "attack.photons: must be a whole number"),
        ({"attack": {"kind": "bright_pulses"}, "client": "prepares"}, "attack.kind: .*a client that measures"),
    ],
)
def test_what_cannot_be_served_is_refused(table, cause):
    with pytest.raises(InputError, match=f"job.toml: simulator.{cause}"):
        Simulator(MEASURES | table, "job.toml").check(JOB)


@pytest.mark.parametrize(
    ("backend", "edges", "cause"),
    [
        ("pairs", [(0, 1), (1, 2)], "only one vertex, or two with an edge, and this graph has 3 vertices"),
        ("linear", [(v, v + 1) for v in range(5)], "at most 5 vertices"),
        ("linear", [(0, 1), (1, 2), (0, 2)], "closes a cycle"),
    ],
)
def test_a_graph_that_the_source_cannot_make_is_refused(backend, edges, cause):
    simulator = Simulator(MEASURES | {"backend": backend})
    for use in (simulator.beam, simulator.outlook):
        with pytest.raises(InputError, match=f"simulator.backend: .*{cause}"):
            use(public(edges))


def test_optics_that_are_not_read_draw_a_warning_and_do_nothing():
    with pytest.warns(UserWarning, match='detector_mismatch has no effect on back end `qubit` unless client = "m'):
        Simulator({"optics": {"detector_mismatch": 0.1}}).load()
    with pytest.warns(UserWarning, match="phase_error has no effect on back end `qubit`$"):
        assert passes(beam_of([(0, 1)], optics={"phase_error": 1}).analyse(analyse(TRAP)))
    assert not Simulator(MEASURES | {"optics": {"phase_error": 1}}).outlook(JOB).flips.entries


def test_the_mock_is_what_the_fibre_port_needs_and_outlives_its_server():
    with ExitStack() as stack:

        def serve(table, address):
            simulator, fibre = Simulator(table), Fibre()
            return stack.enter_context(closing(listen_on_fibre(address, simulator, fibre))), Server(simulator, fibre)

        port, server = serve(MEASURES, ("127.0.0.1", 0))
        mock = stack.enter_context(closing(RemoteMock(port.address)))
        for _ in range(2):
            assert mock.greet(HELLO, 1).role == Role.ANALYSER
            mock.answer(to_expect(JOB.graph))
            request = analyse(TRAP, tag=server.answer(to_start(JOB)).tag)
            assert passes(mock.answer(request))
            assert passes(mock.answer(analyse(TRAP)))  # for a client with no link to the server
            port.close()
            with pytest.raises(SessionLostError):
                mock.answer(request)
            assert mock.greet(HELLO, 1).role == Role.ANALYSER
            port, server = serve(MEASURES, port.address)
        port.close()
        serve({}, port.address)
        assert mock.greet(HELLO, 1).role == Role.DEVICE


def reachable(start):
    seen, left = {}, [start]
    while left:
        item = left.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen[id(item)] = item
            left += gc.get_referents(item)
    return seen.values()


def test_an_attack_learns_nothing_of_the_bases(monkeypatch):
    class Spy(BuiltIn):
        def begin(self):
            assert not any(isinstance(item, GraphLight) for item in reachable(self))
            told.append((self.rounds, self.random.random()))

    monkeypatch.setitem(kinds._KINDS, "spy", (Spy, ()))
    told = []
    for states in (TRAP, np.random.default_rng(1).integers(8, size=TRAP.shape)):
        beam_of([(0, 1)], attack={"kind": "spy"}).analyse(analyse(states))
    assert told[:1] == told[1:] != []


def test_no_server_logic_or_attack_reads_a_basis_or_a_click():
    for path in [*ROOT.glob("photonic_server/_server/*.py"), *ROOT.glob("photonic_server/_attacks/*.py")]:
        text = path.read_text(encoding="utf-8").replace("len(request.states)", "")
        assert not re.search(r"\.states\b|\.clicks\b|\._light\b|bloch_angles", text), path
