"""A back end of your own. This machine has no qubits and tosses coins, so it is caught."""

import vbpec


class Coins(vbpec.Backend):
    capacity = 1000

    def listen(self, wanted):
        return 0

    def collect(self):
        return None

    def measure(self, vertex, angles):
        return vbpec.pack_planes(self.setup.random.random(self.rounds) < 0.5), None


if __name__ == "__main__":
    pair = {"edges": [[0, 1]], "inputs": [0], "outputs": [1], "angles_over_pi": [0, 0]}
    server = vbpec.local_server(Coins)
    assert not vbpec.run(vbpec.make_job(pair), vbpec.Lab(server.mock_device(), server)).accepted
