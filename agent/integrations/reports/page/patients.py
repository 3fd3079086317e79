"""The sections about patients: the trend, their delays, and each visit."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from agent.integrations.reports.figures.numbers import mean, percent
from agent.integrations.reports.figures.visits import DELAY_BIN, LAST_DELAY_BIN
from agent.integrations.reports.page.blocks import note, section, side_by_side, table
from agent.integrations.reports.page.charts import Column, bar, column_chart, legend
from agent.integrations.reports.page.elements import Element, el
from agent.integrations.reports.wording import (
    CAUSES,
    NOTHING,
    counted,
    duration,
    number,
    share,
    short_date,
)
from schemas.reports import DayFigures, DayReport, Report, VisitFigures

_MAX_DAILY = 45
_OUTCOMES = {"done": "Done", "cancelled": "Cancelled", "no_show": "No-show", "open": "Open"}


def trend(report: Report) -> Element | None:
    if len(report.days) < 2:
        return None
    first, last = report.days[0].date, report.days[-1].date
    length, unit = (1, "day") if (last - first).days < _MAX_DAILY else (7, "week")
    first -= timedelta(days=first.weekday() % length)
    groups: dict[date, list[DayFigures]] = {
        first + timedelta(days=n): [] for n in range(0, (last - first).days + 1, length)
    }
    for day in report.days:
        groups[day.date - timedelta(days=day.date.weekday() % length)].append(day)
    charts: defaultdict[tuple[str, str], list[Column]] = defaultdict(list)
    for start, days in groups.items():
        seen, label = sum(day.totals.seen for day in days), short_date(max(start, report.first))
        opened = sum(day.scanners.open_minutes for day in days)
        overtime = [m for day in days if (m := day.scanners.overtime_minutes) is not None]
        # By the day, so that a week with a holiday, or one cut by the range, is no dip.
        done, each = [day.totals.done for day in days if day.totals.visits], " a day" * (length > 1)
        values = {
            (f"Visits done{each}", ""): mean(done),
            ("On time", "%"): percent(sum(day.totals.on_time for day in days), seen),
            ("Utilisation", "%"): percent(sum(day.scanners.busy_minutes for day in days), opened),
            (f"Minutes of overtime{each}", ""): mean(overtime),
        }
        for (name, sign), value in values.items():
            hint = f"{'Week of' if length > 1 else f'{start:%a}'} {label}: {number(value)}{sign}"
            charts[name, sign].append(Column(label, value, hint))
    drawn = (
        column_chart(name, columns, unit=sign, most=100 if sign else 0)
        for (name, sign), columns in charts.items()
        if any(column.value for column in columns)
    )
    return section(f"{unit.capitalize()} by {unit}", side_by_side(drawn))


def delays(report: Report) -> Element | None:
    totals = report.totals
    if not totals.visits:
        return None
    priorities = {name.capitalize(): each for name, each in report.by_priority.items()}
    return section(
        "Delays",
        side_by_side(_spread(report), _by_hour(report)) if totals.seen else None,
        _causes(totals),
        _groups("Procedure", report.by_procedure),
        _groups("Priority", priorities) if len(priorities) > 1 else None,
        _longest(report),
        note(
            "A delay is all the time that a patient waits until their own last step starts, less "
            "required waits such as uptake. It runs from the appointment, or from the arrival if "
            f"that is later. On time means a delay of {report.on_time_minutes} minutes or less. "
            "A patient counts once that last step has started. The chart rounds each delay up. "
            "Only the direct cause of a wait counts, so one overrun can begin a long queue."
        ),
    )


def visits(report: DayReport) -> Element | None:
    zone = ZoneInfo(report.timezone) if report.timezone else None

    def clock(moment: datetime | None) -> str:
        if moment is None:
            return NOTHING
        local = moment.astimezone(zone) if zone else moment
        day = "" if local.date() == report.date else f"{short_date(local)} "
        is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return f"{day}{local:%H:%M}{f' {local:%Z}' if is_repeated else ''}"

    rows = []
    for case in report.cases:
        delay, causes = case.delay_minutes, case.delay_causes
        is_late = delay is not None and delay > report.on_time_minutes
        remarks = [CAUSES[max(causes, key=causes.__getitem__)]] if is_late and causes else []
        remarks += [f"Window missed by {duration(m)}" for m in case.missed_windows.values()]
        remarks += [f"Aborted {step.step}" for step in case.aborted]
        times = (case.appointment, case.arrived, min((s.start for s in case.steps), default=None))
        rows.append(
            (
                case.case,
                case.procedure,
                *map(clock, times),
                el("b.late" if is_late else "span", duration(delay and round(delay))),
                _OUTCOMES[case.outcome],
                "; ".join(remarks),
            )
        )
    columns = ("<Case", "<Procedure", "Due", "Arrived", "Started", "Delay", "<Outcome", "<Remarks")
    return section("Every visit", table(columns, rows)) if rows else None


def _spread(report: Report) -> Element:
    columns = []
    for most, count in report.delays.items():
        is_last, below = most == LAST_DELAY_BIN, most - DELAY_BIN
        span = f"over {below}" if is_last else f"{below} to {most}" if most else "0"
        tone = "main" if most <= report.on_time_minutes and not is_last else "late"
        hint = f"{span} min: {counted(count, 'patient')}"
        label = f">{below}" if is_last else str(most)
        columns.append(Column(label, count or None, hint, tone))
    key = legend([("main", "On time"), ("late", "Delayed")])
    return column_chart("Patients by minutes of delay", columns, key=key)


def _by_hour(report: Report) -> Element:
    columns = []
    for hour in range(min(report.by_hour), max(report.by_hour) + 1):
        figures = report.by_hour.get(hour)
        delay, seen = (figures.mean_delay_minutes, figures.seen) if figures else (None, 0)
        hint = f"From {hour:02}:00: {duration(delay)}, {counted(seen, 'patient')}"
        tone = "late" if (delay or 0) > report.on_time_minutes else "main"
        columns.append(Column(f"{hour:02}", delay, hint, tone))
    return column_chart("Mean delay in minutes, by hour of the appointment", columns)


def _causes(totals: VisitFigures) -> Element | None:
    if not (delayed := sum(totals.delay_causes.values())):
        return None
    rows = (
        (CAUSES[cause], bar((part, "late")), share(part), duration(minutes))
        for cause, minutes in totals.delay_causes.items()
        for part in [percent(minutes, delayed)]
    )
    return table(("<Why patients waited", "", "Share", "In all"), rows)


def _groups(heading: str, groups: Mapping[str, VisitFigures]) -> Element:
    columns = ("Booked", "Done", "No-shows", "", "On time", "Mean delay", "Long waits")
    rows = (
        (
            name,
            *(f"{count:,}" for count in (each.visits, each.done, each.no_shows)),
            bar((each.on_time_percent, "main")),
            share(each.on_time_percent),
            duration(each.mean_delay_minutes),
            f"{each.long_waits:,}",
            f"{each.missed_windows:,}",
        )
        for name, each in sorted(groups.items(), key=lambda group: -group[1].visits)
    )
    return table((f"<{heading}", *columns, "Missed windows"), rows)


def _longest(report: Report) -> Element | None:
    rows = [
        (
            each.case,
            each.procedure,
            f"{each.appointment:%a} {short_date(each.appointment)} {each.appointment:%H:%M}",
            CAUSES[each.main_cause],
            duration(each.delay_minutes),
        )
        for each in report.longest_delays
    ]
    columns = ("<The longest delays", "<Procedure", "<Due", "<Main cause", "Delay")
    return table(columns, rows) if rows else None
