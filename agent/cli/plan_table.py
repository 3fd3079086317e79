"""A plan for a person to read. It is plain text, and no id is ever cut or wrapped."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime

from rich.cells import cell_len

from agent.core.printable import printable
from agent.integrations.export.table import spans_a_clock_change
from schemas.plan import Plan, PlanStep

_Row = Sequence[str]
_HEADINGS = ("Case", "Step", "Start", "End", "Status", "Resources", "Holding", "Batch")


def plan_table(plan: Plan) -> str:
    statuses = Counter(step.status for step in plan.steps)
    counts = ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
    title = f"Plan for {plan.facility} at {plan.time:%Y-%m-%d %H:%M}. Steps: {counts or 'none'}."
    parts = [printable(title)]
    if plan.steps:
        parts.append(columns(_step_rows(plan)))
    if plan.unscheduled:
        rows = [(each.case, each.reason, each.detail) for each in plan.unscheduled]
        parts.append(columns([("Unscheduled", "Reason", "Detail"), *rows]))
    if plan.alerts:
        rows = [(each.kind, each.case or each.resource or "", each.detail) for each in plan.alerts]
        parts.append(columns([("Alert", "About", "Detail"), *rows]))
    if totals := ", ".join(f"{name} {value:.1f}" for name, value in plan.kpis.items() if value):
        parts.append(f"Totals: {totals}")
    return "\n\n".join(parts)


def _step_rows(plan: Plan) -> list[_Row]:
    """Case by case, in the order in which they start."""
    by_case: defaultdict[str, list[PlanStep]] = defaultdict(list)
    for step in sorted(plan.steps, key=lambda step: step.start):
        by_case[step.case].append(step)
    offset = "%z" if spans_a_clock_change(plan) else ""

    def written(moment: datetime) -> str:
        return f"{clock(moment, plan)}{moment.strftime(offset)}"

    held = defaultdict(list)
    for hold in plan.holds:
        held[hold.case, hold.start].append(f"{hold.resource} until {written(hold.end)}")
    rows = [
        (
            step.case,
            step.step,
            written(step.start),
            written(step.end),
            step.status,
            ", ".join(step.resources),
            ", ".join(held.pop((step.case, step.start), ())),
            step.batch or "",
        )
        for steps in by_case.values()
        for step in steps
    ]
    used = [column for column in range(len(_HEADINGS)) if any(row[column] for row in rows)]
    return [[row[column] for column in used] for row in (_HEADINGS, *rows)]


def clock(moment: datetime, plan: Plan) -> str:
    return f"{moment:%H:%M}" if moment.date() == plan.time.date() else f"{moment:%Y-%m-%d %H:%M}"


def columns(rows: Sequence[_Row]) -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True)]
    return "\n".join(
        "".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    )
