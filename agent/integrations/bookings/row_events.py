"""The events that say what a row says."""

from hashlib import blake2b
from typing import Any, Literal

from agent.core.state.model import Case, FloorState
from schemas.events import EVENT_TYPES, CaseBooked, Event
from schemas.timestamps import to_moment
from streams.files.bookings.rows import BookingRow

StatusEvent = Literal["patient.arrived", "case.cancelled", "case.no_show"]


def booked(booking: BookingRow, state: FloorState, attempt: int | str) -> CaseBooked:
    zone = state.facility.zone_info
    fields = booking._asdict() | {
        "appointment": to_moment(booking.appointment, zone),
        "finish_by": to_moment(booking.finish_by, zone) if booking.finish_by else None,
        "step_minutes": dict(booking.step_minutes) if booking.step_minutes else None,
    }
    del fields["status"]
    return CaseBooked(type="case.booked", **_envelope(booking, state, attempt), **fields)


def reported(
    kind: StatusEvent, booking: BookingRow, state: FloorState, attempt: int | str
) -> Event:
    envelope = _envelope(booking, state, f"{kind}-{attempt}")
    return EVENT_TYPES[kind].model_validate(envelope | {"type": kind, "case": booking.case})


def event_id(booking: BookingRow, attempt: int | str) -> str:
    """It depends on what the row means, and not on how the file spells it.

    Plans name their events, so it owes nothing to the note or the patient's key.
    """
    facts = booking.only_resources, booking.never_resources, booking.booked_resources
    details = (*facts, booking.step_minutes, booking.finish_by)
    meaning = (*booking[:5], *(details if any(details) else ()))
    return f"sheet-{blake2b(repr(meaning).encode(), digest_size=8).hexdigest()}-{attempt}"


def as_it_can_apply(booking: BookingRow, case: Case, state: FloorState) -> BookingRow:
    """With the lengths that the case has already, since a booking replaces them all."""
    steps = state.facility.procedures_by_id[booking.procedure].steps_by_id
    stored = {step: minutes for step, minutes in case.facts.step_minutes or () if step in steps}
    said = {s: each for s, each in booking.step_minutes or () if s in steps and s not in case.runs}
    return booking._replace(step_minutes=tuple(sorted((stored | said).items())) if said else None)


def reschedules(booking: BookingRow, case: Case) -> bool:
    return (booking.procedure, booking.appointment) != (case.procedure, case.appointment)


def changes(booking: BookingRow, case: Case) -> bool:
    """What a row leaves out stays as it is."""
    facts = case.facts
    lists = (
        (booking.only_resources, facts.only_resources),
        (booking.never_resources, facts.never_resources),
    )
    values = (
        (booking.priority, case.priority),
        (booking.weight_kg, case.weight_kg),
        (booking.booked_resources, facts.booked_resources),
        (booking.step_minutes, facts.step_minutes),
        (booking.finish_by, facts.finish_by),
        (booking.patient_key, facts.patient_key),
        (booking.board_note, facts.board_note),
    )
    return (
        reschedules(booking, case)
        or any(said and set(said) != set(stored or ()) for said, stored in lists)
        or any(said not in (None, stored) for said, stored in values)
    )


def _envelope(booking: BookingRow, state: FloorState, attempt: int | str) -> dict[str, Any]:
    time = to_moment(state.now, state.facility.zone_info)
    return {"id": event_id(booking, attempt), "facility": state.facility.id, "time": time}
