"""A date's hours, outages and tracer, as the record keeps them."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import chain

from agent.core.days.dates import date_of, span_of
from agent.core.days.outages import PastOutage
from agent.core.state.model import FloorState
from agent.core.state.tracer import calibrated_mbq, draws
from schemas import days
from schemas.facility import Facility, Resource
from schemas.facility.roster import day_number
from schemas.facility.visits import scan_steps
from schemas.timestamps import to_moment
from solvers.floor.calendar import openings, staffing

_MAX_DATES_OF_AN_OUTAGE = 400


def recorded_floor(facility: Facility, day: date) -> days.RecordedFloor:
    scanners = set(_scanners(facility))
    resources = tuple(
        days.RecordedResource(
            resource=each.id,
            kind=each.kind,
            capacity=each.capacity,
            scanner=each.id in scanners,
            open=None if each.roster is None else tuple(_open_spans(facility, each, day)),
        )
        for each in facility.resources
    )
    return days.RecordedFloor(
        timezone=facility.timezone,
        long_wait_minutes=facility.long_wait_minutes,
        resources=resources,
    )


def _scanners(facility: Facility) -> Iterator[str]:
    """Of each scan's lists of resources: the one with a known scanner, or else its rooms."""
    known = {each.id for each in facility.resources if each.ae_title or each.sar}
    for procedure in facility.procedures:
        for scan in scan_steps(procedure, facility.resources):
            own = procedure.steps_by_id[scan].choices
            held = [hold.any_of for hold in procedure.holds if procedure.spans(hold, scan)]
            with_scanner = (names for names in (*own, *held) if known.intersection(names))
            rooms = own if scan == "scan" or not procedure.holds else ()
            yield from next(chain(with_scanner, rooms, held), ())


def _open_spans(facility: Facility, resource: Resource, day: date) -> Iterator[days.OpenSpan]:
    """From midnight to midnight, so a night shift is shared between two dates."""
    near, span = range(day_number(day) - 1, day_number(day) + 1), span_of(facility, day)
    for window in openings(facility, resource, near):
        for level in staffing(facility, resource, near):
            start = max(window.opens, level.start, span.start)
            end = min(window.closes, level.end, span.stop)
            if start < end:
                first, last = (to_moment(at, facility.zone_info) for at in (start, end))
                units = min(level.units, resource.capacity)  # Openings may overlap.
                yield days.OpenSpan(start=first, end=last, units=units)


def recorded_outage(
    state: FloorState, resource: str, outage: PastOutage
) -> Iterator[tuple[date, days.RecordedOutage]]:
    """For each date that it touches, up to today."""
    facility, today = state.facility, date_of(state.facility, state.now)
    first = date_of(facility, outage.start)
    last = today if outage.end is None else min(today, date_of(facility, outage.end - 1))
    recorded = days.RecordedOutage(
        resource=resource,
        start=to_moment(outage.start, facility.zone_info),
        end=_optional(facility, outage.end),
        units=outage.units,
        reported=_optional(facility, outage.first_report.time),
        promised=_optional(facility, outage.first_report.end),
    )
    for back in range(min((last - first).days + 1, _MAX_DATES_OF_AN_OUTAGE)):
        yield last - timedelta(back), recorded


def recorded_batches(state: FloorState) -> Iterator[tuple[date, days.RecordedBatch]]:
    facility, (used, wasted) = state.facility, _drawn(state)
    for batch in state.batches.values():
        recorded = days.RecordedBatch(
            batch=batch.id,
            tracer=batch.tracer,
            status=batch.status,
            mbq=batch.mbq,
            calibrated_at=to_moment(batch.calibrated_at, facility.zone_info),
            arrives_at=to_moment(batch.arrives_at, facility.zone_info),
            expires_at=_optional(facility, batch.expires_at),
            recalled_at=_optional(facility, state.recalls.get(batch.id)),
            delivered=batch.delivered,
            reported=_optional(facility, batch.first_promise[0]),
            promised=_optional(facility, batch.first_promise[1]),
            used_mbq=round(used[batch.id], 1),
            wasted_mbq=round(wasted[batch.id], 1),
        )
        yield date_of(facility, batch.arrives_at), recorded


def _drawn(state: FloorState) -> tuple[dict[str, float], dict[str, float]]:
    """By batch, the calibrated activity that was used and that was wasted."""
    used, wasted = (dict.fromkeys(state.batches, 0.0) for _ in range(2))
    for draw in draws(state) if state.batches else ():
        if batch := state.batches.get(draw.batch):
            half_life = state.facility.tracers_by_id[batch.tracer].half_life_seconds
            mbq = calibrated_mbq(draw.mbq, draw.at - batch.calibrated_at, half_life)
            (wasted if draw.wasted else used)[batch.id] += mbq
    return used, wasted


def _optional(facility: Facility, instant: int | None) -> datetime | None:
    return to_moment(instant, facility.zone_info) if instant else None
