"""The rules on a plan's facility, time and version."""

from collections.abc import Iterator

from agent.core.checker.violation import Violation
from agent.core.state.model import FloorState
from schemas.plan import Plan


def plan_is_for_this_facility(state: FloorState, plan: Plan) -> Iterator[Violation]:
    if plan.facility != state.facility.id:
        yield Violation("facility", f"the plan is for {plan.facility}, not {state.facility.id}")


def plan_is_made_now(state: FloorState, plan: Plan) -> Iterator[Violation]:
    if (off := plan.time.timestamp() - state.now) and not _is_published(state, plan):
        yield Violation("plan_time", f"the plan's time is {off:+.0f} s from now")


def version_rises(state: FloorState, plan: Plan) -> Iterator[Violation]:
    last = state.plan.version if state.plan else 0
    if plan.version <= last and not _is_published(state, plan):
        yield Violation("version", f"version {plan.version} does not come after {last}")


def _is_published(state: FloorState, plan: Plan) -> bool:
    """The published plan may stand, with its time and version, for as long as it is legal."""
    return state.plan is not None and plan.version == state.plan.version and plan == state.plan
