"""Puts the figures of some days together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from agent.integrations.reports.figures.foresight import Forecasts, MorningPlan
from agent.integrations.reports.figures.lengths import Lengths
from agent.integrations.reports.figures.runs import runs_of
from agent.integrations.reports.figures.tracers import tracer_figures
from agent.integrations.reports.figures.visits import Visits
from agent.integrations.reports.figures.workload import ResourceDay, Workload, work_figures
from agent.integrations.reports.questions import Question
from schemas.days import DayRecord, RecordedBatch
from schemas.reports import DayFigures, Report, ResourceFigures


def report_of(question: Question, days: Iterable[DayRecord], now: float) -> Report:
    """Of `days` outside the period, only the work that they bring into it counts."""
    period, on_time = question.period, question.on_time_minutes
    visits, workload, lengths = Visits(on_time), Workload(), Lengths()
    plan, forecasts = MorningPlan(), Forecasts()
    batches: list[RecordedBatch] = []
    dates, timezone = [], None
    for day in days:
        workload.add_day(day)
        timezone = day.floor.timezone if day.floor else timezone
        if is_inside := day.date in period:
            visits.add(day)
            batches += day.batches
            dates += [day.date] if day.cases or day.floor or day.batches else []
        for case in day.cases:
            runs = runs_of(case.steps)
            workload.add_case(case, runs)
            if is_inside:
                lengths.add(case.procedure, runs)
                plan.add(case, runs)
                forecasts.add(case, runs)
    work = [each for each in workload.resource_days(now) if each.date in period]
    scanners = [each for each in work if each.resource.scanner] or work
    return Report(
        facility=question.facility,
        first=period.first,
        last=period.last,
        timezone=timezone,
        on_time_minutes=on_time,
        totals=visits.totals(),
        scanners=work_figures(scanners),
        days=_days(dates, visits, scanners),
        by_procedure=visits.by(lambda group: group.procedure),
        by_priority=visits.by(lambda group: group.priority),
        by_hour=visits.by(lambda group: group.hour),
        delays=visits.delay_counts(),
        longest_delays=visits.longest_delays(),
        resources=_resources(work),
        tracers=tracer_figures(batches),
        morning_plan=plan.figures(on_time),
        forecasts=forecasts.figures(),
        lengths=lengths.figures(),
    )


def _days(
    dates: Sequence[date], visits: Visits, scanners: Sequence[ResourceDay]
) -> tuple[DayFigures, ...]:
    work = defaultdict(list)
    for each in scanners:
        work[each.date].append(each)
    return tuple(
        DayFigures(date=day, totals=visits.on(day), scanners=work_figures(work[day]))
        for day in dates
    )


def _resources(work: Iterable[ResourceDay]) -> tuple[ResourceFigures, ...]:
    """Scanners first, and otherwise as the facility file has them."""
    by_name = defaultdict(list)
    for each in work:
        by_name[each.resource.resource].append(each)
    figures = (
        ResourceFigures(
            resource=name, kind=latest.kind, scanner=latest.scanner, work=work_figures(days)
        )
        for name, days in by_name.items()
        for latest in [days[-1].resource]
    )
    return tuple(sorted(figures, key=lambda each: not each.scanner))
