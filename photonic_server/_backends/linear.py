"""Back end `linear`: a passive interferometer. Its click probabilities are derived once, and then sampled."""

from __future__ import annotations

from .._optics.linear.click_table import click_table
from .backend import Setup
from .tabled import TabledBackend


class LinearBackend(TabledBackend):
    """A bench of linear-optical gates, which takes the client's photons."""

    def __init__(self, setup: Setup) -> None:
        table = click_table(setup._optics, setup.graph)
        super().__init__(setup, table.terms, table.ceiling)
        self.coincidence_share, self.multi_photon_share = table.success, table.multi_photon
