"""What a message says of one exam: an SIU's appointment, or one order of an ORM or OMI."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from schemas.facility import Facility
from schemas.rejection import Rejection
from streams.hl7.message import FieldValue, Hl7Message, Hl7Segment
from streams.hl7.privacy import PatientIdentifiers
from streams.hl7.settings import Action, FieldMapping, Hl7Settings, Meaning, normalise_code
from streams.hl7.times import read_time
from streams.placeholders import is_placeholder

_EXAM_STAGES = ("arrived", "started", "completed")
_EVENT_TYPES = {
    "cancelled": "case.cancelled",
    "no_show": "case.no_show",
    "arrived": "patient.arrived",
    "started": "step.started",
    "completed": "step.completed",
}


class FacilityLookup(NamedTuple):
    """What is known of the facility that a message is for."""

    id: str
    procedures: Mapping[str, str] | None = None
    """By code. None where the facility's file is not at hand: the service then judges the code."""
    booked_procedure: Callable[[Sequence[str]], str | None] = lambda ids: None
    """The procedure of the case that has one of these ids."""
    zone: tzinfo | None = None


def lookup_for(facility: Facility) -> FacilityLookup:
    codes = {code: each.id for each in facility.procedures for code in (each.id, *each.codes)}
    return FacilityLookup(facility.id, codes, zone=facility.zone_info)


class MessageContext(NamedTuple):
    """What the exams of one message share."""

    facility: FacilityLookup
    settings: Hl7Settings
    fields: FieldMapping
    patient: PatientIdentifiers
    sent: datetime
    has_timestamp: bool
    """Whether `sent` is from MSH-7, whose UTC offset then applies to times that have none."""


