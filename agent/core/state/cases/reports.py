"""The reports of one case: which of them stand, and keeping them few."""

from collections.abc import Iterable
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.records import CaseReport

LEAVING = frozenset(("case.cancelled", "case.no_show"))


def standing(reports: Iterable[CaseReport]) -> list[CaseReport]:
    """In the order of play, less the cancellations and no-shows that are void.

    Facts win: a cancellation is void if a step starts after it with no booking between.
    """
    retained: list[CaseReport] = []
    void: frozenset[str] = frozenset()
    for report in sorted(reports, key=played_at)[::-1]:
        match report.kind:
            case "case.reinstated":
                void = LEAVING
            case "case.booked":
                void = frozenset()
            case "step.started":
                void = LEAVING - {"case.no_show"}
            case "patient.arrived" | "step.completed":
                void -= {"case.no_show"}
        if report.kind not in void:
            retained.append(report)
    return retained[::-1]


def played_at(report: CaseReport) -> int:
    return max(report.time, report.played_from)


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
