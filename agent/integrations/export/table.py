"""A plan as CSV: a row for each step, and one for each case that is unscheduled."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from schemas.plan import Plan

_COLUMNS = (
    "case", "step", "status", "start", "end", "resources", "holds", "batch", "reason", "detail",
)  # fmt: skip
# Where Excel expects semicolons or tabs, it begins a new cell at each, whatever the quotes say.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def plan_csv(plan: Plan) -> bytes:
    """With a byte-order mark, without which Excel does not take it for UTF-8."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for row in _rows(plan):
        writer.writerow({column: _FORMULA.sub("'", cell) for column, cell in row.items()})
    return text.getvalue().encode("utf-8-sig")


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
