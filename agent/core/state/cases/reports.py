"""Keeping the reports of one case few, however often a feed repeats itself."""

from dataclasses import replace

from agent.core.state import limits
from agent.core.state.records import CaseReport


def with_report(reports: tuple[CaseReport, ...], report: CaseReport) -> tuple[CaseReport, ...]:
    retained = [*reports, report]
    alike = [i for i, r in enumerate(retained) if r.kind == report.kind and r.step == report.step]
    if len(alike) > limits.MAX_REPORTS_OF_A_KIND:
        oldest, following, *_ = sorted(alike, key=lambda i: retained[i].time)
        retained[following] = combine(retained[oldest], retained[following])
        del retained[oldest]
    return tuple(retained)


def combine(first: CaseReport, second: CaseReport) -> CaseReport:
    """One report that says what two of the same kind said."""
    return replace(
        second,
        moment=first.moment if second.keeps_appointment else second.moment,
        keeps_appointment=first.keeps_appointment and second.keeps_appointment,
        priority=second.priority or first.priority,
        weight_kg=second.weight_kg or first.weight_kg,
        resources=second.resources or (first.resources if first.kind == "step.started" else ()),
        held=second.held or (first.held if first.kind == "step.started" else ()),
        facts=first.facts.updated_by(second.facts),
        batch=second.batch or first.batch,
        mbq=second.mbq or first.mbq,
        seconds=first.seconds + second.seconds,
        earliest_end=max(first.earliest_end + second.seconds, second.earliest_end),
    )
