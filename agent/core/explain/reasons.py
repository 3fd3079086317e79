"""Why a step moved: what forced it, else the steps that it is tied to, else its neighbours."""

from collections.abc import Iterator, Mapping, Sequence

from agent.core.explain.comparison import Comparison, PlanRow
from agent.core.explain.gains import Gains
from agent.core.explain.neighbours import Neighbours
from agent.core.explain.new_lengths import NewLengths
from agent.core.explain.obstacles import HardCauses
from agent.core.explain.rest_of_wait import with_rest_of_wait
from agent.core.explain.waits import Waits, told
from agent.core.explain.wording import who
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.blocks import blocks_between
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.phrases import clock
from schemas.plan import Tier, Unscheduled
from schemas.values import whole_seconds

_FAR_SECONDS = 15 * 60
"""The reason for a longer move also says what the step waits for until its new start."""
_SETBACKS = ("resource.down", "resource.hours", "case.booked")
_RETURNS = {
    "no_resource": "its resources are available again",
    "no_tracer": "there is tracer for it now",
    "not_arrived": "the patient is expected again",
}


class Reasons:
    """Ask for the steps of a case in their order: a later one builds on the earlier ones."""

    def __init__(
        self,
        state: FloorState,
        comparison: Comparison,
        notes: Sequence[Note],
        tier: Tier,
        waits: Waits,
        kpis: Mapping[str, float],
    ) -> None:
        self.state, self.comparison, self.notes, self.tier = state, comparison, notes, tier
        self._procedures = state.facility.procedures_by_id
        self._news = {note.case: note for note in notes if note.case}
        self._hard_causes = HardCauses(state, comparison, notes, waits)
        self._waits, self._gains = waits, Gains(state, comparison, waits.closures, kpis)
        self._neighbours = Neighbours(state, comparison, notes, waits)
        self._lengths = NewLengths(state, comparison, notes, waits.timetable)
        self._causes: dict[tuple[str, str], str] = {}
        self._booked = {note.case for note in notes if note.type == "case.booked"}
        self._has_setback = any(note.type in _SETBACKS for note in notes)
        self._setbacks: dict[tuple[str, str], str | None] = {}
        # Steps that moved for the sake of a later one, which must not then blame them.
        self._pulled: set[tuple[str, str]] = set()

    def note_on(self, case: str) -> str | None:
        return self._news[case].text if case in self._news else None

    def root_cause(self, case: str, step: str) -> str | None:
        """What set off the move of a step that has been asked about."""
        return self._causes.get((case, step))

    def moved(self, old: PlanRow, new: PlanRow) -> str:
        why, since = self._moved(old, new), max(old.start, self.state.now)
        if (length := self._lengths.behind(old, new)) and length not in why:
            why = f"{why}; {length}"
        # Being late explains a move only as far as now.
        if new.start - since > (0 if old.start < self.state.now else _FAR_SECONDS):
            why = with_rest_of_wait(self.state, self._waits, why, new, since)
        return self.past_reserved_time(why, new, old.start) if new.start > old.start else why

    def _moved(self, old: PlanRow, new: PlanRow) -> str:
        case, key = self.state.cases[new.case], (new.case, new.step)
        cause = self._hard_causes.of(case, old, new)
        if cause is None and (followed := self._earlier_step(case, old, new)):
            why, self._causes[key] = followed
            return why
        cause = cause or self._own_news(case, old, new)
        tied = [] if cause else list(self._tied_later_steps(case, old, new))
        for later, moved in tied:
            if blocked := self._hard_causes.of(case, later, moved):
                return self._pull(key, later, blocked)
        cause = cause or self._place(case, old, new)
        for later, moved in () if cause else tied:
            if crowded := self._neighbour(case, later, moved):
                return self._pull(key, later, crowded)
        cause = cause or self.note_on(case.id)
        if cause is None and (sibling := self._moved_alike(case, old, new)):
            self._causes[key] = self._causes[case.id, sibling]
            return f"it moves with {sibling}: {self._causes[key]}"
        self._causes[key] = cause or self._otherwise(old, new)
        return self._causes[key]

    def past_reserved_time(self, why: str, new: PlanRow, since: int) -> str:
        """Adds the block that a step has had to pass, which the cause of its move would not say."""
        reserved = self._hard_causes.reserved.in_the_way(
            self.state.cases[new.case], new.resources, since, new.start
        )
        return (
            f"{why}; {reserved}"
            if reserved and since < new.start and " is kept for " not in why
            else why
        )

    def hold_changed(self, old: PlanRow, new: PlanRow) -> str:
        return (
            self._hard_causes.of_hold(self.state.cases[old.case], old)
            or self._hard_causes.of_case(old.case)
            or self._neighbours.of(old, new)
            or self.note_on(old.case)
            or self._otherwise(old, new)
        )

    def added(self, rows: Sequence[PlanRow], was_out: str | None) -> str:
        case = self.state.cases[rows[0].case]
        if note_on := self.note_on(case.id):
            return note_on
        if was_out is None and any(note.type == "facility.configured" for note in self.notes):
            return "the facility's settings changed"
        if was_out is None:
            return f"its appointment at {clock(self.state, case.appointment)} is within the horizon"
        for row in rows:
            for note in self.notes:
                if (note.batch and note.batch == row.batch) or note.resource in row.resources:
                    return note.text
        freed = self._neighbours.freed(rows[0])
        return _RETURNS.get(was_out) or freed or "there is a slot for it now"

    def unscheduled(self, row: Unscheduled) -> str:
        if row.reason == "not_arrived":
            return row.detail
        cause = self._hard_causes.of_case(row.case)
        if cause is None and row.reason != "no_resource":
            cause = self._displaced(row.case)
        is_news = cause and cause.partition(" until ")[0] not in row.detail
        return f"{cause}; {row.detail}" if is_news else row.detail

    def _displaced(self, name: str) -> str | None:
        """Why a case that had a place has lost it, when no rule forbids that place."""
        case, note = self.state.cases[name], self._news.get(name)
        if note and note.type in ("step.aborted", "step.reset"):
            return note.text
        for step in self._procedures[case.procedure].steps if note is None else ():
            old = self.comparison.old.get((name, step.id))
            if old and step.id not in case.runs and (cause := self._neighbours.taken(old, None)):
                return cause
        return None

    def _earlier_step(self, case: Case, old: PlanRow, new: PlanRow) -> tuple[str, str] | None:
        """The words for a step that follows one before it, and the cause at the chain's head."""
        step = self._procedures[case.procedure].steps_by_id[new.step]
        for name in step.after if new.start != old.start else ():
            key = case.id, name
            was, now = self.comparison.old.get(key), self.comparison.new.get(key)
            if was is None or now is None or key in self._pulled:
                continue
            ready = now.end + whole_seconds(step.wait.min_minutes)
            pushed = now.end > was.end and ready > old.start
            if not (pushed if new.start > old.start else now.end < was.end):
                continue
            if new.start > max(old.start, ready) and (ahead := self._neighbours.ahead(new)):
                return ahead, ahead
            if now.status != "planned":
                cause = self._neighbours.progress(now)
                return cause, cause
            cause = self._causes.get(key) or self._otherwise(was, now)
            return (
                f"it follows {name}, which now ends at {clock(self.state, now.end)}: {cause}",
                cause,
            )
        return None

    def _own_news(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        """News that lets a case go sooner. What holds it back is an obstacle."""
        note = self._news.get(case.id)
        if note and note.type == "case.booked" and new.end - new.start != old.end - old.start:
            return note.text
        lets_go = note and note.type in ("case.booked", "patient.arrived", "patient.delayed")
        if note and (note.type == "step.unpinned" or (lets_go and new.start < old.start)):
            return note.text
        return self._release(new) if new.start < old.start else None

    def _release(self, new: PlanRow) -> str | None:
        note = next((note for note in self.notes if note.type == "blocks.released"), None)
        blocks = blocks_between(self.state.facility, new.start, new.end) if note else ()
        return note.text if note and any(b.lab in new.resources for b in blocks) else None

    def _tied_later_steps(
        self, case: Case, old: PlanRow, new: PlanRow
    ) -> Iterator[tuple[PlanRow, PlanRow]]:
        """Later steps that moved the same way, bound to this one by a maximum wait or the visit."""
        tied = {new.step}
        visit = () if case.runs else self.state.facility.patient_steps[case.procedure]
        for step in self._procedures[case.procedure].steps:
            bound = step.id in visit or step.wait.max_minutes is not None
            if bound and not tied.isdisjoint(step.after):
                tied.add(step.id)
                key = case.id, step.id
                was, now = self.comparison.old.get(key), self.comparison.new.get(key)
                if was and now and (now.start - was.start) * (new.start - old.start) > 0:
                    yield was, now

    def _moved_alike(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        """Steps in no fixed order still share holds and resources, and so move together."""
        for step in self._procedures[case.procedure].steps:
            key = case.id, step.id
            was, now = self.comparison.old.get(key), self.comparison.new.get(key)
            if (
                was
                and now
                and key in self._causes
                and now.start - was.start == new.start - old.start != 0
            ):
                return step.id
        return None

    def _pull(self, key: tuple[str, str], later: PlanRow, cause: str) -> str:
        self._pulled.add(key)
        self._causes[key] = cause
        procedure = self._procedures[self.state.cases[later.case].procedure]
        bounded = procedure.steps_by_id[later.step].wait.max_minutes is not None
        aim = "the wait between them" if bounded else "the visit together"
        return f"it moves with {later.step}, to keep {aim}: {cause}"

    def _place(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        late = self._hard_causes.lateness(case, old, new)
        waits = self._procedures[case.procedure].steps_by_id[new.step].after
        if late and case.arrived_at is None and not waits:
            # If the last plan had allowed for the lateness, it explains no further move.
            plan, due = self.state.plan, ArrivalRules.due(case)
            if plan is None or due >= plan.time.timestamp() or old.start < self.state.now:
                return late
            return self._neighbour(case, old, new) or self._neighbours.of_holds(old, new) or late
        return self._neighbour(case, old, new) or late or self._neighbours.of_holds(old, new)

    def _neighbour(self, case: Case, old: PlanRow, new: PlanRow) -> str | None:
        """What another case did, and who gains by it if that was a choice."""
        if (cause := self._neighbours.of(old, new)) is None:
            return None
        taker = self._neighbours.taker(old, new) if new.start >= old.start else None
        if taker and taker[1].status in ("running", "done"):
            return cause
        if taker and (setback := self._setback(taker[1])):
            cause = f"{cause}, because {setback}"
        if self.tier != "repair" and (gain := self._gain(old, new, taker[1] if taker else None)):
            cause = f"{cause}, {gain}"
        if taker and case.facts.finish_by and not case.runs and new.end <= case.facts.finish_by:
            by = clock(self.state, case.facts.finish_by)
            return f"it may go at any time before {by}, and gives way: {cause}"
        return cause

    def _gain(self, old: PlanRow, new: PlanRow, taker: PlanRow | None) -> str | None:
        gain = self._gains.of_case(taker.case, new.start - old.start) if taker else None
        return self._gains.of_move(old, new) if gain is None and not self.notes else gain

    def _setback(self, row: PlanRow) -> str | None:
        """The outage, hours or booking at the head of the chain of moves that put a step here."""
        chain: list[tuple[str, str]] = []
        found, hard = None, self._hard_causes
        while self._has_setback:
            key, case = (row.case, row.step), self.state.cases[row.case]
            if key in self._setbacks:
                found = self._setbacks[key]
                break
            if (old := self.comparison.old.get(key)) is None:
                is_new = chain and row.step and case.id in self._booked
                found = f"{who(case)} was added" if is_new else None
                break
            if row.status != "planned":
                break
            chain.append(key)
            self._setbacks[key] = None  # Two steps may have swapped places.
            found = hard.outage(old) or hard.roster(case, old, row)
            if found or not (taker := self._neighbours.taker(old, row)):
                break
            row = taker[1]
        self._setbacks.update(dict.fromkeys(chain, found))
        return found

    def _otherwise(self, old: PlanRow, new: PlanRow) -> str:
        """Nothing took its place or left the new one."""
        case, since = self.state.cases[new.case], max(old.start, self.state.now)
        later = bool(new.step) and new.start > since
        if later and self.tier == "repair" and (causes := self._waits.causes(case, new, since)):
            return told(causes)
        gain, at = self._gains.of_move(old, new), clock(self.state, new.start)
        if new.start == old.start:
            return gain or self._after_news(f"{' and '.join(new.resources)} can take it at {at}")
        why = f"it waits until {at}" if new.start > old.start else f"there is room at {at}"
        return f"{why}, {gain}" if gain else self._after_news(why)

    def _after_news(self, why: str) -> str:
        return f"{self.notes[-1].text}, and {why}" if self.notes else why
