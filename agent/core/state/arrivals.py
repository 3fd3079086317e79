"""When a patient is due, overdue and given up on."""

from typing import Literal

from agent.core.state.limits import NEVER
from agent.core.state.model import Case
from schemas.facility import Facility
from schemas.values import whole_seconds

# An emergency is booked as due at once, and is still on the way a moment later.
EMERGENCY_GRACE_SECONDS = 300


class ArrivalRules:
    """The facility's rules on when a case joins the plan, may start, and is given up on."""

    def __init__(self, facility: Facility) -> None:
        self.horizon = whole_seconds(facility.horizon_hours * 60)
        self.early_start = whole_seconds(facility.early_start_minutes)
        self._max_delay = whole_seconds(facility.max_delay_minutes)
        no_show = facility.no_show_after_minutes
        self._no_show = NEVER if no_show is None else whole_seconds(no_show)

    @staticmethod
    def due(case: Case) -> int:
        return max(case.appointment, case.expected_at or 0)

    @staticmethod
    def is_here(case: Case) -> bool:
        return case.expected_at is None and (case.arrived_at is not None or bool(case.runs))

    def overdue_from(self, case: Case) -> int:
        grace = EMERGENCY_GRACE_SECONDS if case.priority == "emergency" else 0
        return self._expected_by(case) + grace + 1

    def given_up_from(self, case: Case) -> int:
        """When a patient who has not come leaves the plan."""
        if case.runs or self.is_here(case):
            return NEVER
        return min(self._expected_by(case) + self._no_show, self.last_start(case) + 1)

    def last_start(self, case: Case) -> int:
        """A case that cannot begin by then is unscheduled."""
        return max(case.appointment, case.facts.finish_by or 0) + self._max_delay

    def delay_from(self, case: Case, now: int) -> int:
        """The time from which waiting counts as delay. An overdue patient accrues none."""
        if self.presence(case, now) == "overdue":
            return NEVER
        due = self.due(case) if case.priority == "emergency" else self._expected_by(case)
        return max(due, case.arrived_at or 0)

    def _expected_by(self, case: Case) -> int:
        """A patient who may go at any time before a deadline is not late until then."""
        return max(self.due(case), case.facts.finish_by or 0)

    def release(self, case: Case) -> int:
        if case.runs:
            return case.expected_at or 0
        return case.appointment - self.early_start if self.is_here(case) else self.due(case)

    def presence(self, case: Case, now: int) -> Literal["here", "due", "overdue"]:
        if self.is_here(case):
            return "here"
        late = now > case.appointment and not case.runs and now >= self.overdue_from(case)
        return "overdue" if late else "due"
