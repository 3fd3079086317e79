"""How a report writes its numbers, dates and causes."""

from datetime import date

from schemas.days import DelayCause
from schemas.reports import Report

NOTHING = "–"
CAUSES: dict[DelayCause, str] = {
    "queue": "Other patients were ahead",
    "overrun": "A step ran over its listed length",
    "priority": "A more urgent patient went first",
    "outage": "A resource was down",
    "closed": "A resource was closed",
    "tracer": "No tracer was ready",
    "unexplained": "No cause is on record",
}


def number(value: float | None) -> str:
    """With a decimal only where it tells something."""
    if value is None:
        return NOTHING
    return (f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 1) + 0:g}").replace("-", "−")


def share(value: float | None) -> str:
    """Never 0% or 100% for what is only nearly so."""
    if value is None:
        return NOTHING
    return f"{value:g}%" if 0 < value < 1 or 99 < value < 100 else f"{value:.0f}%"


def duration(minutes: float | None) -> str:
    if minutes is None:
        return NOTHING
    whole = round(minutes)
    if whole < 100:
        return f"{number(minutes if abs(minutes) < 10 else whole)} min"
    if whole >= 100 * 60:
        return f"{whole / 60:,.0f} h"
    return f"{whole // 60} h {whole % 60:02} min" if whole % 60 else f"{whole // 60} h"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def short_date(day: date) -> str:
    return f"{day.day} {day:%b}"


def period(report: Report) -> str:
    first, last = report.first, report.last
    if first == last:
        return f"{first:%A} {first.day} {first:%B %Y}"
    same_year = first.year == last.year
    start = "" if same_year and first.month == last.month else " %B" if same_year else " %B %Y"
    return f"{first.day}{first.strftime(start)} to {last.day} {last:%B %Y}"
