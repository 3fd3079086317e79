"""One live case, as the record keeps it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from agent.core.days.dates import date_of, span_of
from agent.core.days.delay_causes import DelayCauses
from agent.core.days.runs import FloorRuns
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.lessons.evidence import (
    interrupted,
    is_reported,
    measured_runs,
    overtaken,
)
from agent.core.state.cases.projection import project
from agent.core.state.cases.reports import LEAVING, combine, standing
from agent.core.state.cases.run_parts import added_to_run, listed_for_run, own_seconds
from agent.core.state.cases.status import finished
from agent.core.state.delays import waits
from agent.core.state.learning.listed import handling_seconds
from agent.core.state.model import Case, FloorState
from agent.core.state.records import CaseLog, CaseReport, LoggedEvent
from schemas import days
from schemas.facility import Step
from schemas.timestamps import to_moment
from schemas.values import whole_seconds

_CUTTING = LEAVING | {"step.aborted"}
_WORK = ("step.started", "step.completed")


def minutes(seconds: float) -> float:
    return round(seconds / 60, 2)


def minutes_past_window(step: Step, times: Mapping[str, tuple[int, int]]) -> float:
    ends = [times[before][1] for before in step.after if before in times]
    if step.wait.max_minutes is None or not ends:
        return 0
    return minutes(max(0, times[step.id][0] - max(ends) - whole_seconds(step.wait.max_minutes)))


class CaseRecorder:
    """Reads one state, which must not change while this is in use."""

    def __init__(self, state: FloorState) -> None:
        self._state, self._facility, self._runs = state, state.facility, FloorRuns(state)
        self._causes = DelayCauses(state, self._runs)

    def case(self, case: Case, log: CaseLog) -> days.RecordedCase:
        facts, tries, worked, called_off = case.facts, list(self._cut_short(case)), case, None
        if case.status != "booked":
            # The live state forgets the arrival and the steps of a case that is called off.
            booked = (each for each in reversed(tries) if each[0].status == "booked")
            worked, _, called_off = next(booked, (case, case, None))
            tries = [each for each in tries if each[0] is not worked]
        causes, is_done = self._delay(worked), finished(self._facility, case)
        return days.RecordedCase(
            case=case.id,
            procedure=case.procedure,
            appointment=self._moment(case.appointment),
            arrived=self._optional(worked.arrived_at),
            outcome=case.status if case.status != "booked" else "done" if is_done else "open",
            delay_minutes=None if causes is None else minutes(sum(causes.values())),
            steps=tuple(self._steps(worked, called_off)),
            priority=case.priority,
            booked=self._moment(min(r.time for r in case.reports if r.kind == "case.booked")),
            rebooked=self._optional(_rebooked_at(case)),
            called_off=self._optional(called_off),
            holds=tuple(self._holds(worked, called_off)),
            aborted=tuple(
                step.model_copy(update={"measured": False})
                for before, after, at in tries
                for step in self._steps(before, at)
                if step.step not in after.runs
            ),
            delay_causes={cause: minutes(seconds) for cause, seconds in (causes or {}).items()},
            morning_plan=tuple(self._morning_plan(case, log)),
            forecast=self._forecast(case, log),
            told=self._said(log, "case.told"),
            expected=self._said(log, "patient.delayed"),
            finish_by=self._optional(facts.finish_by),
            only_resources=facts.only_resources or (),
            never_resources=facts.never_resources or (),
            booked_resources=facts.booked_resources or (),
            step_minutes=dict(facts.step_minutes or ()),
        )

    def history(self, case: Case, log: CaseLog) -> days.CaseHistory:
        return days.CaseHistory(case=case.id, events=tuple(map(self.event, log.events)))

    def event(self, event: LoggedEvent) -> days.RecordedEvent:
        return days.RecordedEvent(
            id=event.id,
            type=event.type,
            time=self._moment(event.time),
            step=event.step,
            at=self._optional(event.moment),
            sent_by=event.sent_by,
            corrected_at=self._optional(event.corrected_at),
        )

    def _steps(self, case: Case, cut_at: int | None) -> Iterator[days.RecordedStep]:
        steps = self._facility.procedures_by_id[case.procedure].steps_by_id
        measured, times = set(self._measured(case)), _times(case)
        for name, run in case.runs.items():
            step = steps[name]
            listed = listed_for_run(self._state, case, step) + added_to_run(case, step)
            yield days.RecordedStep(
                step=name,
                resources=run.resources,
                start=self._moment(run.start),
                end=self._optional(run.end if run.done else cut_at),
                listed_minutes=None if own_seconds(case, name) else minutes(listed),
                added_minutes=minutes(listed - handling_seconds(step, run.resources)),
                listed_by_resource=isinstance(step.minutes, dict),
                measured=name in measured,
                minutes_past_window=minutes_past_window(step, times),
            )

    def _measured(self, case: Case) -> Iterator[str]:
        """As for learning, but also where the patient had a length of their own."""
        state = self._state
        for run in measured_runs(state, case):
            others = (other for other, _, _ in self._runs.during(run.start, run.end, case))
            if not interrupted(state, case, run) and not any(
                overtaken(state, case, run, other) for other in others
            ):
                yield run.step
        own = (step for step in case.runs if own_seconds(case, step))
        yield from (step for step in own if is_reported(case, step))

    def _holds(self, case: Case, cut_at: int | None) -> Iterator[days.RecordedHold]:
        holds = self._facility.procedures_by_id[case.procedure].holds
        for index, resource in case.held.items():
            hold, end = holds[index], cut_at
            if last := case.runs.get(hold.last):
                end = last.start if hold.until else last.end if last.done else cut_at
            start = self._moment(case.runs[hold.from_].start)
            yield days.RecordedHold(resource=resource, start=start, end=self._optional(end))

    def _cut_short(self, case: Case) -> Iterator[tuple[Case, Case, int]]:
        """The case just before and just after each abort and calling off that stands, and when."""
        if not any(report.kind in _CUTTING for report in case.reports):
            return
        reports = standing(case.reports)
        for place, report in enumerate(reports):
            if report.kind in _CUTTING:
                is_last = not any(later.kind in _WORK for later in reports[place:])
                before, after = (
                    self._as_of(case, reports[:end], is_last) for end in (max(place, 1), place + 1)
                )
                yield before, after, report.time

    def _as_of(self, case: Case, reports: Sequence[CaseReport], is_last_try: bool) -> Case:
        """Resources that nobody reported are guessed again, unless the case still has them."""
        known = set(map(id, reports))
        draft = replace(case, reports=tuple(each for each in case.reports if id(each) in known))
        if is_last_try and (aside := case.set_aside):
            return project(self._state, replace(draft, runs=aside.runs, held=aside.held), ())
        return project(self._state, draft, case.runs)

    def _delay(self, case: Case) -> Mapping[days.DelayCause, int] | None:
        with_patient = self._facility.patient_steps[case.procedure]
        if not (case.runs and case.runs.keys() >= set(with_patient)):
            return None
        procedure = self._facility.procedures_by_id[case.procedure]
        since = ArrivalRules(self._facility).delay_from(case, self._state.now)
        return self._causes.of(case, waits(procedure, with_patient, _times(case), since))

    def _morning_plan(self, case: Case, log: CaseLog) -> Iterator[days.PlannedStep]:
        if log.morning_plan and not self._is_of_another_day(case, log.morning_plan[-1].end):
            for use in log.morning_plan:
                start, end = self._moment(use.start), self._moment(use.end)
                yield days.PlannedStep(step=use.step, resources=use.resources, start=start, end=end)

    def _forecast(self, case: Case, log: CaseLog) -> days.RecordedForecast | None:
        if log.forecast is None or self._is_of_another_day(case, log.forecast.starts.p90):
            return None
        p10, p50, p90 = map(self._moment, log.forecast.starts)
        return days.RecordedForecast(step=log.forecast.step, p10=p10, p50=p50, p90=p90)

    def _is_of_another_day(self, case: Case, instant: int) -> bool:
        """The case has since been rebooked for a later date."""
        return instant < span_of(self._facility, date_of(self._facility, case.appointment)).start

    def _said(self, log: CaseLog, kind: str) -> tuple[days.Said, ...]:
        events = sorted((each for each in log.events if each.type == kind), key=lambda e: e.time)
        return tuple(
            days.Said(time=self._moment(each.time), at=self._moment(each.moment))
            for each in events
            if each.moment
        )

    def _moment(self, instant: int) -> datetime:
        return to_moment(instant, self._facility.zone_info)

    def _optional(self, instant: int | None) -> datetime | None:
        return self._moment(instant) if instant else None


def _times(case: Case) -> dict[str, tuple[int, int]]:
    return {step: (run.start, run.end) for step, run in case.runs.items()}


def _rebooked_at(case: Case) -> int | None:
    """When a later booking last changed its appointment, procedure or priority."""
    bookings = sorted((r for r in case.reports if r.kind == "case.booked"), key=lambda r: r.time)
    before, changed_at = bookings[0], None
    for booking in bookings[1:]:
        after = combine(before, booking)
        said = {
            (each.moment, each.procedure, each.priority or "routine") for each in (before, after)
        }
        before, changed_at = after, booking.time if len(said) > 1 else changed_at
    return changed_at
