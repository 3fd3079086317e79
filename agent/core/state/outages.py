"""Failures and maintenance. A resource's outages are its reports, played in order of time."""

from collections.abc import Sequence
from dataclasses import replace

from agent.core.state import limits
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import FloorState, Note, Outage
from agent.core.state.phrases import outage_text
from agent.core.state.quotas import check_outage_quota
from agent.core.state.records import OutageReport
from agent.core.state.validation import known_resource, optional_instant
from schemas.events import ResourceDown, ResourceRestored
from schemas.plan import PlanHold, PlanStep
from schemas.rejection import Rejection

_Key = str | int | None
"""An outage's id or, lacking one, its `from`."""


def take_down(state: FloorState, event: ResourceDown, at: int) -> FoldResult:
    known_resource(state.facility, event.resource)
    start = optional_instant(state.facility, event.from_, "from")
    end = optional_instant(state.facility, event.until, "until")
    report = OutageReport(at, True, event.outage, start, end, event.units)
    outage = _outage(event.resource, report)
    if end is not None and end < outage.start:
        raise Rejection("invalid_event", "until: is before the outage begins")
    check_outage_quota(state, event.resource, report)
    if not _add(state, event.resource, report):
        return NO_CHANGE
    stands = outage in state.outages and not _over(outage, state.now)
    if stands and state.facility.block_plan is not None:
        _mark_displaced(state, outage)
    text = outage_text(state, outage) if stands else f"an outage of {event.resource} is over"
    return changed(Note(event.type, text, resource=event.resource))


def restore(state: FloorState, event: ResourceRestored, at: int) -> FoldResult:
    known_resource(state.facility, event.resource)
    if not _add(state, event.resource, OutageReport(at, False, event.outage)):
        return NO_CHANGE
    still_down = any(o.resource == event.resource for o in in_force(state, state.now))
    text = "an outage of {} is over" if still_down else "{} is back in service"
    return changed(Note(event.type, text.format(event.resource), resource=event.resource))


def in_force(state: FloorState, at: int) -> list[Outage]:
    return [outage for outage in state.outages if outage.start <= at and not _over(outage, at)]


def is_total(state: FloorState, outage: Outage) -> bool:
    capacity = state.facility.resources_by_id[outage.resource].capacity
    return (outage.units or capacity) >= capacity


def forget_outages(state: FloorState) -> None:
    if any(_over(outage, state.now - limits.KEEP_OUTAGE) for outage in state.outages):
        state.outages = _recent(state, state.outages)
    cutoff = state.now - limits.KEEP_OUTAGE_REPORTS
    for resource, reports in state.outage_reports.items():
        if reports and reports[0].time < cutoff:
            state.outage_reports[resource] = _thin(resource, reports, cutoff)


def _mark_displaced(state: FloorState, outage: Outage) -> None:
    """Those whose place in the last plan it takes. From then on they may use any group's block."""
    if state.plan is None:
        return
    steps = [s for s in state.plan.steps if s.status != "done" and outage.resource in s.resources]
    holds = [hold for hold in state.plan.holds if hold.resource == outage.resource]
    rows: list[PlanStep | PlanHold] = [*steps, *holds]
    uses = [(int(row.start.timestamp()), int(row.end.timestamp()), row.case) for row in rows]
    capacity = state.facility.resources_by_id[outage.resource].capacity
    for at in {max(start, outage.start, state.now) for start, _, _ in uses}:
        down = sum(
            o.units or capacity for o in in_force(state, at) if o.resource == outage.resource
        )
        users = [name for start, end, name in uses if start <= at < end]
        if not _over(outage, at) and len(users) + down > capacity:
            for name in state.cases.keys() & users:
                state.cases[name] = replace(state.cases[name], displaced=True)


def _add(state: FloorState, resource: str, report: OutageReport) -> bool:
    """Whether it changes anything from now on."""
    reports = sorted((*state.outage_reports.get(resource, ()), report), key=lambda r: r.time)
    state.outage_reports[resource] = (
        _thin(resource, reports, reports[-limits.MAX_OUTAGE_REPORTS // 2].time)
        if len(reports) > limits.MAX_OUTAGE_REPORTS
        else tuple(reports)
    )
    before = _ahead(state, resource)
    others = [outage for outage in state.outages if outage.resource != resource]
    own = [outage for _, outage in _play(resource, reports).values()]
    state.outages = _recent(state, sorted(others + own, key=lambda o: (o.resource, o.start)))
    return _ahead(state, resource) != before


def _play(
    resource: str, reports: Sequence[OutageReport]
) -> dict[_Key, tuple[OutageReport, Outage]]:
    found: dict[_Key, tuple[OutageReport, Outage]] = {}
    for report in reports:
        if report.down:
            found[report.outage or report.start] = report, _outage(resource, report)
            continue
        for key, (source, outage) in found.items():
            meant = key == report.outage if report.outage else outage.start <= report.time
            if meant and not _over(outage, report.time):
                ended = replace(outage, start=min(outage.start, report.time), end=report.time)
                found[key] = source, ended
    return found


def _thin(resource: str, reports: Sequence[OutageReport], cutoff: int) -> tuple[OutageReport, ...]:
    """Drop what no longer matters before `cutoff`. The last restore stays, to end a late down."""
    old = [report for report in reports if report.time < cutoff]
    needed = [r for r, outage in _play(resource, old).values() if not _over(outage, cutoff)]
    needed += [report for report in old if not report.down and not report.outage][-1:]
    retained = set(map(id, needed))
    return tuple(report for report in reports if report.time >= cutoff or id(report) in retained)


def _outage(resource: str, report: OutageReport) -> Outage:
    start = report.time if report.start is None else report.start
    return Outage(resource, start, report.end, report.units)


def _over(outage: Outage, at: int) -> bool:
    return outage.end is not None and (outage.end <= at or outage.end <= outage.start)


def _recent(state: FloorState, outages: Sequence[Outage]) -> tuple[Outage, ...]:
    return tuple(o for o in outages if not _over(o, state.now - limits.KEEP_OUTAGE))


def _ahead(state: FloorState, resource: str) -> list[tuple[int, int | None, int | None]]:
    return [
        (max(outage.start, state.now), outage.end, outage.units)
        for outage in state.outages
        if outage.resource == resource and not _over(outage, state.now)
    ]
