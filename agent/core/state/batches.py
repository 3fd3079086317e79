"""Batches of tracer: expected, delivered, recalled and, in time, forgotten."""

from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.store import reproject
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import Batch, FloorState, Note
from agent.core.state.phrases import clock
from agent.core.state.quotas import check_batch_quota
from agent.core.state.validation import instant, optional_instant
from schemas.events import TracerDelivered, TracerExpected, TracerRecalled
from schemas.rejection import Rejection


def apply_batch_event(
    state: FloorState, event: TracerExpected | TracerDelivered, at: int
) -> FoldResult:
    check_batch_quota(state, event.batch)
    known = state.batches.get(event.batch)
    news = _read(state, event, at)
    first_promise = min((at, news.arrives_at), known.first_promise if known else (at + 1, 0))
    batch = replace(_newest(known, news), first_promise=first_promise)
    if batch.id in state.recalls:
        batch = replace(batch, status="recalled")
    state.batches[batch.id] = batch
    if known and replace(known, reported_at=batch.reported_at) == batch:
        return NO_CHANGE
    for case in tuple(state.unsourced):
        reproject(state, state.cases[case])
    return changed(Note(event.type, batch_text(state, batch), batch=batch.id))


def recall(state: FloorState, event: TracerRecalled, at: int) -> FoldResult:
    """A recall is final: a batch that failed its checks in transit is still delivered."""
    check_batch_quota(state, event.batch)
    state.recalls[event.batch] = max(at, state.recalls.get(event.batch, at))
    batch = state.batches.get(event.batch)
    if batch is None or batch.status == "recalled":
        return NO_CHANGE
    batch = state.batches[batch.id] = replace(batch, status="recalled")
    return changed(Note(event.type, batch_text(state, batch), batch=batch.id))


def batch_text(state: FloorState, batch: Batch) -> str:
    name = f"batch {batch.id} of {batch.tracer}"
    if batch.status == "recalled":
        return f"{name} was recalled"
    if batch.status == "delivered":
        return f"{name} arrived at {clock(state, batch.arrives_at)}"
    late = "is late: it was due" if batch.arrives_at < state.now else "is expected"
    return f"{name} {late} at {clock(state, batch.arrives_at)}"


def forget_batches(state: FloorState) -> None:
    old = [b.id for b in state.batches.values() if _forget_at(state, b) <= state.now]
    if old:
        shown = {
            run.draw.batch for c in state.cases.values() for run in c.runs.values() if run.draw
        }
        for batch in set(old) - shown:
            del state.batches[batch]
    retained = tuple(
        draw
        for draw in state.spent
        if draw.batch in state.batches or draw.at + limits.KEEP_BATCH > state.now
    )
    if len(retained) < len(state.spent):
        state.spent = retained
    state.recalls = {
        batch: at
        for batch, at in state.recalls.items()
        if batch in state.batches or at + limits.KEEP_RECALL > state.now
    }


def _read(state: FloorState, event: TracerExpected | TracerDelivered, at: int) -> Batch:
    facility = state.facility
    if event.tracer not in facility.tracers_by_id:
        raise Rejection("unknown_tracer", f"{facility.id} has no tracer {event.tracer!r}")
    batch = Batch(
        event.batch,
        event.tracer,
        event.mbq,
        calibrated_at=instant(facility, event.calibrated_at, "calibrated_at"),
        arrives_at=at,
        expires_at=optional_instant(facility, event.expires_at, "expires_at"),
        reported_at=at,
        delivered=True,
    )
    if isinstance(event, TracerDelivered):
        return batch
    arrives_at = instant(facility, event.arrives_at, "arrives_at")
    return replace(batch, arrives_at=arrives_at, status="expected", delivered=False)


def _newest(known: Batch | None, news: Batch) -> Batch:
    """A delivery outranks any forecast, and a second delivery corrects only the figures."""
    if known is None:
        return news
    batch = max(news, known, key=lambda b: (b.delivered, b.reported_at))
    if known.delivered and news.delivered:
        return replace(batch, arrives_at=min(known.arrives_at, news.arrives_at))
    return batch


def _forget_at(state: FloorState, batch: Batch) -> float:
    half_life = state.facility.tracers_by_id[batch.tracer].half_life_seconds
    decayed = batch.calibrated_at + limits.KEEP_BATCH_HALF_LIVES * half_life
    useless = min(decayed, batch.expires_at or limits.NEVER)
    return max(useless, batch.arrives_at) + limits.KEEP_BATCH
