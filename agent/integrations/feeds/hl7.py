"""Answers HL7 messages: AA once their events are durable."""

from collections.abc import Sequence
from functools import partial

from agent.core.state import limits
from agent.integrations.feeds.allow_list import AllowList
from agent.integrations.feeds.gateway import FloorView, Gateway
from agent.integrations.feeds.internal_errors import internal_error
from agent.integrations.feeds.settings import FeedSettings
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from streams.hl7.exams import lookup_for
from streams.hl7.message import Hl7Message, parse
from streams.hl7.privacy import PatientIdentifiers
from streams.hl7.settings import Hl7Settings
from streams.hl7.translation import facility_of, translate
from streams.hl7.writing import acknowledgement, is_application_error

_HELD_NOTE = (
    f"held: no such case is booked; it waits {limits.HOLD_FOR // 60} minutes for its booking"
)


class Hl7Receiver:
    """Turns HL7 messages into events and acknowledges them. It is the listener's `MllpHandler`."""

    def __init__(self, gateway: Gateway, feeds: FeedSettings, settings: Hl7Settings) -> None:
        self.allows_peer = AllowList("hl7", feeds, gateway.metrics).allows
        self._gateway = gateway
        self._settings = settings
        self._default_facility = feeds.hl7_facility

    async def answer(self, frame: bytes, peer: str) -> bytes:
        message = None
        try:
            message = parse(frame)
            return acknowledgement(message, await self._handle(message))
        except Rejection as error:
            rejection = error
        except Exception as error:
            rejection = internal_error(error)
        origin = _origin(message, peer)
        self._gateway.report_rejection("hl7", rejection, origin)
        if is_application_error(rejection):
            await self._gateway.store_dead_letter(rejection, origin)
        return acknowledgement(message, rejection)

    def reject(self, rejection: Rejection, peer: str) -> bytes:
        self._gateway.report_rejection("hl7", rejection, _origin(None, peer))
        return acknowledgement(None, rejection)

    async def _handle(self, message: Hl7Message) -> str:
        """Stores the message's events, and returns the text for its AA acknowledgement."""
        gateway, settings = self._gateway, self._settings
        view = await gateway.view(
            facility_of(message, settings, gateway.facilities, self._default_facility)
        )
        facility = view.facility
        lookup = lookup_for(facility)._replace(
            booked_procedure=partial(_booked_procedure, gateway, view)
        )
        translation = translate(
            message, settings, lookup, to_moment(gateway.now(view), facility.zone_info)
        )
        if translation.events:
            await gateway.submit(view, translation.events, sent_by="HL7")
        if translation.rejection:
            raise translation.rejection
        held = any(
            gateway.is_unbooked(view, [e["case"], *e.get("aliases", ())])
            for e in translation.events
        )
        gateway.metrics.count("hl7", "held" if held else "taken")
        return "; ".join([_HELD_NOTE, *translation.notes] if held else translation.notes)


def _booked_procedure(gateway: Gateway, view: FloorView, ids: Sequence[str]) -> str | None:
    if (procedure := gateway.procedure_of(view, ids)) is None and view.state is None:
        raise Rejection("unavailable", "the floor cannot be read just now; send it again")
    return procedure


def _origin(message: Hl7Message | None, peer: str) -> str:
    if message is None:
        return f"HL7 from {peer}"
    return f"HL7 message {PatientIdentifiers(message).quote(message.header('MSH-10'))} from {peer}"
