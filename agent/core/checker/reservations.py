"""The rule that lab time which the block plan reserves for a group goes to that group."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from agent.core.checker.hours import after_midnight
from agent.core.checker.plan_view import CaseView, PlanView
from agent.core.checker.released_blocks import ReleasedBlocks
from agent.core.checker.violation import Violation
from schemas.facility.block_plan import BlockPlan
from schemas.facility.resources import DAYS


class _DatedBlock(NamedTuple):
    start: int
    end: int
    lab: str
    group: str
    released: bool


def reserved_time_goes_to_its_group(view: PlanView) -> Iterator[Violation]:
    facility = view.state.facility
    if facility.block_plan is None or not view.planned_steps:
        return
    ends = {(use.case.id, use.rules.id): use.end for use in view.steps if use.status == "running"}
    released = ReleasedBlocks(view.state, view.book, ends)
    blocks = sorted(_dated_blocks(view, facility.block_plan), key=lambda b: (b.start, b.lab))
    for start, end, lab, group, is_released in blocks:
        spans = released.reserved(lab, group, start, end) if is_released else [(start, end)]
        for use in view.uses.get(lab, ()):
            case = use.case
            if use.status != "planned" or facility.procedures_by_id[case.procedure].group == group:
                continue
            taken = next((s for s, e in spans if use.start < e and s < use.end), None)
            if taken is not None and not _may_use_any_block(view.visits[case.id]):
                at = view.clock(max(use.start, taken))
                yield Violation("block", f"{lab} is kept for {group} at {at}, not {use}")


def _dated_blocks(view: PlanView, plan: BlockPlan) -> Iterator[_DatedBlock]:
    """The groups' blocks that are not over, up to the end of the plan."""
    today = datetime.fromtimestamp(view.now, view.state.facility.zone_info)
    day = today.replace(hour=0, minute=0, second=0, fold=0)
    last = max(use.end for use in view.planned_steps)
    while day.timestamp() < last:
        release = day - timedelta(days=1) + after_midnight(plan.release_at)
        for block in plan.blocks:
            if block.group is None or block.day != DAYS[day.weekday()]:
                continue
            start = int((day + after_midnight(block.from_)).timestamp())
            end = int((day + after_midnight(block.to)).timestamp())
            if max(start, view.now) < end:  # A clock change can swallow a block.
                yield _DatedBlock(
                    start, end, block.lab, block.group, release.timestamp() <= view.now
                )
        day += timedelta(days=1)


def _may_use_any_block(visit: CaseView) -> bool:
    case = visit.case
    ahead = (step for step in visit.procedure.steps if step.id not in case.runs)
    in_a_window = bool(case.runs) and any(step.max_wait is not None for step in ahead)
    return case.priority == "emergency" or case.displaced or in_a_window
