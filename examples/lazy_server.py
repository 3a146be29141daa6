"""An attack of one's own, which docs/guides/attacks.md explains."""

import vbpec


class Lazy(vbpec.Attack):
    """In a share of the rounds, does not bother with the last qubit, and reports the bit 0."""

    rate = 0.1

    def after_measuring(self, vertex, bits):
        if vertex == self.graph.order[-1]:
            skipped = self.random.random(self.rounds) < self.rate
            self.flip(vertex, skipped & bits)
