"""Puts the figures of some days together."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from operator import attrgetter
from zoneinfo import ZoneInfo

from agent.integrations.reports.figures import visits as of_visits
from agent.integrations.reports.figures.foresight import Forecasts, MorningPlan
from agent.integrations.reports.figures.lengths import Lengths
from agent.integrations.reports.figures.runs import runs_of
from agent.integrations.reports.figures.tracers import tracer_figures
from agent.integrations.reports.figures.visits import Visit, figures_by, visit_figures, visit_of
from agent.integrations.reports.figures.workload import ResourceDay, Workload, work_figures
from agent.integrations.reports.questions import Question
from schemas.days import DayRecord, RecordedBatch
from schemas.reports import DayFigures, Report, ResourceFigures


def report_of(question: Question, days: Iterable[DayRecord], now: float) -> Report:
    """Of `days` outside the period, only the work that they bring into it counts."""
    period, on_time = question.period, question.on_time_minutes
    workload, lengths, plan, forecasts = Workload(), Lengths(), MorningPlan(), Forecasts()
    visits: list[Visit] = []
    batches: list[RecordedBatch] = []
    dates, zone, long_wait = [], None, math.inf
    for day in days:
        workload.add_day(day)
        if day.floor:
            zone, long_wait = ZoneInfo(day.floor.timezone), day.floor.long_wait_minutes
        if is_inside := day.date in period:
            batches += day.batches
            dates += [day.date] if day.cases or day.floor or day.batches else []
        for case in day.cases:
            runs = runs_of(case.steps)
            workload.add_case(case, runs)
            if is_inside:
                visits.append(visit_of(case, day.date, zone, long_wait))
                lengths.add(case.procedure, runs)
                plan.add(case, runs)
                forecasts.add(case, runs)
    work = [each for each in workload.resource_days(now) if each.date in period]
    scanners = [each for each in work if each.resource.scanner] or work
    return Report(
        facility=question.facility,
        first=period.first,
        last=period.last,
        timezone=zone.key if zone else None,
        on_time_minutes=on_time,
        totals=visit_figures(visits, on_time),
        scanners=work_figures(scanners),
        days=_days(dates, visits, scanners, on_time),
        by_procedure=figures_by(attrgetter("procedure"), visits, on_time),
        by_priority=figures_by(attrgetter("priority"), visits, on_time),
        by_hour=figures_by(attrgetter("appointment.hour"), visits, on_time),
        delays=of_visits.delay_counts(visits),
        longest_delays=of_visits.longest_delays(visits, on_time),
        resources=_resources(work),
        tracers=tracer_figures(batches),
        morning_plan=plan.figures(on_time),
        forecasts=forecasts.figures(),
        lengths=lengths.figures(),
    )


def _days(
    dates: Sequence[date], visits: Sequence[Visit], scanners: Sequence[ResourceDay], on_time: int
) -> tuple[DayFigures, ...]:
    totals, nobody = figures_by(attrgetter("date"), visits, on_time), visit_figures((), on_time)
    work = defaultdict(list)
    for each in scanners:
        work[each.date].append(each)
    return tuple(
        DayFigures(date=day, totals=totals.get(day, nobody), scanners=work_figures(work[day]))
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
