"""Compares what the record gives with what the run has said, from the counts up to the intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .pieces import DisagreementError, Table
from .recompute import Recomputed

TOLERANCE = 1e-9


def _require_same(what: str, found: Any, said: Any, speaker: str) -> None:
    try:
        is_same = np.shape(found) == np.shape(said) and np.allclose(found, said, TOLERANCE, TOLERANCE)
    except (TypeError, ValueError):  # one of them is no number
        is_same = found is None and said is None
    if not is_same:
        raise DisagreementError(f"{what} is {found!r} by the record, and {said!r:.80} in {speaker}")


def _terms(found: Recomputed, checkpoint: Table, result: Table) -> Iterator[tuple[str, Any, Any]]:
    """Each term's name, with the record's figure and the run's. All but T are divided by T."""
    totals, ledger = found.totals, checkpoint["record"]["ledger"]
    T = totals.weight or 1
    yield "the weight T", totals.weight, ledger["weight"]
    for j, (own, said) in enumerate(zip(totals.estimates.tolist(), ledger["sums"], strict=True)):
        yield f"the scaled estimate of value {j}", own / T, said / T
    yield "the radius's term for the tail", totals.tail / T, ledger["tail"] / T
    yield "the radius's term for the residual", totals.residual.norm / T, result["test_statistic"]
    charged = ledger["charged"] - ledger["tail"]
    yield "the radius's term for statistics and for the optics", (totals.statistics + totals.light) / T, charged / T
    own_charges = np.broadcast_to(ledger["by_value"], totals.by_value.shape)  # with single shots it has one 0 for all
    for j, (own, said) in enumerate(zip(totals.by_value.tolist(), own_charges.tolist(), strict=True)):
        yield f"the radius's term for the computations of value {j}", own / T, said / T
    yield "the radius's term for rounding the angles", found.job.rounding(), checkpoint["plan"]["rounding"]


def require_same_terms(found: Recomputed, checkpoint: Table, result: Table) -> None:
    """Raises for the first count, or term of the radius, that the checkpoint has otherwise."""
    for name, count in found.counts.items():
        if count != result[name]:
            raise DisagreementError(f"`{name}` is {count:,} by the record, and {result[name]:,} in the checkpoint")
    for what, own, said in _terms(found, checkpoint, result):
        _require_same(what, own, said, "the checkpoint")


def require_same_result(found: Recomputed, result: Table, guarantee: Table, speaker: str) -> None:
    """Raises for the first figure of the result that the record does not give."""
    for name, own in (("rounds", found.counts["rounds"]), *((key, guarantee[key]) for key in ("epsilon", "delta"))):
        if own != result[name]:
            raise DisagreementError(f"`{name}` is {own!r} in the run, and {result[name]!r:.80} in {speaker}")
    if result["ending"] == "client_fault" and not (result["accepted"] or result["interval"] or result["values"]):
        return  # it claims nothing
    if not found.has_interval:
        raise DisagreementError(f"the record shows a fault on the client's side, and {speaker} has an interval")
    values, claimed = found.values(), result["values"] or [result]
    _require_same("the number of values", len(values), len(claimed), speaker)
    radii = [value["radius"] for value in values]
    is_accepted = None not in radii and max(radii) <= guarantee["epsilon"] * (1 + TOLERANCE)
    if result["accepted"] and not is_accepted:
        raise DisagreementError(f"the record's radius has not reached ε, and the run is accepted in {speaker}")
    for j, (own, said) in enumerate(zip(values, claimed, strict=True)):
        withheld = {} if result["accepted"] else {"estimate": None}
        for name in ("radius", "estimate", "interval", "uncorrected"):
            _require_same(
                f"the {name}{f' of value {j}' * (len(values) > 1)}", (own | withheld)[name], said[name], speaker
            )
