"""An analyser of your own, here on made-up time tags. Run it from the repository's folder."""

import numpy as np

import vbpec

random = np.random.default_rng(1)


def set_bases_and_record(polar, phase):
    """Stands in for your hardware: 100 pulses at 80 MHz, of which ten hold the pair |00⟩ + |11⟩."""
    cos, sin = np.cos(polar / 2), np.exp(1j * phase) * np.sin(polar / 2)
    bases = [np.array([[cos[v], sin[v]], [-sin[v].conj(), cos[v]]]) for v in (0, 1)]
    first, second = np.divmod(random.choice(4, 10, p=np.abs(bases[0] @ bases[1].T).ravel() ** 2 / 2), 2)
    ticks = 12_500 * np.arange(100)
    born = random.choice(ticks, 10, replace=False)
    return np.r_[np.zeros(100), 1 + first, 3 + second], np.r_[ticks, born + 3000, born + 3000]


class Modulators(vbpec.Analyser):
    dead_time = "gated"  # state what your own hardware does
    basis_error = 0.005  # radians, as you measured it

    def measure(self, polar, phase):
        wiring = {
            "detectors": [(1, 2), (3, 4)],
            "clock": 0,
            "window": 1000,
            "delays": dict.fromkeys((1, 2, 3, 4), 3000),
        }
        bases = zip(*vbpec.bell_rotation(polar, phase, "phi+"), strict=True)
        return [vbpec.first_coincidence(*set_bases_and_record(*row), **wiring) for row in bases]


result = vbpec.run(vbpec.load_job("examples/pair.toml"), vbpec.Lab(Modulators()))
print(result.estimate, "±", result.radius)
