"""What rules out the place that a step had, whatever the other cases do."""

from collections import defaultdict
from collections.abc import Sequence

from agent.core.explain.comparison import Comparison, PlanRow
from agent.core.explain.waits import Waits
from agent.core.explain.wording import pinned_place, restriction_text
from agent.core.state.batches import batch_text
from agent.core.state.cases.workflow import forbidden_resources
from agent.core.state.limits import NEVER
from agent.core.state.model import Case, FloorState, Note, Outage
from agent.core.state.outages import is_total
from agent.core.state.phrases import clock, outage_text


class HardCauses:
    """Explains a move by a rule that forbids the step's old place."""

    def __init__(
        self, state: FloorState, comparison: Comparison, notes: Sequence[Note], waits: Waits
    ) -> None:
        self.state, self.comparison = state, comparison
        self._waits, self.reserved = waits, waits.closures.reserved
        self._forbidden: dict[str, set[str]] = {}
        self._hours = {n.resource: n.text for n in notes if n.type == "resource.hours"}
        self._configured = any(note.type == "facility.configured" for note in notes)
        self._undone = {n.case: n.text for n in notes if n.type in ("step.aborted", "step.reset")}
        self._batch_news = {note.batch for note in notes if note.batch}
        self._starters = {note.case for note in notes if note.type == "step.started"}
        news = [note for note in notes if note.type == "resource.down"]
        fresh, told = {note.resource for note in news}, {note.text for note in news}
        self._outages: defaultdict[str, list[Outage]] = defaultdict(list)
        for outage in state.outages:
            # The last plan may have worked around the loss of a few units already.
            matters = is_total(state, outage) or outage.resource in fresh
            if matters and (outage.end or NEVER) > state.now:
                self._outages[outage.resource].append(outage)
        for outages in self._outages.values():
            outages.sort(
                key=lambda o: (is_total(state, o), outage_text(state, o) in told, o.end or NEVER),
                reverse=True,
            )

    def of(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        if old.status != "planned":
            return self._undone.get(case.id, f"{old.step} must be done again")
        if cause := self._pin(case, old, new) or self.restriction(case, old):
            return cause
        # An outage that lets a step go sooner in the same place has shrunk: it is no obstacle.
        gains = new.start < old.start and new.resources == old.resources
        return (
            (None if gains else self.outage(old) or self.roster(case, old, new))
            or self._other_zone(case, old, new)
            or self._not_due(case, old)
            or self.reserved.in_the_way(case, old.resources, old.start, old.end)
            or self._batch(old, new)
            or self._hold_outage(case, old)
            or self._other_exam(case, old, new)
        )

    def of_case(self, name: str) -> str | None:
        """What hit any step that the case had."""
        case = self.state.cases[name]
        for step in self.state.facility.procedures_by_id[case.procedure].steps:
            old = self.comparison.old.get((name, step.id))
            if old is None or old.status != "planned" or step.id in case.runs:
                continue
            reserved = self.reserved.in_the_way(case, old.resources, old.start, old.end)
            if (
                cause := self.outage(old)
                or self.roster(case, old, None)
                or reserved
                or self._batch(old, None)
                or self._hold_outage(case, old)
            ):
                return cause
        return None

    def outage(self, old: PlanRow) -> str | None:
        if self._outages.keys().isdisjoint(old.resources):
            return None
        # A step that is overdue would have run from now.
        start = max(old.start, self.state.now)
        end = max(old.end, start + old.end - old.start) if old.step else old.end
        for resource in old.resources:
            for outage in self._outages.get(resource, ()):
                if outage.start < end and start < (outage.end or end):
                    return outage_text(self.state, outage)
        return None

    def of_hold(self, case: Case, old: PlanRow) -> str | None:
        if case.pins and (held := [name for pin in case.pins.values() for name in pin.held]):
            has = self._waits.timetable.held_by(case.id)
            if old.resources[0] not in (*held, *has) and (kept := [n for n in held if n in has]):
                return f"it is pinned to {' and '.join(kept)}"
        return self.restriction(case, old) or self.outage(old) or self.roster(case, old, None)

    def restriction(self, case: Case, old: PlanRow) -> str | None:
        if not (case.facts.only_resources or case.facts.never_resources):
            return None
        if case.id not in self._forbidden:
            self._forbidden[case.id] = forbidden_resources(self.state.facility, case)
        barred = self._forbidden[case.id].intersection(old.resources)
        return restriction_text(case, min(barred)) if barred else None

    def roster(self, case: Case, old: PlanRow, new: PlanRow | None) -> str | None:
        """Hours that have changed since the last plan, which kept to the old ones."""
        closures, now = self._waits.closures, self.state.now
        for name in old.resources if self._hours or self._configured else ():
            resource = self.state.facility.resources_by_id.get(name)
            if resource is None or not (self._configured or name in self._hours):
                continue
            for closure in closures.during(case, name, old.start, old.end):
                if closure.kind == "closed":
                    # `ann is off today` is clear, but a list of her remaining hours is not.
                    closed = closures.text(closure, now)
                    return min(self._hours.get(name, closed), closed, key=len)
            loses = new is None or new.start > old.start or name not in new.resources
            if loses and closures.overtime(name, old.start, old.end) and name in self._hours:
                return self._hours[name]
            if loses and resource.shifts and (short := closures.shortage(name, now, old.start + 1)):
                return short
        return None

    def lateness(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        state = self.state
        due = max(case.appointment, case.expected_at or 0, case.facts.finish_by or 0)
        if case.arrived_at is None and not case.runs and due < state.now and new.start > old.start:
            return f"{case.id} was due at {clock(state, due)} and has not arrived"
        if case.arrived_at and not case.runs and old.start < case.arrived_at <= new.start:
            return f"{case.id} arrived at {clock(state, case.arrived_at)}"
        if old.start < state.now:
            return f"it was planned for {clock(state, old.start)} and has not started"
        return None

    def _other_zone(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        """The patient began somewhere else than planned, and the step follows them there."""
        if case.id not in self._starters or old.resources == new.resources:
            return None
        used = [name for run in case.runs.values() for name in run.resources]
        been = self._zones([*used, *case.held.values()])
        left, entered = self._zones(old.resources), self._zones(new.resources)
        if left and left.isdisjoint(been) and entered and entered <= been:
            return f"{case.id} is in zone {min(entered)}"
        return None

    def _zones(self, resources: Sequence[str]) -> set[str]:
        known = self.state.facility.resources_by_id
        return {zone for name in resources if name in known and (zone := known[name].zone)}

    def _hold_outage(self, case: Case, old: PlanRow) -> str | None:
        for hold in self.comparison.old_holds.get(old.case, ()):
            if hold.start == old.start and (cause := self.of_hold(case, hold)):
                return cause
        return None

    def _pin(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        pin = case.pins.get(new.step)
        if pin is None or not set(pin.resources) <= set(new.resources):
            return None
        if pin.start is not None and pin.start_as_of(self.state.now) == new.start != old.start:
            return f"it is pinned to {clock(self.state, pin.start)}"
        if not set(pin.resources) <= set(old.resources):
            return f"it is pinned to {pinned_place(pin)}"
        return None

    def _other_exam(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        with_patient = old.step in self.state.facility.patient_steps[case.procedure]
        if not (case.facts.patient_key and with_patient and new.start > old.start):
            return None
        other = self._waits.other_exam(case, old.start, min(old.end, new.start))
        return other and self._waits.other_exam_text(other, self.state.now)

    def _not_due(self, case: Case, old: PlanRow) -> str | None:
        if case.expected_at and case.expected_at > max(old.start, self.state.now - 1):
            return f"{case.id} is delayed until {clock(self.state, case.expected_at)}"
        early = self.state.facility.early_start_minutes * 60 if case.arrived_at else 0
        if not case.runs and case.appointment - early > old.start:
            return f"{case.id} is now booked for {clock(self.state, case.appointment)}"
        return None

    def _batch(self, old: PlanRow, new: PlanRow | None) -> str | None:
        if old.batch is None:
            return None
        state = self.state
        if batch := state.batches.get(old.batch):
            arrives = batch.arrives_at
            if batch.status == "expected":
                arrives = max(arrives, state.now)
            if batch.status == "recalled" or arrives > old.start:
                return batch_text(state, batch)
            if batch.expires_at and batch.expires_at < max(old.start, state.now):
                return f"batch {batch.id} expires at {clock(state, batch.expires_at)}"
        if new and new.start < old.start and new.batch in self._batch_news:
            return batch_text(state, state.batches[new.batch])
        return None
