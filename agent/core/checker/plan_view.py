"""A complete plan on the time line: its uses by case and by resource."""

from collections import defaultdict
from dataclasses import dataclass
from operator import is_

from agent.core.checker.listing import Listing, begun_holds
from agent.core.checker.rulebook import ProcedureRules, StepRules
from agent.core.state.model import Case
from schemas.plan import PlanHold, PlanStep, Status
from schemas.timestamps import to_moment


@dataclass(slots=True)
class Use:
    """A step, or a hold. A hold has the `rules` and the `status` of its `from` step."""

    case: Case
    rules: StepRules
    status: Status
    start: int
    end: int
    resources: tuple[str, ...]
    batch: str | None = None
    wait: int = 0
    is_hold: bool = False

    def __str__(self) -> str:
        step = f"{self.case.id}/{self.rules.id}"
        return f"the hold from {step}" if self.is_hold else step


@dataclass(slots=True)
class CaseView:
    """What the plan shows of one case. Steps and holds go by their place in the procedure."""

    case: Case
    procedure: ProcedureRules
    steps: dict[int, Use]
    holds: dict[int, Use]
    rows: list[PlanStep | PlanHold]

    @property
    def is_whole(self) -> bool:
        return len(self.steps) == len(self.procedure.steps)

    def facts_end(self) -> int:
        """When the last of its started steps ends. Only for a case under way."""
        return max((use.end for use in self.steps.values() if use.status != "planned"), default=0)


class PlanView:
    """Needs a listing that has passed the completeness rules."""

    def __init__(self, listing: Listing) -> None:
        self.state = listing.state
        self.plan = listing.plan
        self.book = listing.book
        self.now = listing.state.now
        self.visits = {case.id: _visit(case, listing) for case in listing.live.values()}
        self.book.last_read[0] = self.visits
        self.steps: list[Use] = []
        self.holds: list[Use] = []
        for visit in self.visits.values():
            self.steps += visit.steps.values()
            self.holds += visit.holds.values()
        self.planned_steps = [use for use in self.steps if use.status == "planned"]
        self.uses: defaultdict[str, list[Use]] = defaultdict(list)
        for use in self.steps + self.holds:
            for resource in use.resources:
                self.uses[resource].append(use)
        self._alerts = {(alert.kind, alert.case, alert.step) for alert in self.plan.alerts}

    def has_alert(self, kind: str, case: str, step: str) -> bool:
        """An alert that names no step covers the whole case."""
        return (kind, case, step) in self._alerts or (kind, case, None) in self._alerts

    def clock(self, instant: int) -> str:
        return to_moment(instant, self.state.facility.zone_info).isoformat()


def _visit(case: Case, listing: Listing) -> CaseView:
    """Cases and rows are immutable, so the same objects need not be read again."""
    rows = [*listing.steps.get(case.id, ()), *listing.holds.get(case.id, ())]
    known: CaseView | None = listing.book.last_read[0].get(case.id)
    if (
        known
        and known.case is case
        and len(rows) == len(known.rows)
        and all(map(is_, rows, known.rows))
    ):
        return known
    visit = CaseView(case, listing.book.procedures[case.procedure], {}, {}, rows)
    if case.id in listing.steps:
        _read_steps(visit, listing.steps[case.id])
    if case.id in listing.holds:
        _read_holds(visit, listing.holds[case.id])
    return visit


def _read_steps(visit: CaseView, shown: list[PlanStep]) -> None:
    case, procedure, steps = visit.case, visit.procedure, visit.steps
    index = -1
    for step in shown:
        index = procedure.step_ids.index(step.step, index + 1)
        rules = procedure.steps[index]
        start, end = int(step.start.timestamp()), int(step.end.timestamp())
        ready = 0
        for earlier in rules.after:
            # A new facility file can put a step that never ran before one that did.
            if earlier in steps and steps[earlier].end > ready:
                ready = steps[earlier].end
        wait = start - ready if ready else 0
        steps[index] = Use(case, rules, step.status, start, end, step.resources, step.batch, wait)


def _read_holds(visit: CaseView, shown: list[PlanHold]) -> None:
    case, procedure = visit.case, visit.procedure
    indexes = range(len(shown)) if visit.is_whole else begun_holds(case, procedure)
    for index, hold in zip(indexes, shown, strict=True):
        first = visit.steps[procedure.holds[index].first]
        start, end = int(hold.start.timestamp()), int(hold.end.timestamp())
        visit.holds[index] = Use(
            case, first.rules, first.status, start, end, (hold.resource,), is_hold=True
        )
