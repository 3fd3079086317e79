"""The files of HL7: a site's settings, and saved messages."""

import time
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from agent.integrations.feeds.validation import validate_event
from schemas.events import CaseBooked, Event
from schemas.facility import Facility
from schemas.rejection import Rejection
from streams.files.document import Document
from streams.files.validation import validated
from streams.hl7.batches import split_messages
from streams.hl7.exams import FacilityLookup, lookup_for
from streams.hl7.message import parse
from streams.hl7.settings import DEFAULT_SETTINGS, Hl7Settings
from streams.hl7.translation import facility_of, translate


class ParsedMessage(NamedTuple):
    """One message of a file: its first line, its events and notes, and why it was rejected."""

    line: int
    events: Sequence[Event] = ()
    notes: Sequence[str] = ()
    rejection: Rejection | None = None


def load_hl7_settings(path: Path | None) -> Hl7Settings:
    """Raises `FileMistakes` with all that is wrong."""
    return DEFAULT_SETTINGS if path is None else validated(Document(path), Hl7Settings)


def read_messages(
    data: bytes, settings: Hl7Settings, served: Collection[str] | None, facility: Facility | None
) -> Iterator[ParsedMessage]:
    """Without the facility's file, codes and local times are left for the service to judge."""
    booked: dict[tuple[str, str], str] = {}

    def lookup(name: str) -> FacilityLookup:
        def booked_procedure(ids: Sequence[str]) -> str | None:
            return next(filter(None, (booked.get((name, each)) for each in ids)), None)

        return (lookup_for(facility) if facility else FacilityLookup(name))._replace(
            booked_procedure=booked_procedure
        )

    for line, text in split_messages(data):
        now = int(time.time())
        try:
            message = parse(text)
            name = facility_of(message, settings, served, None)
            translation = translate(
                message, settings, lookup(name), datetime.fromtimestamp(now, UTC)
            )
            events = [validate_event(draft, facility, now) for draft in translation.events]
        except Rejection as rejection:
            yield ParsedMessage(line, rejection=rejection)
            continue
        for event in events:
            if isinstance(event, CaseBooked):
                booked.update(
                    {(name, id_): event.procedure for id_ in (event.case, *event.aliases)}
                )
        yield ParsedMessage(line, events, translation.notes, translation.rejection)
