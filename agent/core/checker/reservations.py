"""Lab time that is kept for a group."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from agent.core.checker.hours import after_midnight
from agent.core.checker.plan_view import Floor, Visit
from agent.core.checker.violation import Violation
from agent.core.state.reservations import kept_time
from schemas.facility.block_plan import BlockPlan
from schemas.facility.resources import DAYS


def kept_time_goes_to_its_group(floor: Floor) -> Iterator[Violation]:
    facility = floor.state.facility
    if facility.block_plan is None or not floor.planned_steps:
        return
    # What a released block still keeps is a fact of the state. Whole blocks are laid out anew.
    for lab, start, end, group in {
        *kept_time(floor.state),
        *_unreleased(floor, facility.block_plan),
    }:
        for use in floor.uses.get(lab, ()):
            inside = use.status == "planned" and use.start < end and start < use.end
            if not inside or facility.procedures_by_id[use.case.procedure].group == group:
                continue
            if not _may_use_any_block(floor.visits[use.case.id]):
                at = floor.clock(max(use.start, start))
                yield Violation("block", f"{lab} is kept for {group} at {at}, not {use}")


def _unreleased(floor: Floor, plan: BlockPlan) -> Iterator[tuple[str, int, int, str]]:
    today = datetime.fromtimestamp(floor.now, floor.state.facility.zone_info)
    eve = today.replace(hour=0, minute=0, second=0, fold=0)
    last = max(use.end for use in floor.planned_steps)
    while (day := eve + timedelta(days=1)).timestamp() < last:
        if floor.now < (eve + after_midnight(plan.release_at)).timestamp():
            for block in plan.blocks:
                if block.group is None or block.day != DAYS[day.weekday()]:
                    continue
                start = int((day + after_midnight(block.from_)).timestamp())
                end = int((day + after_midnight(block.to)).timestamp())
                if start < end:  # A clock change can swallow a block.
                    yield block.lab, start, end, block.group
        eve = day


def _may_use_any_block(visit: Visit) -> bool:
    case = visit.case
    ahead = (step for step in visit.procedure.steps if step.id not in case.runs)
    in_a_window = bool(case.runs) and any(step.max_wait is not None for step in ahead)
    return case.priority == "emergency" or case.displaced or in_a_window
