"""What a Gantt chart shows, and in which row and lane. Times are seconds since 1970."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from agent.core.state.model import FloorState
from agent.core.state.outages import is_total
from schemas.facility import Resource
from schemas.plan import Plan, PlanHold, PlanStep, Status
from solvers.floor.calendar import openings

Kind = Status | Literal["held", "down", "closed"]

_MARGIN, _DAY = 15 * 60, 86_400


class Bar(NamedTuple):
    start: int
    end: int
    kind: Kind
    label: str = ""


class ChartRow(NamedTuple):
    resource: str | None
    """None for the steps that need none."""
    lanes: list[list[Bar]]
    behind: list[Bar]
    """When all of it is closed or down."""


class Chart(NamedTuple):
    start: int
    end: int
    zone: ZoneInfo
    rows: list[ChartRow]


def chart_of(plan: Plan, state: FloorState) -> Chart:
    facility, uses = state.facility, _uses(plan)
    bars = [bar for row in uses.values() for bar in row]
    start = min((bar.start for bar in bars), default=state.now) - _MARGIN
    end = max((bar.end for bar in bars), default=state.now) + _MARGIN
    behind = {r.id: list(_closed(r, facility.zone_info, start, end)) for r in facility.resources}
    for outage in state.outages:
        down = Bar(max(outage.start, start), min(outage.end or end, end), "down")
        if down.start >= down.end or outage.resource not in behind:
            continue
        if is_total(state, outage):
            behind[outage.resource].append(down)
        else:
            uses[outage.resource].append(down._replace(label=f"{outage.units} down"))
    names = dict.fromkeys([*behind, *uses])
    rows = [ChartRow(name, _lanes(uses[name]), behind.get(name or "", [])) for name in names]
    return Chart(start, end, facility.zone_info, rows)


def _uses(plan: Plan) -> defaultdict[str | None, list[Bar]]:
    uses: defaultdict[str | None, list[Bar]] = defaultdict(list)
    for step in plan.steps:
        for resource in step.resources or (None,):
            uses[resource].append(_bar(step, step.status))
    for hold in plan.holds:
        uses[hold.resource].append(_bar(hold, "held"))
    return uses


def _bar(use: PlanStep | PlanHold, kind: Kind) -> Bar:
    return Bar(int(use.start.timestamp()), int(use.end.timestamp()), kind, use.case)


def _closed(resource: Resource, zone: ZoneInfo, start: int, end: int) -> Iterator[Bar]:
    if resource.open is None:
        return
    for opens, closes, _ in openings(resource, zone, range(start // _DAY - 2, end // _DAY + 2)):
        if start < min(opens, end):
            yield Bar(start, min(opens, end), "closed")
        start = max(start, closes)
    if start < end:
        yield Bar(start, end, "closed")


def _lanes(bars: Iterable[Bar]) -> list[list[Bar]]:
    lanes: list[list[Bar]] = []
    for bar in sorted(bars):
        if free := next((lane for lane in lanes if lane[-1].end <= bar.start), None):
            free.append(bar)
        else:
            lanes.append([bar])
    return lanes or [[]]
