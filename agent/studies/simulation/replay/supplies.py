"""Recorded outages and batches, as the events that made them known bit by bit."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from agent.studies.simulation.booked_day import BookedBatch, BookedDay, PendingEvent
from schemas.days import RecordedBatch, RecordedCase, RecordedOutage

_QUARTER, _MOST_EXTENSIONS = 15 * 60, 4


def instant(moment: datetime) -> int:
    return int(moment.timestamp())


def instant_if_any(moment: datetime | None) -> int | None:
    return None if moment is None else instant(moment)


def time_taken_by(case: RecordedCase) -> Iterator[RecordedOutage]:
    """What a case that cannot be played kept from the others."""
    uses = [(name, s.start, s.end) for s in (*case.steps, *case.aborted) for name in s.resources]
    uses += ((hold.resource, hold.start, hold.end) for hold in case.holds)
    for name, start, end in uses:
        guess = start + timedelta(seconds=_QUARTER)
        yield RecordedOutage(resource=name, start=start, end=end or guess, units=1, promised=guess)


def outage_events(
    outages: Iterable[RecordedOutage], cases: Sequence[RecordedCase], day: BookedDay
) -> Iterator[PendingEvent]:
    """Only a sudden failure of a whole resource cuts short the step that is on it."""
    failed_until: dict[str, int] = {}
    for number, outage in enumerate(sorted(outages, key=lambda each: each.start)):
        name, start = outage.resource, instant(outage.start)
        end = instant_if_any(outage.end) or day.ends + 1
        if end <= max(start, day.known_at) or start > day.ends:
            continue
        told = instant(outage.reported or outage.start)
        what: dict[str, Any] = {"resource": name, "outage": f"{name}-{number}"}
        is_sudden = told >= start > failed_until.get(name, day.known_at)
        if is_sudden and outage.units is None and not _was_worked_through(outage, cases):
            failed_until[name] = end
        else:
            what |= {"from": start, "units": outage.units}
        if told > start:  # Staff can see that it is down, and no more.
            yield PendingEvent(start, "resource.down", what | {"until": None})
        for time, until in _promises(told, instant_if_any(outage.promised), start):
            if time < end:
                yield PendingEvent(time, "resource.down", what | {"until": until})
        if outage.end:
            yield PendingEvent(end, "resource.restored", what)


def _promises(told: int, promised: int | None, start: int) -> Iterator[tuple[int, int | None]]:
    """The record keeps the first. It is put off in quarters of an hour, and then given up."""
    if promised is not None and promised > max(told, start):
        for _ in range(1 + _MOST_EXTENSIONS):
            yield told, promised
            told, promised = promised, promised + _QUARTER
    yield told, None


def _was_worked_through(outage: RecordedOutage, cases: Sequence[RecordedCase]) -> bool:
    steps = (step for case in cases for step in case.steps if outage.resource in step.resources)
    return any(step.end and step.start < outage.start < step.end for step in steps)


def order_of(batch: RecordedBatch) -> BookedBatch:
    """As it really came."""
    times = instant(batch.calibrated_at), instant(batch.arrives_at)
    return BookedBatch(
        batch.tracer, batch.batch, batch.mbq, *times, instant_if_any(batch.expires_at)
    )


def came(batch: RecordedBatch) -> bool:
    """A dose shows that it did, even if nobody reported the delivery."""
    return batch.delivered or batch.used_mbq + batch.wasted_mbq > 0


def batch_events(batch: RecordedBatch) -> Iterator[PendingEvent]:
    order, recalled = order_of(batch), instant_if_any(batch.recalled_at)
    news = []
    if batch.reported and batch.promised:
        expected = order._replace(arrives_at=instant(batch.promised))
        told = min(instant(batch.reported), order.arrives_at)
        news.append(PendingEvent(told, "tracer.expected", expected._asdict()))
    if came(batch):
        news.append(PendingEvent(order.arrives_at, "tracer.delivered", order._asdict()))
    yield from (news := [each for each in news if recalled is None or each.time <= recalled])
    if news and recalled is not None:
        yield PendingEvent(recalled, "tracer.recalled", {"batch": batch.batch})
