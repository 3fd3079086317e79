"""The entries by which the record catches up with the live state.

They are committed together with the snapshot. So what a restored state holds is in the record
already, and an entry is neither lost nor written for a state that was not stored.
"""

from datetime import date

from pydantic import BaseModel

from agent.core.days.cases import CaseRecorder
from agent.core.days.corrections import Workflows, correction_for
from agent.core.days.dates import date_of
from agent.core.days.floor import recorded_batches, recorded_floor, recorded_outage
from agent.core.days.outages import outages_from
from agent.core.state.cases.logs import NO_LOG
from agent.core.state.model import Case, FloorState
from agent.core.state.records import CaseLog, OutageReport
from schemas.days import DayEntry, EntryKind, RecordedBatch, RecordedOutage
from schemas.events import Event
from schemas.rejection import Rejection

_Outages = dict[tuple[date, str], tuple[RecordedOutage, OutageReport]]


class DayRecorder:
    """Follows one state. It must `catch_up` before that state forgets anything."""

    def __init__(self, state: FloorState) -> None:
        self._state = state
        self._pending: dict[tuple[date, EntryKind, str], bytes | None] = {}
        self._cases = {name: (state.cases[name], log) for name, log in state.case_logs.items()}
        """As last recorded. A case with no log was stored by a release that kept no record."""
        self._floors: set[date] = set()
        """The dates whose hours have been recorded, since midnight or the last change."""
        self._batches: dict[str, tuple[date, RecordedBatch]] = {}
        self._outages: dict[str, tuple[tuple[OutageReport, ...], _Outages]] = {}
        self._today, self._facility = date.min, state.facility
        self.catch_up()

    def catch_up(self) -> None:
        today = date_of(self._state.facility, self._state.now)
        is_new_day = today != self._today
        if is_new_day or self._facility is not self._state.facility:
            self._today, self._facility, self._floors = today, self._state.facility, set()
            cases = self._state.cases.values()
            if any(date_of(self._facility, case.appointment) == today for case in cases):
                self._record_floor(today)
        self._record_cases()
        self._record_batches()
        for resource, reports in self._state.outage_reports.items():
            if is_new_day or reports is not self._outages.get(resource, (None,))[0]:
                self._record_outages(resource, reports)

    def correct(self, event: Event, rejection: Rejection) -> Rejection:
        """Take a report that came too late for the floor, if it can be placed, and say so."""
        if (correction := correction_for(self._state, event)) is None:
            return rejection
        day, facility = correction.event.time.date(), self._state.facility
        self._put(day, "correction", event.id, correction)
        if (day, "workflows", "") not in self._pending:
            known = Workflows(procedures=facility.procedures, with_patient=facility.patient_steps)
            self._put(day, "workflows", "", known)
        return Rejection(
            rejection.reason, f"{rejection.detail}; only its day's record is corrected"
        )

    def drain(self) -> list[DayEntry]:
        self.catch_up()
        pending, self._pending = self._pending, {}
        return [DayEntry(*key, json) for key, json in pending.items()]

    def _put(self, day: date, kind: EntryKind, name: str, content: BaseModel | None) -> None:
        text = content and content.model_dump_json(exclude_defaults=True, by_alias=True)
        self._pending[day, kind, name] = text.encode() if text else None

    def _record_cases(self) -> None:
        state, recorder = self._state, CaseRecorder(self._state)
        for name in self._cases.keys() - state.cases.keys():
            gone = self._cases.pop(name)
            if name in state.aliases:  # It was merged into another, and not forgotten.
                self._remove(*gone)
        for case in state.cases.values():
            log, old = state.case_logs.get(case.id, NO_LOG), self._cases.get(case.id)
            if old and case is old[0] and log is old[1]:
                continue
            day, name = self._place(case, log)
            is_new = old is None or self._place(*old) != (day, name)
            if old and is_new:
                self._remove(*old)
            if is_new or day >= self._today:
                self._record_floor(day)
            self._put(day, "case", name, recorder.case(case, log))
            if is_new or (old and log.events is not old[1].events):
                self._put(day, "history", name, recorder.history(case, log))
            self._cases[case.id] = case, log

    def _place(self, case: Case, log: CaseLog) -> tuple[date, str]:
        """An old booking that is sent again must not replace the record of what became of it."""
        name = f"{case.id} (booked {log.booked_late_at})" if log.booked_late_at else case.id
        return date_of(self._facility, case.appointment), name

    def _remove(self, case: Case, log: CaseLog) -> None:
        day, name = self._place(case, log)
        for kind in ("case", "history"):
            self._put(day, kind, name, None)

    def _record_floor(self, day: date) -> None:
        if day not in self._floors:
            self._floors.add(day)
            self._put(day, "floor", "", recorded_floor(self._facility, day))

    def _record_batches(self) -> None:
        batches = {batch.batch: (day, batch) for day, batch in recorded_batches(self._state)}
        for name, (day, batch) in batches.items():
            old_day, old = self._batches.get(name, (day, None))
            if old_day != day:
                self._put(old_day, "batch", name, None)
            if batch != old:
                self._put(day, "batch", name, batch)
        self._batches = batches

    def _record_outages(self, resource: str, reports: tuple[OutageReport, ...]) -> None:
        _, old = self._outages.get(resource, ((), {}))
        new: _Outages = {
            (day, f"{resource} {outage.start} {outage.first_report.outage or ''}"): (
                recorded,
                outage.first_report,
            )
            for outage in outages_from(reports)
            for day, recorded in recorded_outage(self._state, resource, outage)
        }
        for (day, name), (_, first_report) in old.items():
            # One whose report is gone has been forgotten, and not taken back.
            if (day, name) not in new and first_report in reports:
                self._put(day, "outage", name, None)
        for (day, name), entry in new.items():
            if old.get((day, name)) != entry:
                self._put(day, "outage", name, entry[0])
        self._outages[resource] = reports, new
