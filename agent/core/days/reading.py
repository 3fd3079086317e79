"""Days, put together from their stored entries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from operator import attrgetter
from typing import TypeVar

from pydantic import BaseModel

from schemas.days import (
    CaseHistory,
    Correction,
    DayEntry,
    DayRecord,
    EntryKind,
    RecordedBatch,
    RecordedCase,
    RecordedFloor,
    RecordedOutage,
)

_Model = TypeVar("_Model", bound=BaseModel)
_Stored = defaultdict[tuple[date, EntryKind], dict[str, bytes]]

_DAY = timedelta(days=1)
_LATE: tuple[EntryKind, ...] = ("correction", "workflows")
KINDS_WITHOUT_HISTORY: tuple[EntryKind, ...] = ("case", *_LATE, "floor", "outage", "batch")
ALL_KINDS: tuple[EntryKind, ...] = (*KINDS_WITHOUT_HISTORY, "history")


def dates_to_read(first: date, last: date) -> tuple[date, date]:
    """A correction is stored under the date of its own time, which may not be its case's."""
    return first - _DAY, last + _DAY


def read_days(
    facility: str, first: date, last: date, entries: Iterable[DayEntry]
) -> Iterator[DayRecord]:
    """Each of these dates that has a record, in order. `entries` are those of `dates_to_read`."""
    stored: _Stored = defaultdict(dict)
    for entry in entries:
        if entry.json is not None:
            stored[entry.date, entry.kind][entry.name] = entry.json
    corrections = _corrections_by_case(stored)
    for day in sorted({day for day, kind in stored if first <= day <= last and kind not in _LATE}):
        names, cases = _cases(stored, day)
        texts = stored[day, "history"]
        histories = _read(CaseHistory, {case: texts[n] for case, n in names.items() if n in texts})
        for correction, workflows in corrections[day]:
            # It brings the whole state with it, which most reports need not wait for.
            from agent.core.days.corrections import Workflows, corrected

            case = correction.case
            cases[case] = corrected(
                cases[case], correction, Workflows.model_validate_json(workflows)
            )
            if case in histories:
                events = (*histories[case].events, correction.event)
                histories[case] = CaseHistory(case=case, events=events)
        outages = _read(RecordedOutage, stored[day, "outage"]).values()
        batches = _read(RecordedBatch, stored[day, "batch"]).values()
        yield DayRecord.model_construct(
            facility=facility,
            date=day,
            cases=tuple(sorted(cases.values(), key=attrgetter("appointment"))),
            floor=_read(RecordedFloor, stored[day, "floor"]).get(""),
            outages=tuple(sorted(outages, key=attrgetter("start"))),
            batches=tuple(sorted(batches, key=attrgetter("arrives_at"))),
            histories=tuple(histories.values()),
        )


def _read(model: type[_Model], texts: Mapping[str, bytes]) -> dict[str, _Model]:
    return {name: model.model_validate_json(texts[name]) for name in sorted(texts)}


def _cases(stored: _Stored, day: date) -> tuple[dict[str, str], dict[str, RecordedCase]]:
    """By id, each case's entry name and its record. Of two with one id, the fuller counts."""
    names, cases = dict[str, str](), dict[str, RecordedCase]()
    for name, case in _read(RecordedCase, stored.get((day, "case"), {})).items():
        if case.case not in cases or _facts(case) > _facts(cases[case.case]):
            names[case.case], cases[case.case] = name, case
    return names, cases


def _facts(case: RecordedCase) -> tuple[int, bool, bool]:
    return len(case.steps), case.outcome != "open", case.arrived is not None


def _corrections_by_case(stored: _Stored) -> defaultdict[date, list[tuple[Correction, bytes]]]:
    """By the date of their case, in the order received. An id may be used again on another day."""
    found = defaultdict(list)
    for day in [day for day, kind in stored if kind == "correction"]:
        workflows = stored.get((day, "workflows"), {}).get("", b"{}")
        near = {each: _cases(stored, each)[1] for each in (day - _DAY, day, day + _DAY)}
        for correction in _read(Correction, stored[day, "correction"]).values():
            gaps = {
                each: abs(cases[correction.case].appointment - correction.event.time)
                for each, cases in near.items()
                if correction.case in cases
            }
            if gaps:
                found[min(gaps, key=gaps.__getitem__)].append((correction, workflows))
    for own in found.values():
        own.sort(key=lambda each: (each[0].received, each[0].event.time))
    return found
