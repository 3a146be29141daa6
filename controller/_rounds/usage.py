"""What a run's rounds took, beside their statistics."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...link._wire.host import LinkCounters


@dataclass
class Usage:
    """The time, the losses and the traffic of a run so far, and what its peers have said of themselves."""

    seconds: float = 0.0
    redone_qubits: int = 0
    interrupted_rounds: int = 0
    mock_device: bool = False
    multi_photon_share: float = 0.0  # by the server's word
    known_multi_photon: float = 0.0  # the lab's word for its source; see `Lab.multi_photon`
    secrets_exposed: bool = False  # a seed or a mock device met a server outside this process
    lost_slots: int = 0  # that an analyser waited through, beside the last of each setting
    heralds: int = 0  # clicks that the server was told of, in steered rounds ...
    steered_qubits: int = 0  # ... and those of them that a counted round used
    single_clicks: list[int] = field(default_factory=lambda: [0, 0])  # each detector's, on those qubits
    jobs: int = 0  # that a provider was sent, and that may have run ...
    reported_jobs: int = 0  # ... those whose usage it has reported ...
    provider_seconds: float = 0.0  # ... and that usage
    warnings: list[str] = field(default_factory=list)  # from reading the job, and from the lab
    device: LinkCounters = field(default_factory=LinkCounters)
    server: LinkCounters = field(default_factory=LinkCounters)
