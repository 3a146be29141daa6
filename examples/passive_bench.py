"""A server with no memory, for two qubits. `TwoPhotonBench` is all that a real one needs. See docs/lab/passive.md."""

import math

import numpy as np

import vbpec


class TwoPhotonBench(vbpec.PassiveBackend):
    coincidence_share = 0.03

    def __init__(self, setup):
        super().__init__(setup)
        if setup.graph.edges != ((0, 1),) or setup.graph.vertices != 2:
            raise vbpec.InputError("this bench makes two vertices and one edge")
        self.hardware = SyntheticHardware(setup)

    def listen(self, slots, angles):
        self.slots = slots
        self.hardware.set_phases([2 * math.pi * steps / 2**self.setup.angle_bits for steps in angles])
        return self.hardware.start(slots)

    def detect(self):
        channels, picoseconds = self.hardware.stop()
        return vbpec.surviving_slots(
            channels,
            picoseconds,
            slots=self.slots,
            clock=0,
            detectors=[(1, 2), (3, 4)],
            window=1000,
            delays={1: 30_000, 2: 30_000, 3: 41_000, 4: 41_000},
        )


class SyntheticHardware(vbpec.SimulatedBackend):
    """Stands in for your phase shifters and your tagger, and makes up tags for the mock device's qubits.

    They have an 80 MHz clock that misses a tick in each block, 100 ps of jitter, lost photons and dark counts.
    """

    measure = None

    def set_phases(self, radians):
        self.analysers = [np.array([[1, 1], [1, -1]]) * np.exp([0, -1j * phase]) / math.sqrt(2) for phase in radians]

    def start(self, slots):
        self.begin(slots)
        return self.listen(vbpec.pack_planes(np.ones((2, slots), bool)))

    def stop(self):
        self.collect()
        random, ticks = self.setup.random, 12_500 * np.arange(self.rounds)
        entangled = np.einsum("si,sj,ij->sij", self.amplitudes(0), self.amplitudes(1), [[1, 1], [1, -1]])
        chances = np.abs(self.analysers[0] @ entangled @ self.analysers[1].T).reshape(-1, 4) ** 2
        first, second = np.divmod((random.random((self.rounds, 1)) > chances.cumsum(1)[:, :3]).sum(1), 2)
        seen = random.random((2, self.rounds)) < math.sqrt(0.03)
        dark = self.rounds // 20
        tags = [
            (np.zeros(self.rounds - 1, int), np.delete(ticks, self.rounds // 2)),
            (1 + first[seen[0]], ticks[seen[0]] + 30_000),
            (3 + second[seen[1]], ticks[seen[1]] + 41_000),
            (random.integers(1, 5, dark), random.integers(ticks[-1], size=dark)),
        ]
        channels, times = map(np.concatenate, zip(*tags, strict=True))
        return channels, times + random.normal(0, 100, len(times)).astype(int)


if __name__ == "__main__":
    pair = {"edges": [[0, 1]], "inputs": [0], "outputs": [1], "angles_over_pi": [0.25, 0.5]}
    job = vbpec.make_job(pair, guarantee={"certificate": "adaptive", "epsilon": 0.15})
    server = vbpec.local_server(TwoPhotonBench, seed=1)
    result = vbpec.run(job, vbpec.Lab(server.mock_device(), server), seed=1)
    assert result.accepted
    assert abs(result.estimate - math.sqrt(0.5)) < result.radius
    assert 0 < result.failed_traps < 0.02 * result.test_rounds  # from the dark counts
