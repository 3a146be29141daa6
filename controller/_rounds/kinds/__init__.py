"""The kinds of round, one file each. A kind owns its opening, its messages and its odds, and does no I/O."""

from __future__ import annotations

from .interactive import InteractiveRounds
from .kind import Peers, RoundKind
from .measured import MeasuredRounds
from .passive import PassiveRounds


def kind_offered_by(peers: Peers) -> type[RoundKind]:
    """The kind of round that these peers can play. The last kind is for any that offer no other."""
    return next(kind for kind in (MeasuredRounds, PassiveRounds, InteractiveRounds) if kind.is_offered_by(peers))
