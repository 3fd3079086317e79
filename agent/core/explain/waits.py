"""What a step is waiting for. Alerts and reasons both ask here, and no answer depends on now."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.core.explain.closures import Closure, Closures, Standstill
from agent.core.explain.comparison import PlanRow
from agent.core.explain.timetable import Queue, Timetable
from agent.core.explain.wording import go_first, restriction_text
from agent.core.state.cases.workflow import allowed
from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.phrases import clock
from schemas.facility import Changeover, Procedure
from schemas.facility.visits import NIGHT_SECONDS
from schemas.values import whole_seconds


class Cause(NamedTuple):
    """One thing that a step waits for."""

    text: str
    resource: str | None
    """The one on which a coordinator would have to act."""
    seconds: int = 0
    """How much of the wait it accounts for."""
    ahead: Sequence[str] = ()
    """The cases that go first."""


class Need(NamedTuple):
    """One list of alternatives, of a step or of a hold that begins with it."""

    listed: tuple[str, ...]
    left: tuple[str, ...]
    """After the case's restrictions and pins."""


class Waits:
    """The waits of one plan."""

    def __init__(self, state: FloorState, timetable: Timetable, overruns: Overruns) -> None:
        self._state, self.timetable, self.overruns = state, timetable, overruns
        self.closures = Closures(state, overruns)
        self.changeovers = {
            each.id: _longest(each.changeover)
            for each in state.facility.resources
            if each.changeover
        }
        """The longest of each resource that has any, in seconds."""

    def causes(self, case: Case, row: PlanRow, since: int) -> list[Cause]:
        """Why the step does not start at `since`, the weightiest first.

        A visit moves whole, so what keeps it may be in the way of a later step.
        """
        best: list[Cause] = []
        most, wait = 0, row.start - since
        for step in self._with_later_steps(case, row):
            pinned = self._pinned(case, step, since)
            if pinned and not self._is_next_in_line(case, step, since):
                return [pinned]
            found = self._own_causes(case, step, step.start - wait, since)
            if (seconds := min(wait, sum(cause.seconds for cause in found))) > most:
                best, most = found, seconds
            if most == wait:
                break
        return sorted(best, key=lambda cause: -cause.seconds)

    def needs(self, case: Case, step: str) -> list[Need]:
        procedure = self._procedure(case)
        lists = [*procedure.steps_by_id[step].choices]
        lists += [hold.any_of for hold in procedure.holds if hold.from_ == step]
        if not (case.pins or case.facts.only_resources or case.facts.never_resources):
            return [Need(names, names) for names in lists]
        pinned = {name for pin in case.pins.values() for name in pin.held}
        pinned.update(case.pins[step].resources if step in case.pins else ())
        lefts = (allowed(names, case.facts) or names for names in lists)
        return [
            Need(names, tuple(name for name in left if name in pinned) or left)
            for names, left in zip(lists, lefts, strict=True)
        ]

    def standstill(
        self, case: Case, needs: Sequence[Need], length: int, since: int, until: int
    ) -> tuple[Standstill, Need] | None:
        """The longest part of a wait in which all the alternatives of a list are out of use."""
        best, most = None, 0
        for need in needs:
            for span in self.closures.standstills(case, need.left, length):
                if span.start >= until:
                    break
                if (
                    span.end > since
                    and (part := min(span.end, until) - max(span.start, since)) > most
                ):
                    start, end = max(span.start, since), min(span.end, until)
                    # For a night to come, the remedy is that the last to leave stays on.
                    to_come = span.start + length > since and span.end - start >= NIGHT_SECONDS
                    name = span.last_out if to_come else span.resource
                    best, most = (Standstill(start, end, name, name), need), part
        return best

    def other_exam(self, case: Case, start: int, end: int) -> PlanRow | None:
        """The last step of another case that needs the same patient within this span."""
        state, key = self._state, case.facts.patient_key
        rows = (
            row
            for name in (state.patients.get(key, ()) if key else ())
            if name != case.id
            for row in self.timetable.steps_of(name).values()
            if row.step in state.facility.patient_steps[state.cases[name].procedure]
            and row.start < end
            and start < row.end
        )
        return max(rows, key=lambda row: row.end, default=None)

    def other_exam_text(self, other: PlanRow, seen_from: int) -> str:
        until = clock(self._state, other.end, seen_from)
        return f"the patient is at {other.step} of {other.case} until {until}"

    def _procedure(self, case: Case) -> Procedure:
        return self._state.facility.procedures_by_id[case.procedure]

    def _with_later_steps(self, case: Case, row: PlanRow) -> Iterator[PlanRow]:
        yield row
        procedure, rows = self._procedure(case), self.timetable.steps_of(case.id)
        with_patient = self._state.facility.patient_steps[case.procedure]
        for step in procedure.steps:
            tied = step.id in with_patient or step.wait.max_minutes is not None
            if tied and step.id in rows and row.step in procedure.earlier[step.id]:
                if whole_seconds(step.wait.min_minutes) >= NIGHT_SECONDS:
                    return
                yield rows[step.id]

    def _pinned(self, case: Case, row: PlanRow, seen_from: int) -> Cause | None:
        pin = case.pins.get(row.step)
        if pin is None or pin.start != row.start:
            return None
        text = f"{row.step} is pinned to {clock(self._state, row.start, seen_from)}"
        return Cause(text, next(iter(row.resources), None), row.start - seen_from)

    def _is_next_in_line(self, case: Case, row: PlanRow, since: int) -> bool:
        """It follows straight on from work that has begun, so its pin holds nothing up."""
        line = self._last_queue(case, row, self.needs(case, row.step), since)
        return bool(line and line[0].uses and line[0].uses[-1].status in ("running", "done"))

    def _own_causes(self, case: Case, row: PlanRow, since: int, seen_from: int) -> list[Cause]:
        found = list(self._patient_and_dose(case, row, since, seen_from))
        needs, length = self.needs(case, row.step), max(1, row.end - row.start)
        still = self.standstill(case, needs, length, since, row.start)
        line = self._last_queue(case, row, needs, since)
        if still:
            span, need = still
            found += self._out_of_use(case, span, length, seen_from)
            found += self._would_be_at_work(case, need, span, seen_from)
            if span.end - span.start >= NIGHT_SECONDS and span.start > since:
                line = self._fullest(needs, since, span.start + length) or line
            line = line or (self.timetable.queue(span.resource, since, row.start), need)
        if line:
            queue, need = line
            found += self._ahead(case, queue)
            if closure := None if still else self._lost_time(case, queue.resource, row, since):
                seconds = min(row.start, closure.end) - max(since, closure.start - length)
                found.append(Cause(self.closures.text(closure, seen_from), queue.resource, seconds))
            short = self.closures.shortage(queue.resource, seen_from, row.start)
            if short and (queue.uses or self._gains_units(queue.resource, since, row)):
                found.append(Cause(short, queue.resource, 0 if queue.uses else row.start - since))
            found += self._alternatives(case, need, queue, row, since, seen_from)
        return list({cause.text: cause for cause in reversed(found)}.values())[::-1]

    def _patient_and_dose(
        self, case: Case, row: PlanRow, since: int, seen_from: int
    ) -> Iterator[Cause]:
        if other := self.other_exam(case, since, row.start):
            seconds = min(other.end, row.start) - since
            place = next(iter(other.resources), None)
            yield Cause(self.other_exam_text(other, seen_from), place, seconds)
        batch = self._state.batches.get(row.batch or "")
        if batch and batch.arrives_at > since:
            comes = clock(self._state, batch.arrives_at, seen_from)
            text = f"batch {batch.id} of {batch.tracer} comes at {comes}"
            yield Cause(text, None, batch.arrives_at - since)

    def _out_of_use(
        self, case: Case, span: Standstill, length: int, seen_from: int
    ) -> Iterator[Cause]:
        """The first and the last closure, if the time between them is too short for the step."""
        closures = self.closures.during(case, span.resource, span.start, span.end + length - 1)
        last = max(closures, key=lambda closure: closure.end)
        ends = [last] if last.start <= span.start else dict.fromkeys((closures[0], last))
        text = ", and ".join(self.closures.text(closure, seen_from) for closure in ends)
        yield Cause(text, span.resource, span.end - span.start)

    def _would_be_at_work(
        self, case: Case, need: Need, span: Standstill, seen_from: int
    ) -> Iterator[Cause]:
        """An alternative that is down in its own hours matters more than one that is off."""
        for name in need.left:
            closures = self.closures.during(case, name, span.start, span.start + 1)
            if name != span.resource and [each.kind for each in closures] == ["down"]:
                seconds = span.end - span.start + (closures[0].end > span.end)
                yield Cause(self.closures.text(closures[0], seen_from), name, seconds)

    def _last_queue(
        self, case: Case, row: PlanRow, needs: Sequence[Need], since: int
    ) -> tuple[Queue, Need] | None:
        """On the resource that comes free only as the step starts, and has no idle alternative."""
        taken = {*row.resources, *self.timetable.held_by(case.id)}
        found: list[tuple[Queue, Need]] = []
        for need in needs:
            if (name := next((name for name in need.listed if name in taken), None)) is None:
                continue
            queue = self.timetable.queue(name, since, row.start)
            last = queue.uses[-1] if queue.uses else None
            just_left = (
                last
                and last.case != case.id
                and last.end + self.changeovers.get(name, 0) >= row.start
            )
            if just_left or self._just_back(case, name, row) or self._gains_units(name, since, row):
                found.append((queue, need))
        if len(found) > 1:
            found.sort(key=lambda line: self._ways_round(case, line, row.start - 1))
        return found[0] if found else None

    def _ways_round(self, case: Case, line: tuple[Queue, Need], at: int) -> tuple[bool, bool]:
        """Whether an alternative is idle, and whether the resource has several units."""
        name, need = line[0].resource, line[1]
        spare = any(self._idle(case, other, at) for other in need.left if other != name)
        return spare, self._state.facility.resources_by_id[name].capacity > 1

    def _fullest(self, needs: Sequence[Need], since: int, until: int) -> tuple[Queue, Need] | None:
        """What left no room before the night: tomorrow's queue is not why a step is in it."""
        resources = self._state.facility.resources_by_id
        lines = [(self.timetable.queue(n, since, until), need) for need in needs for n in need.left]
        return max(
            (line for line in lines if line[0].uses),
            key=lambda line: line[0].seconds / resources[line[0].resource].capacity,
            default=None,
        )

    def _lost_time(self, case: Case, name: str, row: PlanRow, since: int) -> Closure | None:
        """The closure that ends as the step starts, or else an outage that made the queue."""
        down = (c for c in self.closures.during(case, name, since, row.start) if c.kind == "down")
        return self._just_back(case, name, row) or next(down, None)

    def _just_back(self, case: Case, name: str, row: PlanRow) -> Closure | None:
        return next(iter(self.closures.during(case, name, row.start - 1, row.start)), None)

    def _gains_units(self, name: str, since: int, row: PlanRow) -> bool:
        before = self.closures.shortage(name, since, row.start)
        return before is not None and before != self.closures.shortage(name, since, row.start + 1)

    def _idle(self, case: Case, name: str, at: int) -> bool:
        use = self.timetable.next_to_end(name, at - self.changeovers.get(name, 0))
        return not (use and use.start <= at) and not self.closures.during(case, name, at, at + 1)

    def _ahead(self, case: Case, queue: Queue) -> Iterator[Cause]:
        cases = self._state.cases
        names = [
            name for name in dict.fromkeys([use.case for use in queue.uses]) if name != case.id
        ]
        if not names:
            return
        names.sort(key=lambda name: cases[name].priority == "routine")
        text = go_first(self._state, names, queue.resource)
        last = queue.uses[-1]
        run = cases[last.case].runs.get(last.step)
        if run and run.end < last.end and not self.overruns.superseded_by(cases[last.case], run):
            until = clock(self._state, last.end, last.start)
            text += f", where {last.case} is running over until about {until}"
        capacity = self._state.facility.resources_by_id[queue.resource].capacity
        yield Cause(text, queue.resource, max(1, queue.seconds // capacity), names)

    def _alternatives(
        self, case: Case, need: Need, queue: Queue, row: PlanRow, since: int, seen_from: int
    ) -> Iterator[Cause]:
        """Why it does not go elsewhere, if for any cause but a queue there or a day off."""
        if lost := [name for name in need.listed if name not in need.left]:
            if barred := [name for name in lost if name not in allowed(need.listed, case.facts)]:
                yield Cause(restriction_text(case, barred[0]), queue.resource)
            else:
                yield Cause(f"it is pinned to {' and '.join(need.left)}", queue.resource)
        for name in need.left:
            closures = self.closures.during(case, name, since, row.start)
            for closure in closures if name != queue.resource else ():
                is_break = closure.kind == "closed" and closure.end - closure.closes < NIGHT_SECONDS
                if is_break or closure.kind != "closed":
                    # Cover for a break is the remedy, while a colleague is merely busy.
                    whole = is_break and closure.closes <= since and closure.end >= row.start
                    seconds = row.start - since + 1 if whole else 0
                    yield Cause(self.closures.text(closure, seen_from), name, seconds)
                    return


def _longest(rule: Changeover) -> int:
    return whole_seconds(max([rule.minutes, *(pair.minutes for pair in rule.pairs)]))


def told(causes: Sequence[Cause]) -> str:
    return "; ".join(cause.text for cause in causes)
