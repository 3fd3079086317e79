"""Answers HL7 messages: AA once their events are durable."""

from collections.abc import Sequence
from functools import partial

from agent.core.state import limits
from agent.integrations.feeds.allow_list import AllowList
from agent.integrations.feeds.gateway import Gateway, View
from agent.integrations.feeds.internal_errors import internal_error
from agent.integrations.feeds.settings import FeedSettings
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from streams.hl7.exams import site_of
from streams.hl7.message import Message, parse
from streams.hl7.privacy import Patient
from streams.hl7.settings import Hl7Settings
from streams.hl7.translation import facility_of, translate
from streams.hl7.writing import acknowledgement, is_about_content

_HELD = f"held: no such case is booked; it waits {limits.HOLD_FOR // 60} minutes for its booking"


class Hl7Receiver:
    def __init__(self, desk: Gateway, links: FeedSettings, settings: Hl7Settings) -> None:
        self.hears = AllowList("hl7", links, desk.metrics).opens_for
        self._desk = desk
        self._settings = settings
        self._usual_facility = links.hl7_facility

    async def answer(self, frame: bytes, peer: str) -> bytes:
        message = None
        try:
            message = parse(frame)
            return acknowledgement(message, await self._take(message))
        except Rejection as rejection:
            refusal = rejection
        except Exception as error:
            refusal = internal_error(error)
        origin = _origin(message, peer)
        self._desk.note_refusal("hl7", refusal, origin)
        if is_about_content(refusal):
            await self._desk.keep_refusal(refusal, origin)
        return acknowledgement(message, refusal)

    def refuse(self, refusal: Rejection, peer: str) -> bytes:
        self._desk.note_refusal("hl7", refusal, _origin(None, peer))
        return acknowledgement(None, refusal)

    async def _take(self, message: Message) -> str:
        """Gives the remark that goes with the AA."""
        desk, settings = self._desk, self._settings
        view = await desk.view(
            facility_of(message, settings, desk.facilities, self._usual_facility)
        )
        facility = view.facility
        site = site_of(facility)._replace(booked_as=partial(_booked_as, desk, view))
        found = translate(message, settings, site, to_moment(desk.now(view), facility.zone_info))
        if found.events:
            await desk.take(view, found.events)
        if found.refusal:
            raise found.refusal
        held = any(desk.is_unbooked(view, [e["case"], *e.get("aliases", ())]) for e in found.events)
        desk.metrics.count("hl7", "held" if held else "taken")
        return "; ".join([_HELD] * held + found.notes)


def _booked_as(desk: Gateway, view: View, ids: Sequence[str]) -> str | None:
    if (procedure := desk.procedure_of(view, ids)) is None and view.state is None:
        raise Rejection("unavailable", "the floor cannot be read just now; send it again")
    return procedure


def _origin(message: Message | None, peer: str) -> str:
    if message is None:
        return f"HL7 from {peer}"
    return f"HL7 message {Patient(message).quote(message.header('MSH-10'))} from {peer}"
