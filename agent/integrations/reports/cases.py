"""One day's report, with its cases as callers are given them."""

from schemas.days import DayRecord, RecordedCase, RecordedEvent, RecordedStep
from schemas.reports import DayReport, RealStep, Report, ReportedCase


def day_report(report: Report, day: DayRecord) -> DayReport:
    histories = {history.case: history.events for history in day.histories}
    cases = tuple(_reported(case, histories.get(case.case, ())) for case in day.cases)
    return DayReport(
        **dict(report), date=day.date, cases=cases, outages=day.outages, batches=day.batches
    )


def day_json(report: DayReport, *, for_operator: bool) -> str:
    senders = {"cases": {"__all__": {"history": {"__all__": {"sent_by"}}}}}
    return report.model_dump_json(exclude=None if for_operator else senders)


def _reported(case: RecordedCase, history: tuple[RecordedEvent, ...]) -> ReportedCase:
    past_windows = ((step.step, step.minutes_past_window) for step in case.steps)
    return ReportedCase(
        case=case.case,
        procedure=case.procedure,
        priority=case.priority,
        appointment=case.appointment,
        arrived=case.arrived,
        outcome=case.outcome,
        delay_minutes=case.delay_minutes,
        delay_causes=case.delay_causes,
        steps=tuple(map(_real, case.steps)),
        aborted=tuple(map(_real, case.aborted)),
        holds=case.holds,
        missed_windows={step: minutes for step, minutes in past_windows if minutes},
        morning_plan=case.morning_plan,
        forecast=case.forecast,
        told=case.told,
        history=history,
    )


def _real(step: RecordedStep) -> RealStep:
    return RealStep(step=step.step, resources=step.resources, start=step.start, end=step.end)
