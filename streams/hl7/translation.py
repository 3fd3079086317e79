"""From a message to events. Only ids, codes, times and priorities cross over."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import blake2b
from itertools import product
from typing import Any

from schemas.rejection import Rejection
from streams.hl7.exams import Context, Exam, Site, is_appointment
from streams.hl7.message import Message, Segment
from streams.hl7.privacy import Patient
from streams.hl7.settings import Action, Fields, Hl7Settings, plain
from streams.hl7.times import read_time
from streams.hl7.writing import APPLICATION

_MAX_ORDERS = 50


@dataclass(slots=True)
class Translation:
    events: list[dict[str, Any]] = field(default_factory=list)
    """A time without an offset is local to the facility."""
    notes: list[str] = field(default_factory=list)
    refusal: Rejection | None = None
    """Of some orders of the message. The events are those of the others."""


def facility_of(
    message: Message, settings: Hl7Settings, served: Collection[str] | None, usual: str | None
) -> str:
    """The one that the message names, else `usual`, else the only one. `served` may be unknown."""
    _fields_of(message, settings)  # The type of an unwanted message says more than its address.
    found, patient = message.first(settings.facility), Patient(message)
    named = found.value if found and not patient.is_named_by(found.value) else None
    mapped = settings.facilities.get(named or "")
    if served is None:
        chosen = mapped or usual or named
    elif mapped or named in served:
        chosen = mapped or named
    else:
        chosen = usual or (next(iter(served)) if len(served) == 1 else None)
    if chosen is None or (served is not None and chosen not in served):
        said = f"{found.field} is {patient.quote(found.value)}, which is" if found else "it names"
        cure = "set --hl7-facility, or --facility for send"
        raise Rejection("unknown_facility", f"{said} no facility that is served; {cure}")
    return chosen


def translate(message: Message, settings: Hl7Settings, site: Site, now: datetime) -> Translation:
    """Raises `Rejection` if nothing in it can be used."""
    fields, result = _fields_of(message, settings), Translation()
    if message.header("MSH-3") == APPLICATION:
        return Translation(notes=["ignored: Slotwise itself sent this"])
    stamp = message.first(["MSH-7"])
    sent = read_time(stamp.value, stamp.field) if stamp else None
    time = sent if isinstance(sent, datetime) else now
    context = Context(site, settings, fields, Patient(message), time, time is sent)
    parts, refusals = _parts(message), []
    for number, part in enumerate(parts, 1):
        exam, label = Exam(part, context), f"order {number}: " if len(parts) > 1 else ""
        try:
            bodies = exam.events(_action(part, context))
            _refuse_two_in_one(bodies, result.events)
        except Rejection as refusal:
            refusals.append(Rejection(refusal.reason, label + refusal.detail))
            continue
        result.events += (_event(part, body, context) for body in bodies)
        result.notes += (label + note for note in exam.notes)
    if refusals:
        details = "; ".join(refusal.detail for refusal in refusals)
        if len(refusals) == len(parts):
            raise Rejection(refusals[0].reason, details)
        result.refusal = Rejection(refusals[0].reason, f"the other orders were taken; {details}")
    return result


def _fields_of(message: Message, settings: Hl7Settings) -> Fields:
    if len(message.named("MSH")) > 1:
        raise Rejection("invalid_hl7", "there are several MSH segments; send one message at a time")
    if message.segments[0].broken:
        raise Rejection("invalid_hl7", "MSH is followed by a line that is no segment")
    kind = message.header("MSH-9")
    if fields := {"SIU": settings.siu, "ORM": settings.orm, "OMI": settings.omi}.get(kind.upper()):
        return fields
    said = Patient(message).quote(kind) if kind else "empty"
    raise Rejection("unsupported_message", f"MSH-9 is {said}; only SIU, ORM and OMI are read")


def _parts(message: Message) -> list[Message]:
    if is_appointment(message):
        if len(message.named("SCH")) > 1:
            raise Rejection("invalid_hl7", "there are several SCH segments; an SIU has one")
        return [message]
    head, orders = message.split_at("ORC")
    if not orders:
        raise Rejection("no_order", "there is no ORC segment")
    parts = [Message((*head, *each)) for order in orders for each in _by_request(order)]
    if len(parts) > _MAX_ORDERS:
        raise Rejection("too_large", f"the message has over {_MAX_ORDERS} orders")
    return parts


def _by_request(order: list[Segment]) -> Iterator[list[Segment]]:
    """Some senders put several OBR segments under one ORC."""
    common, requests = Message(tuple(order)).split_at("OBR")
    for request in requests[: _MAX_ORDERS + 1] or [[]]:
        yield common + request


def _action(part: Message, context: Context) -> Action:
    appointment = is_appointment(part)
    place = "MSH-9.2" if appointment else "ORC-1"
    found = part.first([place])
    if found and (action := context.settings.actions.get(plain(found.value))):
        return action
    cure = "which is not read; give it a meaning under `actions` in --hl7-settings"
    said = f"{context.patient.quote(found.value)}, {cure}" if found else "empty"
    raise Rejection(
        "unsupported_message" if appointment else "unknown_action", f"{place} is {said}"
    )


def _refuse_two_in_one(bodies: list[dict[str, Any]], earlier: list[dict[str, Any]]) -> None:
    """The second booking would silently replace the first."""
    for body, other in product(bodies, earlier):
        if not body["type"] == other["type"] == "case.booked":
            continue
        shared = {body["case"], *body["aliases"]} & {other["case"], *other.get("aliases", ())}
        if shared and (body["case"], body["procedure"]) != (other["case"], other["procedure"]):
            why = "it shares an id with another exam, and would replace it"
            cure = "set `ids` in --hl7-settings to fields that differ for each exam"
            raise Rejection("several_procedures", f"{why}; {cure}")


def _event(part: Message, body: dict[str, Any], context: Context) -> dict[str, Any]:
    """The id is the same for a resend, and differs where a control id is used again."""
    body = {key: value for key, value in body.items() if value}
    # The codes stand for the procedure, which may have been looked up, and differently each time.
    codes = [
        each.values(name) for name in context.fields.procedure for each in part.named(name[:3])
    ]
    envelope = [part.header(name) for name in ("MSH-3", "MSH-4", "MSH-7", "MSH-9.2", "MSH-10")]
    said = json.dumps([envelope, codes, body | {"procedure": None}])
    name = blake2b(said.encode(), digest_size=10).hexdigest()
    head = {"id": f"hl7-{name}", "type": body["type"], "facility": context.site.id}
    return head | {"time": context.sent.isoformat()} | body
