"""A case is its reports, played in order of time. Of two at one time, the last received wins."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.attempts import Attempt
from agent.core.state.cases.choices import ResourceChooser
from agent.core.state.cases.patients import shared_arrival
from agent.core.state.cases.pins import misfit
from agent.core.state.cases.reports import standing
from agent.core.state.cases.timing import StepTimes, fingerprint, spans, started_steps
from agent.core.state.model import Case, Draw, FloorState, Pin, StepRun
from agent.core.state.records import NO_FACTS, CaseFacts, CaseReport
from schemas.facility import Procedure
from schemas.values import Priority, whole_seconds

_WORK = ("step.started", "step.completed")
# A patient who is rebooked for this long after they came goes home in between.
_ANOTHER_VISIT = 12 * limits.HOUR


def project(state: FloorState, draft: Case, choose_again: Collection[str]) -> Case:
    projection = _Projection(state, draft, choose_again)
    for report in standing(draft.reports):
        projection.play(report)
    return projection.case()


class _Projection:
    def __init__(self, state: FloorState, draft: Case, choose_again: Collection[str]) -> None:
        self.state, self.draft, self.choose_again = state, draft, choose_again
        self.procedure = state.facility.procedures_by_id[draft.procedure]
        self.booked = False
        self.appointment = draft.appointment
        self.priority: Priority = "routine"
        self.weight_kg: float | None = None
        self.facts = NO_FACTS
        self.left: CaseReport | None = None
        self.arrived_at: int | None = None
        self.corrected_arrival: int | None = None
        self.expected_at: int | None = None
        self.attempts: defaultdict[str, Attempt] = defaultdict(Attempt)
        self.pins: dict[str, Pin] = {}
        self.wasted: list[Draw] = []

    def play(self, report: CaseReport) -> None:
        match report.kind:
            case "case.booked":
                self._book(report)
            case "case.cancelled" | "case.no_show":
                self._leave(report)
            case "case.reinstated":
                pass  # What it takes back is not played.
            case "patient.arrived" if report.corrects:
                self._correct_arrival(report.time)
            case "patient.arrived":
                self._arrive(report.time)
            case "patient.delayed":
                self.arrived_at, self.expected_at = None, report.moment
            case "step.pinned":
                self.pins[report.step] = Pin(report.moment or None, report.resources, report.held)
            case "step.unpinned":
                self.pins.pop(report.step, None)
            case "step.aborted" | "step.reset":
                self._undo(report)
            case "step.reopened":
                self._reopen(report)
            case _:
                self._work(report)

    def case(self) -> Case:
        runs, held = self._runs()
        arrived_at, expected_at = self.arrived_at, self.expected_at
        if arrived_at is None and self.left is None and self.facts.patient_key:
            arrived_at = shared_arrival(
                self.state, self.draft, self.facts.patient_key, self.appointment
            )
            expected_at = None if arrived_at else expected_at
        if runs:
            first_start = min(run.start for run in runs.values())
            arrived_at = min(arrived_at or first_start, first_start)
        same_visit = self.appointment == self.draft.appointment and not self._cancelled
        return Case(
            self.draft.id,
            self.procedure.id,
            self.appointment,
            self.priority,
            self.weight_kg,
            self.draft.aliases,
            "cancelled" if self._cancelled else "no_show" if self.left else "booked",
            arrived_at,
            expected_at,
            runs,
            held,
            {step: pin for step, pin in self.pins.items() if not misfit(self.procedure, step, pin)},
            self.draft.reports,
            tuple(self.wasted),
            self._forget_at(runs),
            self.draft.announced if same_visit else (),
            self.draft.displaced and same_visit,
            self.facts,
            self.draft.set_aside if self.left else None,
        )

    @property
    def _cancelled(self) -> bool:
        return self.left is not None and self.left.kind == "case.cancelled"

    def _book(self, report: CaseReport) -> None:
        self._learn(report.facts)
        self.priority = report.priority or self.priority
        self.weight_kg = report.weight_kg or self.weight_kg
        if not self.booked or self.left or not any(a.begun for a in self.attempts.values()):
            procedure = self.state.facility.procedures_by_id[report.procedure]
            if self._explains_later_work(procedure, report.time):
                self.procedure = procedure
            moment = self.appointment if self.booked and report.keeps_appointment else report.moment
            if self.booked and moment != self.appointment:
                self.expected_at = None
                if self.arrived_at and moment > self.arrived_at + _ANOTHER_VISIT:
                    self.arrived_at = None
            self.appointment = moment
        self.booked, self.left = True, None

    def _learn(self, said: CaseFacts) -> None:
        if said == NO_FACTS:
            return
        # A step that has started keeps its length, unless this is the first booking.
        if said.step_minutes is not None and self.booked:
            begun = {step.id for step in started_steps(self.procedure, self.attempts)}
            minutes = [pair for pair in self.facts.step_minutes or () if pair[0] in begun]
            minutes += [pair for pair in said.step_minutes if pair[0] not in begun]
            said = replace(said, step_minutes=tuple(sorted(minutes)))
        self.facts = self.facts.updated_by(said)

    def _explains_later_work(self, procedure: Procedure, since: int) -> bool:
        """A late change of procedure must not wipe out steps that have really started."""
        if procedure.id == self.draft.procedure:
            return True
        work = [r for r in self.draft.reports if r.kind in _WORK and r.step in self.draft.runs]
        return all(r.step in procedure.steps_by_id for r in work if r.time >= since)

    def _leave(self, report: CaseReport) -> None:
        self._waste(self.procedure.steps_by_id)
        self.attempts.clear()
        self.pins.clear()
        self.arrived_at = self.expected_at = None
        if not self._cancelled:
            self.left = report

    def _arrive(self, at: int) -> None:
        self.arrived_at, self.expected_at = self.arrived_at or at, None
        if not self._cancelled:
            self.left = None

    def _correct_arrival(self, at: int) -> None:
        """It does not bring back a patient who has stepped out since the exam began."""
        away_until = self.expected_at if any(a.begun for a in self.attempts.values()) else None
        self._arrive(at)
        self.arrived_at, self.corrected_arrival, self.expected_at = at, at, away_until

    def _work(self, report: CaseReport) -> None:
        attempt = self.attempts[report.step]
        if report.kind == "step.started":
            self._arrive(report.time)
            same = {id(start) for start in (report, *attempt.starts)}
            attempt.starts = [r for r in reversed(self.draft.reports) if id(r) in same]
        elif self._cancelled:
            return
        elif report.kind == "step.completed":
            if not attempt.begun:
                self._arrive(report.time)
            if report.corrects or attempt.completed_at is None:
                attempt.completed_at = report.time
        elif report.pace is None or report.pace.protocol == self._fingerprint(report.step):
            attempt.forecasts.append(report)

    def _fingerprint(self, step: str) -> int | None:
        """A pace may be older than a change of protocol, and then says nothing."""
        known = self.procedure.steps_by_id.get(step)
        return fingerprint(known.protocol) if known and known.protocol else None

    def _undo(self, report: CaseReport) -> None:
        earlier = self.procedure.earlier
        undone = [step for step in earlier if step == report.step or report.step in earlier[step]]
        aborted = report.kind == "step.aborted"
        if aborted:
            for step, span in self._waste(undone).items():
                if span.done:
                    self.attempts[step].over_by = span.end
        for step in undone:
            self.attempts[step] = Attempt(not_before=report.time if aborted else 0)

    def _reopen(self, report: CaseReport) -> None:
        attempt = replace(self.attempts[report.step], completed_at=None, over_by=None)
        self._undo(report)
        self.attempts[report.step] = attempt

    def _waste(self, steps: Iterable[str]) -> dict[str, StepTimes]:
        """Count the doses of these steps as spent. Gives the times of all the started steps."""
        lost = list(steps)
        chooser, found = self._resolve()
        for step in lost:
            if step in found and (draw := chooser.draw(step, found[step].start, self.weight_kg)):
                self.wasted.append(replace(draw, wasted=True))
        return found

    def _runs(self) -> tuple[dict[str, StepRun], dict[int, str]]:
        if not self.attempts:
            return {}, {}
        chooser, found = self._resolve()
        runs = {
            step: StepRun(
                *span,
                chooser.resources[step],
                chooser.draw(step, span.start, self.weight_kg),
                self.attempts[step].pace,
                self._learned_minutes(step, chooser.resources[step]),
            )
            for step, span in found.items()
        }
        return runs, chooser.held

    def _resolve(self) -> tuple[ResourceChooser, dict[str, StepTimes]]:
        steps = started_steps(self.procedure, self.attempts)
        if self.arrived_at and self.arrived_at == self.corrected_arrival:
            # No start is filled in before it.
            for attempt in (self.attempts[step.id] for step in steps if not step.after):
                attempt.not_before = max(attempt.not_before, self.arrived_at)
        chooser = ResourceChooser(self.state, self.draft, self.procedure, self.attempts, self.facts)
        chooser.choose(steps, self.choose_again)
        exams = self.state.exams.get(self.procedure.id, {})
        return chooser, spans(
            steps,
            self.attempts,
            chooser.resources,
            chooser.held,
            exams,
            dict(self.facts.step_minutes or ()),
            {s.id: self._learned_minutes(s.id, chooser.resources[s.id]) for s in steps},
        )

    def _learned_minutes(self, step: str, resources: tuple[str, ...]) -> float | None:
        """A step keeps the length with which it started, unless it proves to be elsewhere."""
        if not self.state.facility.learn_durations:
            return None
        run = self.draft.runs.get(step) if self.procedure.id == self.draft.procedure else None
        if run and run.resources[:1] == resources[:1]:
            return run.learned_minutes
        if table := (self.state.learned_minutes(self.procedure.id) or {}).get(step):
            return table.get(resources[0] if resources else "", max(table.values()))
        return None

    def _forget_at(self, runs: dict[str, StepRun]) -> int | None:
        if runs:
            over = len(runs) == len(self.procedure.steps) and all(r.done for r in runs.values())
            return max(run.end for run in runs.values()) + limits.KEEP_CASE if over else None
        last_heard = max(report.time for report in self.draft.reports)
        if self.left:
            return last_heard + limits.KEEP_CASE
        last_chance = max(self.appointment, self.facts.finish_by or 0) + whole_seconds(
            self.state.facility.max_delay_minutes
        )
        return max(last_heard, last_chance, self.expected_at or 0) + limits.KEEP_CASE
