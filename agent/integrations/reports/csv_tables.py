"""A report's tables as CSV. Their columns are named as the JSON's fields are."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from typing import get_args
from zoneinfo import ZoneInfo

from agent.integrations.export.spreadsheet import spreadsheet_csv
from agent.integrations.reports.questions import CsvTable
from schemas.days import DayRecord, DelayCause
from schemas.reports import Report, StepLength, TracerFigures, VisitFigures, WorkFigures

Row = dict[str, object]

_CAUSES = {cause: f"delay_{cause}_minutes" for cause in get_args(DelayCause)}
_VISITS = (*(f for f in VisitFigures.model_fields if f != "delay_causes"), *_CAUSES.values())
_SCANNERS = {name: f"scanner_{name}" for name in WorkFigures.model_fields}
_CASE = ("date", "case", "procedure")
_COLUMNS: dict[CsvTable, tuple[str, ...]] = {
    CsvTable.CASES: (
        *_CASE, "priority", "appointment", "arrived", "outcome", "start", "end", "resources",
        "delay_minutes", *_CAUSES.values(), "minutes_past_windows",
    ),
    CsvTable.STEPS: (
        *_CASE, "step", "resources", "start", "end", "aborted", "measured", "listed_minutes",
        "minutes_past_window", "planned_start", "planned_resources",
    ),
    CsvTable.DAYS: ("date", *_VISITS, *_SCANNERS.values()),
    CsvTable.PROCEDURES: ("procedure", *_VISITS),
    CsvTable.RESOURCES: ("resource", "kind", "scanner", *WorkFigures.model_fields),
    CsvTable.TRACERS: tuple(TracerFigures.model_fields),
    CsvTable.LENGTHS: tuple(StepLength.model_fields),
    CsvTable.SUMMARY: ("figure", "value"),
}  # fmt: skip


def record_csv(table: CsvTable, days: Iterable[DayRecord]) -> bytes:
    """A row for each case, or for each step."""
    rows = _steps if table == CsvTable.STEPS else _cases
    return spreadsheet_csv(_COLUMNS[table], (row for day in days for row in rows(day)))


def figures_csv(table: CsvTable, report: Report) -> bytes:
    rows: dict[CsvTable, Iterable[Row]] = {
        CsvTable.DAYS: (
            {"date": day.date} | _visits(day.totals) | _scanners(day.scanners)
            for day in report.days
        ),
        CsvTable.PROCEDURES: (
            {"procedure": name} | _visits(each) for name, each in report.by_procedure.items()
        ),
        CsvTable.RESOURCES: (dict(each) | dict(each.work) for each in report.resources),
        CsvTable.TRACERS: map(dict, report.tracers),
        CsvTable.LENGTHS: map(dict, report.lengths),
        CsvTable.SUMMARY: ({"figure": name, "value": value} for name, value in _summary(report)),
    }
    return spreadsheet_csv(_COLUMNS[table], rows[table])


def _visits(figures: VisitFigures) -> Row:
    causes = {column: figures.delay_causes.get(cause, 0) for cause, column in _CAUSES.items()}
    return figures.model_dump(exclude={"delay_causes"}) | causes


def _scanners(figures: WorkFigures) -> Row:
    return {_SCANNERS[name]: value for name, value in figures}


def _summary(report: Report) -> Iterator[tuple[str, object]]:
    yield from report.model_dump(include={"facility", "first", "last", "on_time_minutes"}).items()
    yield from (_visits(report.totals) | _scanners(report.scanners)).items()
    yield from ((f"plan_{name}", value) for name, value in report.morning_plan if name != "shifts")
    yield from ((f"forecast_{name}", value) for name, value in report.forecasts)


def _cases(day: DayRecord) -> Iterator[Row]:
    zone = _changing_zone(day)
    for case in day.cases:
        steps, ends = case.steps, [step.end for step in case.steps if step.end]
        used = [name for step in steps for name in step.resources]
        yield {
            "date": day.date,
            "case": case.case,
            "procedure": case.procedure,
            "priority": case.priority,
            "appointment": _local(case.appointment, zone),
            "arrived": _local(case.arrived, zone),
            "outcome": case.outcome,
            "start": _local(min([step.start for step in steps], default=None), zone),
            "end": _local(max(ends) if ends and case.outcome != "open" else None, zone),
            "resources": ", ".join(dict.fromkeys(used + [hold.resource for hold in case.holds])),
            "delay_minutes": case.delay_minutes,
            **{_CAUSES[cause]: minutes for cause, minutes in case.delay_causes.items()},
            "minutes_past_windows": sum([step.minutes_past_window for step in steps]) or None,
        }


def _steps(day: DayRecord) -> Iterator[Row]:
    zone = _changing_zone(day)
    for case in day.cases:
        plan = {each.step: each for each in case.morning_plan}
        for place, step in enumerate((*case.aborted, *case.steps)):
            planned = plan.get(step.step)
            yield {
                "date": day.date,
                "case": case.case,
                "procedure": case.procedure,
                "step": step.step,
                "resources": ", ".join(step.resources),
                "start": _local(step.start, zone),
                "end": _local(step.end, zone),
                "aborted": place < len(case.aborted),
                "measured": step.measured,
                "listed_minutes": step.listed_minutes,
                "minutes_past_window": step.minutes_past_window or None,
                "planned_start": planned and _local(planned.start, zone),
                "planned_resources": planned and ", ".join(planned.resources),
            }


def _changing_zone(day: DayRecord) -> ZoneInfo | None:
    """The floor's, if its clocks change near this date."""
    zone = ZoneInfo(day.floor.timezone if day.floor else "UTC")
    before, after = (datetime.combine(day.date + timedelta(n), time.min, zone) for n in (-2, 7))
    return zone if before.utcoffset() != after.utcoffset() else None


def _local(moment: datetime | None, zone: ZoneInfo | None) -> datetime | None:
    """With an offset, a spreadsheet takes it for text. So only a time that is repeated has one."""
    if moment is None:
        return None
    local = datetime.combine(moment, moment.time())
    if zone and zone.utcoffset(local) != zone.utcoffset(local.replace(fold=1)):
        return moment
    return local
