"""One day on each scanner: the morning's plan above what happened."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from agent.integrations.reports.page.charts import FULL_WIDTH, figure, legend
from agent.integrations.reports.page.elements import Element, el
from schemas.reports import DayReport

_LEFT, _TOP, _LANE, _ROW = 150, 22, 15, 44
_HOUR, _MAX_LABELS, _MAX_LETTERS, _MAX_ROWS = 3600, 14, 14, 24
_TONES = {
    "planned": "Morning's plan",
    "main": "On time",
    "late": "Delayed",
    "idle": "Aborted, or delay unknown",
    "bad": "Down",
}


class _Bar(NamedTuple):
    resource: str
    start: float
    end: float
    tone: str
    hint: str


def timeline(report: DayReport) -> Element | None:
    names = _rows(report)
    zone = ZoneInfo(report.timezone or "UTC")
    midnight, next_midnight = (
        datetime.combine(day, time.min, zone).timestamp()
        for day in (report.date, report.date + timedelta(days=1))
    )
    bars = [
        bar
        for bar in _uses(report, zone)
        if bar.resource in names and bar.start < next_midnight and bar.end >= midnight
    ]
    if not bars:
        return None
    first = midnight + _HOUR * max(0, (min(bar.start for bar in bars) - midnight) // _HOUR)
    hours = math.ceil((min(max(bar.end for bar in bars), next_midnight) - first) / _HOUR) or 1
    last, height = first + hours * _HOUR, _TOP + _ROW * len(names)
    bars = [*_outages(report, names, first, last), *bars]

    def x_of(moment: float) -> float:
        part = (min(max(moment, first), last) - first) / (last - first)
        return _LEFT + (FULL_WIDTH - _LEFT - 20) * part

    marks = []
    for hour in range(0, hours + 1, math.ceil(hours / _MAX_LABELS)):
        x, clock = x_of(first + hour * _HOUR), datetime.fromtimestamp(first + hour * _HOUR, zone)
        marks.append(el("line.grid", x1=x, x2=x, y1=_TOP - 6, y2=height - 6))
        marks.append(el("text.middle", f"{clock:%H:%M}", x=x, y=11))
    for row, name in enumerate(names):
        y = _TOP + row * _ROW
        short = name if len(name) <= _MAX_LETTERS else f"…{name[1 - _MAX_LETTERS :]}"
        marks.append(el("text.name", short, el("title", name), x=0, y=y + _LANE + 5))
        marks.append(el("text.end", "plan", x=_LEFT - 8, y=y + 11))
        marks.append(el("text.end", "real", x=_LEFT - 8, y=y + _LANE + 13))
    for resource, start, end, tone, hint in bars:
        y = _TOP + names.index(resource) * _ROW + (0 if tone == "planned" else _LANE + 2)
        size = {"width": max(x_of(end) - x_of(start), 2), "height": _LANE}
        marks.append(el(f"rect.step.{tone}", el("title", hint), x=x_of(start), y=y, **size))
    drawn = {bar.tone for bar in bars}
    key = legend(each for each in _TONES.items() if each[0] in drawn)
    return figure("The day, as planned and as it went", FULL_WIDTH, height, marks, key)


def _rows(report: DayReport) -> list[str]:
    """The scanners. The plan that is kept has no holds, so rooms that are only held need more."""
    scanners = [each.resource for each in report.resources if each.scanner]
    planned = {r for case in report.cases for step in case.morning_plan for r in step.resources}
    suffice = scanners and (not planned or not planned.isdisjoint(scanners))
    return (scanners if suffice else [each.resource for each in report.resources])[:_MAX_ROWS]


def _uses(report: DayReport, zone: ZoneInfo) -> Iterator[_Bar]:
    for case in report.cases:
        delay = case.delay_minutes
        real = "idle" if delay is None else "main" if delay <= report.on_time_minutes else "late"
        for hold in case.holds:
            start, end = hold.start.timestamp(), (hold.end or hold.start).timestamp()
            yield _Bar(hold.resource, start, end, real, f"Held for {case.case}")
        for tone, steps in (
            ("planned", case.morning_plan),
            ("idle", case.aborted),
            (real, case.steps),
        ):
            for step in steps:
                start, end = step.start.timestamp(), (step.end or step.start).timestamp()
                hint = f"{case.case}: {step.step} at {step.start.astimezone(zone):%H:%M}"
                yield from (_Bar(name, start, end, tone, hint) for name in step.resources)


def _outages(report: DayReport, names: list[str], first: float, last: float) -> Iterator[_Bar]:
    for outage in report.outages:
        start, end = outage.start.timestamp(), outage.end.timestamp() if outage.end else last
        if outage.resource in names and start < last and end > first:
            yield _Bar(outage.resource, start, end, "bad", f"{outage.resource} was down")
