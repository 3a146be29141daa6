"""A back end of your own. This machine has no qubits and tosses coins, so it is caught."""

from vbpec.controller import make_job
from vbpec.link import pack_planes
from vbpec.photonic_server import Backend
from vbpec.tools import simulate


class Coins(Backend):
    capacity = 1000

    def listen(self, wanted):
        return 0

    def collect(self):
        return None

    def measure(self, vertex, angles):
        return pack_planes(self.setup.random.random(self.rounds) < 0.5), None


if __name__ == "__main__":
    pair = {"edges": [[0, 1]], "inputs": [0], "outputs": [1], "angles_over_pi": [0, 0]}
    assert not simulate(make_job(pair, simulator={"backend": "__main__:Coins"})).accepted