class ExamTranslator:
    """Translates the segments of one exam into event bodies."""

    def __init__(self, part: Hl7Message, context: MessageContext) -> None:
        self.notes: list[str] = []
        """What was passed over, for the sender to see."""
        self._part = part
        self._context = context
        self._fields = context.fields
        self._quote = context.patient.quote

    def events(self, action: Action) -> list[dict[str, Any]]:
        """Each without its id, facility and time. Raises `Rejection`."""
        meanings = self._meanings(action)
        if meanings == ["ignored"]:
            self.notes.append("ignored: messages of this kind change nothing")
            return []
        case, *aliases = ids = self._ids()
        if meanings == ["booked", "started"] and self._is_new_order_for_later():
            self.notes.append("a new order that is not yet due was booked, and not started")
            meanings = ["booked"]
        bodies = [self._body(meaning, ids, len(meanings) == 1) for meaning in meanings]
        return [{"case": case, "aliases": aliases} | body for body in bodies if body]

    def _meanings(self, action: Action) -> list[Meaning]:
        if action != "booked" and action != "status":
            return [action]
        found = self._part.first(self._fields.status)
        status = self._context.settings.statuses.get(normalise_code(found.value)) if found else None
        if status is not None:
            return ["booked", status] if action == "booked" and status in _EXAM_STAGES else [status]
        if action == "status":
            if found is None:
                raise _not_found("unknown_status", _empty("status", self._fields.status), "status")
            advice = "give it a meaning under `statuses` in --hl7-settings"
            raise Rejection("unknown_status", f"{self._unknown('status', found)}; {advice}")
        if found:
            self.notes.append(f"{self._unknown('status', found)}, and was passed over")
        return ["booked"]

    def _is_new_order_for_later(self) -> bool:
        """Whether this is a new order (NW), marked in process (IP), whose start is still to come.

        IP then describes the order and not the exam. Starting the exam would block its scanner
        indefinitely.
        """
        text = [normalise_code(each.value) for each in self._part.find(["ORC-1", "ORC-5"])]
        if text != ["NW", "IP"] or (start := self._start()) is None:
            return False
        sent = self._context.sent
        zone = self._context.facility.zone or sent.tzinfo or start.tzinfo
        return start.replace(tzinfo=start.tzinfo or zone) > sent.replace(tzinfo=sent.tzinfo or zone)

    def _ids(self) -> list[str]:
        ids: dict[str, None] = {}
        for found in self._part.find(self._fields.ids):
            if self._context.patient.is_named_by(found.value):
                self.notes.append(f"{found.field} identifies the patient, and was dropped")
            elif is_placeholder(found.value):
                self.notes.append(f"{found.field} holds a placeholder, and was dropped")
            else:
                ids[found.value] = None
        if ids:
            return list(ids)
        segment = self._fields.ids[0][:3]
        if not any(self._part.named(field[:3]) for field in self._fields.ids):
            raise Rejection("no_case_id", f"there is no {segment} segment to give the exam's id")
        raise _not_found(
            "no_case_id", "; ".join([_empty("id", self._fields.ids), *self.notes]), "ids"
        )

    def _body(self, meaning: Meaning, ids: list[str], alone: bool) -> dict[str, Any] | None:
        if meaning != "booked":
            settings = self._context.settings
            steps = {"started": settings.started_step, "completed": settings.completed_step}
            return {"type": _EVENT_TYPES[meaning], "step": steps.get(meaning)}
        if procedure := self._procedure() or self._context.facility.booked_procedure(ids):
            return self._booking(procedure, self._start_or_note(ids, alone))
        if alone:
            why = f"{_empty('procedure', self._fields.procedure)}, and the case is not known"
            raise _not_found("no_procedure", why, "procedure")
        return None

    def _start_or_note(self, ids: list[str], alone: bool) -> datetime | None:
        """The start, or None if the case is due at once.

        An order may have no start. An appointment that must set a time and has none is rejected,
        since the time is probably in a field that is not read.
        """
        if start := self._start():
            return start
        missing = _empty("start", self._fields.start)
        if alone and is_appointment(self._part):
            sets_time = self._part.header("MSH-9.2").upper() in ("S12", "S13")
            if sets_time or not self._context.facility.booked_procedure(ids):
                raise _not_found("no_start", missing, "start")
        self.notes.append(f"{missing}: a new case is due at once")
        return None

    def _booking(self, procedure: str, start: datetime | None) -> dict[str, Any]:
        return {
            "type": "case.booked",
            "procedure": procedure,
            "appointment": start and start.isoformat(),
            "keep_appointment": start is None or None,
            "priority": self._priority(),
        }

    def _procedure(self) -> str | None:
        """An appointment may list other departments' services beside ours."""
        known = self._context.facility.procedures
        codes = [
            each
            for each in self._part.find(self._fields.procedure)
            if _is_not_deleted(each.segment)
        ]
        if known is None:
            ours = [each for each in codes if not self._context.patient.is_named_by(each.value)]
        else:
            ours = [each._replace(value=known[each.value]) for each in codes if each.value in known]
            if codes and not ours:
                listed = ", ".join(dict.fromkeys(self._quote(each.value) for each in codes[:5]))
                why = f"no procedure of {self._context.facility.id} has the code {listed}"
                advice = "add it to a procedure's `codes` in the facility file"
                raise Rejection("unknown_procedure", f"{codes[0].field}: {why}; {advice}")
        if not ours:
            return None
        chosen = ours[0]
        if any(o.segment is not chosen.segment and o.value != chosen.value for o in ours):
            advice = "a case has one" if known is not None else "give --facility FILE to tell which"
            raise Rejection(
                "several_procedures", f"{chosen.field} names several procedures; {advice}"
            )
        self._part = _for_service(self._part, chosen.segment)
        return chosen.value

    def _start(self) -> datetime | None:
        sent, another_day = self._context.sent, None
        for found in self._part.find(self._fields.start):
            start = read_time(found.value, found.field)
            if isinstance(start, datetime):
                return start if start.tzinfo else self._with_offset(start, found.field)
            if start != sent.date():
                another_day = another_day or found.field
        if another_day:
            raise Rejection("invalid_time", f"{another_day} has a date, but no time of day")
        return None

    def _with_offset(self, start: datetime, field: str) -> datetime:
        """Gives a start MSH-7's UTC offset, as the standard says, even across a clock change."""
        sent, zone = self._context.sent, self._context.facility.zone
        if not self._context.has_timestamp or self._context.settings.local_starts:
            return start
        if zone and sent.utcoffset() == zone.utcoffset(sent) != zone.utcoffset(start):
            warning = "across a clock change; if it is local time, set local_starts"
            self.notes.append(f"{field} took the offset of MSH-7 {warning}")
        return start.replace(tzinfo=sent.tzinfo)

    def _priority(self) -> str | None:
        found = self._part.first(self._fields.priority)
        priority = (
            self._context.settings.priorities.get(normalise_code(found.value)) if found else None
        )
        if found and priority is None:
            self.notes.append(f"{self._unknown('priority', found)}, and was passed over")
        return priority

    def _unknown(self, what: str, found: FieldValue) -> str:
        return f"{found.field}: the {what} {self._quote(found.value)} is not known"


def is_appointment(message: Hl7Message) -> bool:
    return message.header("MSH-9").upper() == "SIU"


def _empty(what: str, fields: Sequence[str]) -> str:
    return f"there is no {what} in {', '.join(fields) or 'any field'}"


def _not_found(reason: str, why: str, setting: str) -> Rejection:
    return Rejection(reason, f"{why}; if another field has it, set `{setting}` in --hl7-settings")


def _is_not_deleted(segment: Hl7Segment) -> bool:
    """A change may list the service that it removes."""
    return segment.values("AIS-2") != ["D"]


def _for_service(part: Hl7Message, service: Hl7Segment) -> Hl7Message:
    """Without the other services, and with this one's own room first."""
    head, groups = part.split_at("RGS")
    groups.sort(key=lambda group: service not in group)
    segments = (each for group in (head, *groups) for each in group)
    return Hl7Message(
        tuple(each for each in segments if each is service or each.name != service.name)
    )
