"""Times and outages as a coordinator says them."""

from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from agent.core.state.model import FloorState, Outage
from agent.core.state.records import HoursReport

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def clock(state: FloorState, instant: int, seen_from: int | None = None) -> str:
    """`11:00`, or `3 Mar 11:00` on another day than that of `seen_from` (by default, now)."""
    zone = state.facility.zone_info
    day, time = _local(instant // 60, zone)
    today, _ = _local((state.now if seen_from is None else seen_from) // 60, zone)
    return time if day == today else f"{day.day} {_MONTHS[day.month - 1]} {time}"


def local_date(state: FloorState, instant: int) -> date:
    return _local(instant // 60, state.facility.zone_info)[0]


@lru_cache(maxsize=4096)
def _local(minute: int, zone: ZoneInfo) -> tuple[date, str]:
    moment = datetime.fromtimestamp(minute * 60, zone)
    return moment.date(), f"{moment.hour:02}:{moment.minute:02}"


def outage_text(state: FloorState, outage: Outage, seen_from: int | None = None) -> str:
    seen_from = state.now if seen_from is None else seen_from
    capacity = state.facility.resources_by_id[outage.resource].capacity
    text = f"{outage.resource} is down"
    if outage.units is not None and outage.units < capacity:
        text = f"{outage.resource} has {outage.units} of {capacity} down"
    if outage.start > seen_from:
        text += f" from {clock(state, outage.start, seen_from)}"
    end = "further notice" if outage.end is None else clock(state, outage.end, seen_from)
    return f"{text} until {end}"


def hours_text(state: FloorState, report: HoursReport) -> str:
    day = f"on {report.date.day} {_MONTHS[report.date.month - 1]}"
    day = "today" if report.date == local_date(state, state.now) else day
    joined: list[list[str]] = []
    for start, end in sorted((hours.from_, hours.to) for hours in report.open):
        if joined and joined[-1][1] == start:
            joined[-1][1] = end
        else:
            joined.append([start, end])
    spans = " and ".join(f"from {start} to {end}" for start, end in joined)
    return f"{report.resource} works {spans} {day}" if spans else f"{report.resource} is off {day}"


def duration_text(seconds: int) -> str:
    return f"{seconds} s" if seconds < 600 and seconds % 60 else f"{seconds / 60:.0f} min"
