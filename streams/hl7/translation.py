"""From a message to events. Only ids, codes, times and priorities cross over."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import blake2b
from itertools import product
from typing import Any

from schemas.rejection import Rejection
from streams.hl7.exams import ExamTranslator, FacilityLookup, MessageContext, is_appointment
from streams.hl7.message import Hl7Message, Hl7Segment
from streams.hl7.privacy import PatientIdentifiers
from streams.hl7.settings import Action, FieldMapping, Hl7Settings, normalise_code
from streams.hl7.times import read_time
from streams.hl7.writing import APPLICATION

_MAX_ORDERS = 50


@dataclass(slots=True)
class Translation:
    """The events that one message gives, and the notes for its acknowledgement."""

    events: list[dict[str, Any]] = field(default_factory=list)
    """A time without an offset is local to the facility."""
    notes: list[str] = field(default_factory=list)
    rejection: Rejection | None = None
    """Set if only some of the message's orders are rejected. `events` has those of the others."""


def facility_of(
    message: Hl7Message, settings: Hl7Settings, served: Collection[str] | None, default: str | None
) -> str:
    """The facility that the message names, else `default`, else the only one served.

    `served` is None if it is not known which facilities are served.
    """
    # Reject an unsupported type first: that tells the sender more than an unknown facility does.
    _fields_of(message, settings)
    found, patient = message.first(settings.facility), PatientIdentifiers(message)
    named = found.value if found and not patient.is_named_by(found.value) else None
    mapped = settings.facilities.get(named or "")
    if served is None:
        chosen = mapped or default or named
    elif mapped or named in served:
        chosen = mapped or named
    else:
        chosen = default or (next(iter(served)) if len(served) == 1 else None)
    if chosen is None or (served is not None and chosen not in served):
        text = f"{found.field} is {patient.quote(found.value)}, which is" if found else "it names"
        advice = "set --hl7-facility, or --facility for send"
        raise Rejection("unknown_facility", f"{text} no facility that is served; {advice}")
    return chosen


def translate(
    message: Hl7Message, settings: Hl7Settings, facility: FacilityLookup, now: datetime
) -> Translation:
    """Raises `Rejection` if nothing in it can be used."""
    fields, result = _fields_of(message, settings), Translation()
    if message.header("MSH-3") == APPLICATION:
        return Translation(notes=["ignored: Slotwise itself sent this"])
    stamp = message.first(["MSH-7"])
    sent = read_time(stamp.value, stamp.field) if stamp else None
    time = sent if isinstance(sent, datetime) else now
    context = MessageContext(
        facility, settings, fields, PatientIdentifiers(message), time, time is sent
    )
    parts, rejections = _parts(message), []
    for number, part in enumerate(parts, 1):
        exam, label = ExamTranslator(part, context), f"order {number}: " if len(parts) > 1 else ""
        try:
            bodies = exam.events(_action(part, context))
            _reject_shared_ids(bodies, result.events)
        except Rejection as rejection:
            rejections.append(Rejection(rejection.reason, label + rejection.detail))
            continue
        result.events += (_event(part, body, context) for body in bodies)
        result.notes += (label + note for note in exam.notes)
    if rejections:
        details = "; ".join(rejection.detail for rejection in rejections)
        if len(rejections) == len(parts):
            raise Rejection(rejections[0].reason, details)
        result.rejection = Rejection(
            rejections[0].reason, f"the other orders were taken; {details}"
        )
    return result


def _fields_of(message: Hl7Message, settings: Hl7Settings) -> FieldMapping:
    if len(message.named("MSH")) > 1:
        raise Rejection("invalid_hl7", "there are several MSH segments; send one message at a time")
    if message.segments[0].broken:
        raise Rejection("invalid_hl7", "MSH is followed by a line that is no segment")
    kind = message.header("MSH-9")
    if fields := {"SIU": settings.siu, "ORM": settings.orm, "OMI": settings.omi}.get(kind.upper()):
        return fields
    text = PatientIdentifiers(message).quote(kind) if kind else "empty"
    raise Rejection("unsupported_message", f"MSH-9 is {text}; only SIU, ORM and OMI are read")


def _parts(message: Hl7Message) -> list[Hl7Message]:
    if is_appointment(message):
        if len(message.named("SCH")) > 1:
            raise Rejection("invalid_hl7", "there are several SCH segments; an SIU has one")
        return [message]
    head, orders = message.split_at("ORC")
    if not orders:
        raise Rejection("no_order", "there is no ORC segment")
    parts = [Hl7Message((*head, *each)) for order in orders for each in _by_request(order)]
    if len(parts) > _MAX_ORDERS:
        raise Rejection("too_large", f"the message has over {_MAX_ORDERS} orders")
    return parts


def _by_request(order: list[Hl7Segment]) -> Iterator[list[Hl7Segment]]:
    """Some senders put several OBR segments under one ORC."""
    common, requests = Hl7Message(tuple(order)).split_at("OBR")
    for request in requests[: _MAX_ORDERS + 1] or [[]]:
        yield common + request


def _action(part: Hl7Message, context: MessageContext) -> Action:
    appointment = is_appointment(part)
    place = "MSH-9.2" if appointment else "ORC-1"
    found = part.first([place])
    if found and (action := context.settings.actions.get(normalise_code(found.value))):
        return action
    advice = "which is not read; give it a meaning under `actions` in --hl7-settings"
    text = f"{context.patient.quote(found.value)}, {advice}" if found else "empty"
    raise Rejection(
        "unsupported_message" if appointment else "unknown_action", f"{place} is {text}"
    )


def _reject_shared_ids(bodies: list[dict[str, Any]], earlier: list[dict[str, Any]]) -> None:
    """The second booking would silently replace the first."""
    for body, other in product(bodies, earlier):
        if not body["type"] == other["type"] == "case.booked":
            continue
        shared = {body["case"], *body["aliases"]} & {other["case"], *other.get("aliases", ())}
        if shared and (body["case"], body["procedure"]) != (other["case"], other["procedure"]):
            why = "it shares an id with another exam, and would replace it"
            advice = "set `ids` in --hl7-settings to fields that differ for each exam"
            raise Rejection("several_procedures", f"{why}; {advice}")


def _event(part: Hl7Message, body: dict[str, Any], context: MessageContext) -> dict[str, Any]:
    """The id is the same for a resend, and differs where a control id is used again."""
    body = {key: value for key, value in body.items() if value}
    # Hash the codes and not the procedure, which may be looked up differently for a resend.
    codes = [
        each.values(name) for name in context.fields.procedure for each in part.named(name[:3])
    ]
    envelope = [part.header(name) for name in ("MSH-3", "MSH-4", "MSH-7", "MSH-9.2", "MSH-10")]
    text = json.dumps([envelope, codes, body | {"procedure": None}])
    name = blake2b(text.encode(), digest_size=10).hexdigest()
    head = {"id": f"hl7-{name}", "type": body["type"], "facility": context.facility.id}
    return head | {"time": context.sent.isoformat()} | body
