"""Hand-made records of days in Brussels, and the reports on them."""

from datetime import date, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from agent.integrations.reports.questions import Period, Question
from agent.integrations.reports.reporter import Reporter
from schemas import days

ZONE = ZoneInfo("Europe/Brussels")
MONDAY = "2026-03-02"


def at(clock, day=MONDAY):
    """`clock` may have a date and an offset of its own."""
    moment = datetime.fromisoformat(clock if "T" in clock else f"{day}T{clock}")
    return (moment if moment.tzinfo else moment.replace(tzinfo=ZONE)).isoformat()


def step(start, end, resources=("ct1",), name="scan", **more):
    times = {"start": at(start), "end": end and at(end)}
    return {"step": name, "resources": resources, **times, **more}


def case(name, *steps, due="09:00", delay=None, **more):
    fields = {"case": name, "procedure": "ct", "appointment": at(due), "steps": steps}
    fields |= {"arrived": at(due) if steps else None, "outcome": "done", "delay_minutes": delay}
    recorded = days.RecordedCase.model_validate(fields | more)
    return entry(recorded.appointment.date(), "case", name, recorded)


def resource(name, *hours, capacity=1, day=MONDAY, scanner=None):
    """Each of `hours` is from, to and units. With none it never closes."""
    spans = [{"start": at(a, day), "end": at(b, day), "units": n} for a, b, n in hours] or None
    scans = name.startswith("ct") if scanner is None else scanner
    return {"resource": name, "kind": None, "capacity": capacity, "open": spans, "scanner": scans}


def floor(*resources, day=MONDAY):
    resources = resources or [resource("ct1", ("08:00", "12:00", 1), day=day)]
    recorded = days.RecordedFloor(timezone=ZONE.key, long_wait_minutes=30, resources=resources)
    return entry(day, "floor", "", recorded)


def outage(name, start, end, **more):
    recorded = days.RecordedOutage(resource=name, start=at(start), end=end and at(end), **more)
    return entry(MONDAY, "outage", f"{name} {start}", recorded)


def batch(name, status="delivered", **more):
    times = {"calibrated_at": at("08:00"), "arrives_at": at("08:00")}
    fields = {"batch": name, "tracer": "fdg", "status": status, "mbq": 1000, **times}
    return entry(MONDAY, "batch", name, days.RecordedBatch.model_validate(fields | more))


def entry(day, kind, name, content):
    return days.DayEntry(
        date.fromisoformat(str(day)), kind, name, content.model_dump_json().encode()
    )


def reporter(entries, first=MONDAY, last=None, facility="north", **asked):
    def day_entries(_, first, last, kinds):
        return (each for each in entries if first <= each.date <= last and each.kind in kinds)

    period = Period(date.fromisoformat(first), date.fromisoformat(last or first))
    return Reporter(SimpleNamespace(day_entries=day_entries), Question(facility, period, **asked))
