"""The kinds of round, one file each. A kind owns its terms, its opening and its messages, and does no I/O."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ....link._wire.messages import Expecting
from ..._job.job import Job
from ..terms import NO_ROUNDS, Terms
from .interactive import InteractiveRounds
from .kind import Peers, RoundKind
from .measured import MeasuredRounds, measured_terms
from .passive import PassiveRounds
from .preparing import prepared_terms
from .steered import SteeredRounds


def kind_offered_by(peers: Peers) -> type[RoundKind]:
    """The kind of round that these peers can play. The last kind is for any that offer no other."""
    kinds = SteeredRounds, MeasuredRounds, PassiveRounds, InteractiveRounds
    return next(kind for kind in kinds if kind.is_offered_by(peers))


def presumed_terms(job: Job, *, has_server: bool, is_real: bool = False) -> Terms:
    """The terms to plan for while a lab does not answer. Only an analyser needs no server."""
    if has_server:
        return prepared_terms("interactive", job, is_real=is_real)
    return measured_terms(job, Expecting(1, has_double_clicks=True, on_one_chip=False), None, is_mock=not is_real)


def with_source_stated(terms: Terms, job: Job) -> Terms:
    """A stored run's terms, now that its job has been given a `[source]`."""
    if not terms.emits:
        return terms
    stated = prepared_terms(terms.name, job, is_real=terms.is_real)
    flaws = (*(flaw for flaw in terms.flaws if not flaw.is_unstated), *stated.flaws)
    of_the_server: dict[str, Any] = {
        name: getattr(terms, name) for name in ("survival", "memory", "no_test_quota", "shows")
    }
    return replace(stated, flaws=flaws, **of_the_server)


def terms_of_version_3(stored: Mapping[str, Any], job: Job) -> Terms:
    """The terms of a checkpoint of version 3, which held what an analyser said of itself and nothing of the server."""
    if not job.pattern.weight:
        return NO_ROUNDS
    usage = stored["usage"]
    is_mock = usage["mock_device"] or not usage["seconds"]  # one that ran no round has met no lab
    if said := stored["measuring"]:
        # With a server and no layout, these terms keep computations by the only rule that version 3 knew.
        analyser = Expecting(1, said["has_double_clicks"], said["on_one_chip"])
        return measured_terms(replace(job, layout=None), analyser, None, is_mock=is_mock, has_server=True)
    terms = prepared_terms("interactive or passive", job, is_real=not is_mock)
    return replace(terms, shows=(*terms.shows, "if it was a server with no memory: which vertices are outputs"))
