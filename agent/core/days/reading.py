"""Days, put together from their stored entries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from schemas.days import (
    CaseHistory,
    DayEntry,
    DayRecord,
    EntryKind,
    RecordedBatch,
    RecordedCase,
    RecordedFloor,
    RecordedOutage,
)

KINDS_WITHOUT_HISTORY: tuple[EntryKind, ...] = ("case", "correction", "floor", "outage", "batch")
ALL_KINDS: tuple[EntryKind, ...] = (*KINDS_WITHOUT_HISTORY, "history")


def dates_to_read(first: date, last: date) -> tuple[date, date]:
    """A correction is stored under the date of its own time, which may not be its case's."""
    return first - timedelta(days=1), last + timedelta(days=1)


def read_days(
    facility: str, first: date, last: date, entries: Iterable[DayEntry]
) -> Iterator[DayRecord]:
    """Each of these dates that has a record, in order. `entries` are those of `dates_to_read`."""
    by_date: defaultdict[date, defaultdict[str, list[bytes]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for entry in entries:
        if entry.json is not None:
            by_date[entry.date][entry.kind].append(entry.json)
    for day in sorted(each for each in by_date if first <= each <= last):
        own = by_date[day]
        cases = map(RecordedCase.model_validate_json, own["case"])
        yield DayRecord.model_construct(
            facility=facility,
            date=day,
            cases=tuple(sorted(cases, key=lambda case: (case.appointment, case.case))),
            floor=next(map(RecordedFloor.model_validate_json, own["floor"]), None),
            outages=tuple(map(RecordedOutage.model_validate_json, sorted(own["outage"]))),
            batches=tuple(map(RecordedBatch.model_validate_json, sorted(own["batch"]))),
            histories=tuple(map(CaseHistory.model_validate_json, sorted(own["history"]))),
        )
