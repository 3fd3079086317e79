"""A plan as CSV: a row for each step, and one for each case that is unscheduled."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from agent.integrations.export.spreadsheet import spreadsheet_csv
from schemas.plan import Plan

_COLUMNS = (
    "case", "step", "status", "start", "end", "resources", "holds", "batch", "reason", "detail",
)  # fmt: skip


def plan_csv(plan: Plan) -> bytes:
    return spreadsheet_csv(_COLUMNS, _rows(plan))


def spans_a_clock_change(plan: Plan) -> bool:
    """Whether the plan's times have several UTC offsets, so that a local time may be ambiguous."""
    return len({time.utcoffset() for step in plan.steps for time in (step.start, step.end)}) > 1


def _rows(plan: Plan) -> Iterator[dict[str, str]]:
    written = str if spans_a_clock_change(plan) else _local
    held = defaultdict(list)
    for hold in plan.holds:
        held[hold.case, hold.start].append(f"{hold.resource} until {written(hold.end)}")
    for step in sorted(plan.steps, key=lambda step: step.start):
        yield {
            "case": step.case,
            "step": step.step,
            "status": step.status,
            "start": written(step.start),
            "end": written(step.end),
            "resources": ", ".join(step.resources),
            "holds": ", ".join(held.pop((step.case, step.start), ())),
            "batch": step.batch or "",
        }
    for each in plan.unscheduled:
        yield {"status": "unscheduled"} | each.model_dump(include={"case", "reason", "detail"})


def _local(moment: datetime) -> str:
    """With an offset, a spreadsheet would take it for text."""
    return f"{moment:%Y-%m-%d %H:%M:%S}"
