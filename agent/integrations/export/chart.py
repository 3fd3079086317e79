"""What a Gantt chart shows, and in which row and track. Times are seconds since 1970."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from agent.core.state.model import FloorState
from agent.core.state.outages import is_total
from schemas.facility import Facility, Resource
from schemas.plan import Plan, PlanHold, PlanStep, Status
from solvers.floor.calendar import openings

BarKind = Status | Literal["held", "down", "closed"]

_MARGIN, _DAY = 15 * 60, 86_400


class Bar(NamedTuple):
    """One interval on the chart: a step, a hold, an outage or closed time."""

    start: int
    end: int
    kind: BarKind
    label: str = ""


class ChartRow(NamedTuple):
    """One resource's bars, spread over as many tracks as it takes for none to overlap."""

    resource: str | None
    """None for the steps that need none."""
    tracks: list[list[Bar]]
    background: list[Bar]
    """The periods when the whole resource is closed or down, drawn behind the tracks."""


class Chart(NamedTuple):
    """The rows of a Gantt chart, and the period that it covers."""

    start: int
    end: int
    zone: ZoneInfo
    rows: list[ChartRow]


def chart_of(plan: Plan, state: FloorState) -> Chart:
    facility, uses = state.facility, _uses(plan)
    bars = [bar for row in uses.values() for bar in row]
    start = min((bar.start for bar in bars), default=state.now) - _MARGIN
    end = max((bar.end for bar in bars), default=state.now) + _MARGIN
    background = {r.id: list(_closed(facility, r, start, end)) for r in facility.resources}
    for outage in state.outages:
        down = Bar(max(outage.start, start), min(outage.end or end, end), "down")
        if down.start >= down.end or outage.resource not in background:
            continue
        if is_total(state, outage):
            background[outage.resource].append(down)
        else:
            uses[outage.resource].append(down._replace(label=f"{outage.units} down"))
    names = dict.fromkeys([*background, *uses])
    rows = [
        ChartRow(name, _pack_into_tracks(uses[name]), background.get(name or "", []))
        for name in names
    ]
    return Chart(start, end, facility.zone_info, rows)


def _uses(plan: Plan) -> defaultdict[str | None, list[Bar]]:
    uses: defaultdict[str | None, list[Bar]] = defaultdict(list)
    for step in plan.steps:
        for resource in step.resources or (None,):
            uses[resource].append(_bar(step, step.status))
    for hold in plan.holds:
        uses[hold.resource].append(_bar(hold, "held"))
    return uses


def _bar(use: PlanStep | PlanHold, kind: BarKind) -> Bar:
    return Bar(int(use.start.timestamp()), int(use.end.timestamp()), kind, use.case)


def _closed(facility: Facility, resource: Resource, start: int, end: int) -> Iterator[Bar]:
    if resource.roster is None:
        return
    for opens, closes, _ in openings(facility, resource, range(start // _DAY - 2, end // _DAY + 2)):
        if start < min(opens, end):
            yield Bar(start, min(opens, end), "closed")
        start = max(start, closes)
    if start < end:
        yield Bar(start, end, "closed")


def _pack_into_tracks(bars: Iterable[Bar]) -> list[list[Bar]]:
    tracks: list[list[Bar]] = []
    for bar in sorted(bars):
        if free := next((track for track in tracks if track[-1].end <= bar.start), None):
            free.append(bar)
        else:
            tracks.append([bar])
    return tracks or [[]]
