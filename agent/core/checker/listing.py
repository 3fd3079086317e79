"""What a plan lists for each case, and the rules on which cases, steps and holds it must list."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from agent.core.checker.rulebook import ProcedureRules, Rulebook, rulebook_of
from agent.core.checker.violation import Violation
from agent.core.state.model import Case, FloorState
from schemas.plan import Plan, PlanHold, PlanStep


class Listing:
    """A plan's entries by case, beside the cases that the state says belong in it."""

    def __init__(self, state: FloorState, plan: Plan) -> None:
        self.state = state
        self.plan = plan
        self.book = rulebook_of(state.facility, state.exams)
        horizon = state.now + self.book.horizon
        self.live = {
            case.id: case
            for case in state.cases.values()
            if case.status == "booked" and (case.runs or case.appointment <= horizon)
        }
        self.reasons = {entry.case: entry.reason for entry in plan.unscheduled}
        self.steps: defaultdict[str, list[PlanStep]] = defaultdict(list)
        for step in plan.steps:
            self.steps[step.case].append(step)
        self.holds: defaultdict[str, list[PlanHold]] = defaultdict(list)
        for hold in plan.holds:
            self.holds[hold.case].append(hold)


def due(case: Case) -> int:
    return max(case.appointment, case.expected_at or 0)


def expected_by(case: Case) -> int:
    """A patient who may go at any time before a deadline is not late until then."""
    return max(due(case), case.facts.finish_by or 0)


def latest_start(case: Case, book: Rulebook) -> int:
    return max(case.appointment, case.facts.finish_by or 0) + book.max_delay


def fills_gaps(case: Case) -> bool:
    return bool(case.facts.finish_by) and not case.runs and case.priority != "emergency"


def is_awaited(case: Case) -> bool:
    return case.arrived_at is None and not case.runs


def begun_holds(case: Case, procedure: ProcedureRules) -> list[int]:
    """Their places in the procedure's holds."""
    ids = procedure.step_ids
    return [index for index, hold in enumerate(procedure.holds) if ids[hold.first] in case.runs]


def only_live_cases_are_listed(listing: Listing) -> Iterator[Violation]:
    for case in sorted({*listing.steps, *listing.holds, *listing.reasons}.difference(listing.live)):
        yield Violation("completeness", f"{case} is listed, but is not a live case in the horizon")
    for case, times in Counter(entry.case for entry in listing.plan.unscheduled).items():
        if times > 1:
            yield Violation("completeness", f"{case} is unscheduled {times} times")


def cases_are_whole_or_unscheduled(listing: Listing) -> Iterator[Violation]:
    for case in listing.live.values():
        procedure = listing.book.procedures[case.procedure]
        steps, holds = procedure.step_ids, len(procedure.holds)
        if case.id in listing.reasons:
            steps = [step for step in steps if step in case.runs]
            holds = len(begun_holds(case, procedure))
            if steps == procedure.step_ids:
                yield Violation("completeness", f"{case.id} is unscheduled with no step left")
        shown = [step.step for step in listing.steps.get(case.id, ())]
        if shown != steps:
            yield Violation("completeness", f"{case.id} lists the steps {shown}, not {steps}")
        if (count := len(listing.holds.get(case.id, ()))) != holds:
            yield Violation("completeness", f"{case.id} lists {count} holds, not {holds}")


def absent_patients_are_out(listing: Listing) -> Iterator[Violation]:
    now, book = listing.state.now, listing.book
    patience = book.no_show_after
    for case in listing.live.values():
        absent = (
            case.appointment <= now
            and is_awaited(case)
            and (
                now > latest_start(case, book)
                or (patience is not None and now >= expected_by(case) + patience)
            )
        )
        if absent != (listing.reasons.get(case.id) == "not_arrived"):
            must = "must" if absent else "must not"
            yield Violation("not_arrived", f"{case.id} {must} be unscheduled as not_arrived")
