"""The files of HL7: a site's settings, and saved messages."""

import time
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from agent.integrations.feeds.validation import screen
from schemas.events import CaseBooked, Event
from schemas.facility import Facility
from schemas.rejection import Rejection
from streams.files.document import Document
from streams.files.validation import validated
from streams.hl7.batches import split_messages
from streams.hl7.exams import Site, site_of
from streams.hl7.message import parse
from streams.hl7.settings import DEFAULT_SETTINGS, Hl7Settings
from streams.hl7.translation import facility_of, translate


class Read(NamedTuple):
    """What one message of a file gives."""

    line: int
    events: Sequence[Event] = ()
    notes: Sequence[str] = ()
    refusal: Rejection | None = None


def load_hl7_settings(path: Path | None) -> Hl7Settings:
    """Raises `FileMistakes` with all that is wrong."""
    return DEFAULT_SETTINGS if path is None else validated(Document(path), Hl7Settings)


def read_messages(
    data: bytes, settings: Hl7Settings, served: Collection[str] | None, facility: Facility | None
) -> Iterator[Read]:
    """Without the facility's file, codes and local times are left for the service to judge."""
    booked: dict[tuple[str, str], str] = {}

    def site(name: str) -> Site:
        def booked_as(ids: Sequence[str]) -> str | None:
            return next(filter(None, (booked.get((name, each)) for each in ids)), None)

        return (site_of(facility) if facility else Site(name))._replace(booked_as=booked_as)

    for line, text in split_messages(data):
        now = int(time.time())
        try:
            message = parse(text)
            name = facility_of(message, settings, served, None)
            found = translate(message, settings, site(name), datetime.fromtimestamp(now, UTC))
            events = [screen(draft, facility, now) for draft in found.events]
        except Rejection as refusal:
            yield Read(line, refusal=refusal)
            continue
        for event in events:
            if isinstance(event, CaseBooked):
                booked.update(
                    {(name, id_): event.procedure for id_ in (event.case, *event.aliases)}
                )
        yield Read(line, events, found.notes, found.refusal)
