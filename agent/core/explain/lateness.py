"""The alerts for a patient who is kept waiting, or who will not be done in time."""

from collections.abc import Iterator, Mapping, Sequence

from agent.core.explain.comparison import PlanRow
from agent.core.explain.waits import Waits, told
from agent.core.explain.wording import span_text
from agent.core.state import delays
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.limits import MINUTE
from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import clock
from schemas.facility.visits import NIGHT_SECONDS, steps_of_visit
from schemas.plan import Alert, Unscheduled
from schemas.values import whole_seconds

EMERGENCY_WAIT_SECONDS = 5 * MINUTE

_Wait = tuple[str, int, int]


class Lateness:
    """Raises `long_wait`, `next_day`, `emergency_waiting` and `deadline_missed`."""

    def __init__(self, state: FloorState, waits: Waits) -> None:
        self._state, self._waits = state, waits
        self._rules = ArrivalRules(state.facility)
        self._long_wait = whole_seconds(state.facility.long_wait_minutes)

    def of_planned(self, case: Case) -> Iterator[Alert]:
        rows = self._waits.timetable.steps_of(case.id)
        with_patient = self._state.facility.patient_steps[case.procedure]
        to_come = [rows[s] for s in with_patient if s in rows and rows[s].status == "planned"]
        if to_come:
            latest = max(to_come).start - case.appointment
            limit = self._long_wait
            if self._is_waiting_emergency(case):
                limit = min(limit, EMERGENCY_WAIT_SECONDS)
            if latest > limit:
                yield from self._delayed(case, rows, to_come)
            if latest >= NIGHT_SECONDS:
                yield from self._next_day(case, rows, to_come)
        if case.facts.finish_by:
            yield from self._deadline(case, rows, case.facts.finish_by)

    def of_unscheduled(self, case: Case, out: Unscheduled) -> Iterator[Alert]:
        state, kinds = self._state, {}
        steps = state.facility.procedures_by_id[case.procedure].steps
        pending = [step.id for step in steps if step.id not in case.runs]
        with_patient = state.facility.patient_steps[case.procedure]
        if self._is_waiting_emergency(case) and not set(pending).isdisjoint(with_patient):
            kinds["emergency_waiting"] = f"emergency {case.id} is here"
        if finish_by := case.facts.finish_by:
            due = clock(state, finish_by, case.appointment)
            kinds["deadline_missed"] = f"{case.id} must end by {due}"
        for kind, words in kinds.items() if pending else ():
            step, resource = self._lacking(case, pending)
            detail = f"{words}, and has no place in the plan: {out.detail}"
            yield Alert(kind=kind, case=case.id, step=step, resource=resource, detail=detail)

    def _is_waiting_emergency(self, case: Case) -> bool:
        return case.priority == "emergency" and self._rules.is_here(case)

    def _delayed(
        self, case: Case, rows: Mapping[str, PlanRow], to_come: Sequence[PlanRow]
    ) -> Iterator[Alert]:
        with_patient = self._state.facility.patient_steps[case.procedure]
        spans = self._spans(case, rows, with_patient, self._rules.delay_from(case, self._state.now))
        delay, kinds = sum(end - start for _, start, end in spans), []
        if delay > self._long_wait:
            kinds.append("long_wait")
        if delay > EMERGENCY_WAIT_SECONDS and self._is_waiting_emergency(case):
            kinds.append("emergency_waiting")
        if not kinds:
            return
        last = max(to_come)
        step, resource, why = self._why(case, rows, spans, last)
        at = clock(self._state, last.start, case.appointment)
        detail = f"{case.id} waits {span_text(delay)}, with {last.step} at {at}: {why}"
        for kind in kinds:
            yield Alert(kind=kind, case=case.id, step=step, resource=resource, detail=detail)

    def _next_day(
        self, case: Case, rows: Mapping[str, PlanRow], to_come: Sequence[PlanRow]
    ) -> Iterator[Alert]:
        if (night := self._first_night(case, rows)) is None:
            return
        after, since, closed = night
        row = min((each for each in to_come if each.start >= after.start), default=max(to_come))
        spans = self._spans(case, rows, [row.step], since)
        _, resource, why = self._why(case, rows, spans, row)
        at, due = (clock(self._state, t, case.appointment) for t in (row.start, case.appointment))
        detail = f"{case.id} was due at {due}, and {row.step} is put off until {at}: {why}"
        yield Alert(
            kind="next_day", case=case.id, step=row.step, resource=resource or closed, detail=detail
        )

    def _first_night(
        self, case: Case, rows: Mapping[str, PlanRow]
    ) -> tuple[PlanRow, int, str] | None:
        """The first step to wait through a night, since when it waits, and what is closed."""
        facility, required = self._state.facility, dict[str, int]()
        procedure = facility.procedures_by_id[case.procedure]
        # Any day before its deadline will do, but not once the visit has begun.
        due = max(case.appointment, 0 if case.runs else case.facts.finish_by or 0)
        for step in steps_of_visit(procedure, facility.patient_steps[case.procedure]):
            least = whole_seconds(step.wait.min_minutes) if step.after else 0
            required[step.id] = least + max((required[s] for s in step.after), default=0)
            if (row := rows.get(step.id)) is None or row.status != "planned":
                continue
            begun = [rows[s].start for s in procedure.earlier[step.id] if s in case.runs]
            since, not_before = max([due, *begun]), 0
            if required[step.id] >= NIGHT_SECONDS:
                since = max([since, *(rows[s].end + least for s in step.after if s in rows)])
                not_before = since + row.end - row.start
            if closed := self._night(case, row, since, not_before):
                return row, since, closed
        return None

    def _night(self, case: Case, row: PlanRow, since: int, not_before: int) -> str | None:
        """A resource whose night falls in the wait: its own, or one with no working alternative."""
        closures = self._waits.closures
        spans = [(name, since, row.start) for name in row.resources]
        spans += [
            (name, max(since, span.start), min(span.end, row.start))
            for need in self._waits.needs(case, row.step)
            for span in closures.standstills(case, need.left, 1)
            if since < span.end and span.start < row.start
            for name in need.left
        ]
        for name, start, end in spans:
            for each in closures.during(case, name, start, end):
                # Overtime does not shorten a night.
                falls = max(since, each.closes + max(0, start - each.start))
                is_night = each.kind == "closed" and min(each.end, end) - falls >= NIGHT_SECONDS
                if is_night and each.start >= not_before:
                    return name
        return None

    def _deadline(self, case: Case, rows: Mapping[str, PlanRow], finish_by: int) -> Iterator[Alert]:
        state = self._state
        last = max(rows.values(), key=lambda row: row.end)
        if last.end <= finish_by or all(row.status == "done" for row in rows.values()):
            return
        if last.status == "planned":
            due = max(self._rules.due(case), case.arrived_at or 0)
            step, resource, why = self._why(case, rows, self._spans(case, rows, [*rows], due), last)
        else:
            step, resource = last.step, next(iter(last.resources), None)
            why = f"{last.step} started at {clock(state, last.start, finish_by)}"
        end, by = (
            clock(state, last.end, case.appointment),
            clock(state, finish_by, case.appointment),
        )
        detail = f"{case.id} must end by {by}, and ends at {end}: {why}"
        yield Alert(
            kind="deadline_missed", case=case.id, step=step, resource=resource, detail=detail
        )

    def _spans(
        self, case: Case, rows: Mapping[str, PlanRow], steps: Sequence[str], since: int
    ) -> list[_Wait]:
        procedure = self._state.facility.procedures_by_id[case.procedure]
        times = {step: (row.start, row.end) for step, row in rows.items()}
        return list(delays.waits(procedure, steps, times, since))

    def _why(
        self, case: Case, rows: Mapping[str, PlanRow], spans: Sequence[_Wait], last: PlanRow
    ) -> tuple[str, str | None, str]:
        """The planned step with the longest wait, the resource in its way, and the words."""
        state = self._state
        if not spans:
            return last.step, next(iter(last.resources), None), "its steps take that long"
        step, since, _ = max(spans, key=lambda span: span[2] - span[1])
        past = ""
        if step in case.runs:
            past = f"{step} did not start until {clock(state, rows[step].start, case.appointment)}"
            if not (spans := [span for span in spans if span[0] not in case.runs]):
                return last.step, None, past
            step, since, _ = max(spans, key=lambda span: span[2] - span[1])
        row = rows[step]
        causes = self._waits.causes(case, row, since)
        # A step that starts now moves with the clock anyway, so these words add no version.
        if row.start <= state.now and not any(state.users.get(c.resource or "") for c in causes):
            resource, why = None, f"{step} can start now"
        elif causes:
            resource, why = causes[0].resource, told(causes)
        else:
            resource, why = None, "nothing takes the time just before it, so try pinning it sooner"
        return step, resource, f"{past}; {why}" if past else why

    def _lacking(self, case: Case, pending: Sequence[str]) -> tuple[str, str | None]:
        """Of an unscheduled case: the step and the resource that is out of use for longest."""
        since = max([self._rules.due(case), *(run.start for run in case.runs.values())])
        until = max(self._rules.last_start(case), since + NIGHT_SECONDS)
        found = []
        for step in pending:
            needs = self._waits.needs(case, step)
            if still := self._waits.standstill(case, needs, 1, since, until):
                span, _ = still
                found.append(((span.start, -span.end), step, span.resource))
            elif needs:
                found.append(((until, 0), step, needs[0].left[0]))
        return min(found, key=lambda each: each[0])[1:] if found else (pending[0], None)
