"""What a report says first: its headline figures, and what stands out."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.core.printable import printable
from agent.integrations.reports.figures.numbers import percent
from agent.integrations.reports.wording import CAUSES, counted, duration, period, share
from schemas.reports import Report, StepLength

_ENOUGH_PATIENTS, _CLEARLY_WORSE = 10, 10
_ENOUGH_RUNS, _MAX_NAMED = 30, 3


class Headline(NamedTuple):
    """One figure, with the few words that make sense of it."""

    label: str
    value: str
    note: str


def headlines(report: Report) -> list[Headline]:
    totals, work = report.totals, report.scanners
    whose = "Scanner" if any(each.scanner for each in report.resources) else "Resource"
    has_hours = work.overtime_minutes is not None
    no_hours = "No opening hours are set" if report.resources else "Nothing has started"
    return [
        Headline(
            "Visits done",
            f"{totals.done:,}",
            f"of {totals.visits:,}; {totals.cancelled:,} cancelled",
        ),
        Headline(
            "On time",
            share(totals.on_time_percent),
            f"delayed {report.on_time_minutes} min or less",
        ),
        Headline(
            "Mean delay",
            duration(totals.mean_delay_minutes),
            f"9 in 10 within {duration(totals.p90_delay_minutes)}"
            if totals.seen
            else "Nobody has been seen",
        ),
        Headline("Long waits", f"{totals.long_waits:,}", _longest(report)),
        Headline(
            f"{whose} utilisation",
            share(work.utilisation_percent),
            f"{duration(work.busy_minutes)} of {duration(work.open_minutes)}",
        ),
        Headline(
            f"{whose} overtime",
            duration(work.overtime_minutes),
            "worked outside opening hours" if has_hours else no_hours,
        ),
        Headline(
            "No-shows",
            f"{totals.no_shows:,}",
            f"{share(totals.no_show_percent or 0)} of those who were due",
        ),
        Headline(
            "Missed windows",
            f"{totals.missed_windows:,}",
            f"by {duration(totals.minutes_past_windows)} in all"
            if totals.missed_windows
            else "no maximum wait was exceeded",
        ),
    ]


def findings(report: Report) -> Iterator[str]:
    totals = report.totals
    if totals.open:
        yield (
            f"{counted(totals.open, 'visit is', 'visits are')} still open, "
            "so these figures may change."
        )
    if delayed := sum(totals.delay_causes.values()):
        cause, minutes = next(iter(totals.delay_causes.items()))
        yield (
            f"Patients were delayed for {duration(delayed)} in all. "
            f"For {share(percent(minutes, delayed))} of it, {CAUSES[cause].lower()}."
        )
    yield from _worst_procedure(report)
    if totals.left_unseen:
        yield f"{counted(totals.left_unseen, 'patient')} came, and left without their exam."
    if down := [each for each in report.resources if each.work.down_minutes]:
        down.sort(key=lambda each: -each.work.down_minutes)
        named = [f"{each.resource} for {duration(each.work.down_minutes)}" for each in down]
        yield f"Down in working hours: {_some(named)}."
    if tracers := [each for each in report.tracers if each.batches]:
        named = [f"{share(each.used_percent)} of the {each.tracer}" for each in tracers]
        yield f"Of the tracer delivered, patients were given {_some(named)}."
    yield from _lengths(lengths_to_change(report))


def lengths_to_change(report: Report) -> list[StepLength]:
    """Those that put the plan most minutes out come first."""
    off = [e for e in report.lengths if e.suggested_minutes not in (None, e.listed_minutes)]
    return sorted(off, key=lambda e: -e.runs * abs((e.suggested_minutes or 0) - e.listed_minutes))


def step_name(length: StepLength) -> str:
    where = f" on {length.resource}" if length.resource else ""
    return f"{length.procedure} {length.step}{where}"


def nothing_recorded(report: Report) -> str | None:
    if report.totals.visits or report.tracers or report.resources:
        return None
    when = "this day" if report.first == report.last else "these days"
    if report.days:
        return f"No visit was booked for {when}."
    return (
        f"Nothing is recorded for {when}. The record begins when Slotwise first sees a day, "
        "and old days are removed."
    )


def as_text(report: Report) -> str:
    lines = [f"{report.facility}, {period(report)}", ""]
    if nothing := nothing_recorded(report):
        lines.append(nothing)
    else:
        lines += [f"{label:<22}{value:>12}   {note}" for label, value, note in headlines(report)]
        lines += ["", *findings(report)]
    return "\n".join(map(printable, lines)).rstrip()


def _longest(report: Report) -> str:
    longest = report.totals.longest_delay_minutes
    return f"longest delay: {duration(longest)}" if longest else "nobody was delayed"


def _worst_procedure(report: Report) -> Iterator[str]:
    shares = [
        (each.on_time_percent or 0, name)
        for name, each in report.by_procedure.items()
        if each.seen >= _ENOUGH_PATIENTS
    ]
    if shares and min(shares)[0] <= (report.totals.on_time_percent or 0) - _CLEARLY_WORSE:
        yield f"Patients for {min(shares)[1]} fared worst: {share(min(shares)[0])} were on time."


def _lengths(off: list[StepLength]) -> Iterator[str]:
    if sure := [each for each in off if each.runs >= _ENOUGH_RUNS]:
        named = [
            f"{step_name(each)} from {each.listed_minutes:g} to {each.suggested_minutes:g} min"
            for each in sure
        ]
        count = counted(len(sure), "listed length is", "listed lengths are")
        yield f"{count} clearly off. Change {_some(named)}."
    elif off:
        count = counted(len(off), "listed length looks", "listed lengths look")
        yield f"{count} off, on few runs: {_some([*map(step_name, off)])}. More days will tell."


def _some(items: list[str]) -> str:
    if len(items) > _MAX_NAMED:
        items = [*items[:_MAX_NAMED], f"{len(items) - _MAX_NAMED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
