"""A message as the listener reads it, without the listener."""

import json
from datetime import datetime

import pytest

from agent.integrations.feeds.validation import validate_event
from schemas.parsing import event_json
from schemas.rejection import Rejection
from streams.hl7.exams import lookup_for
from streams.hl7.message import parse
from streams.hl7.settings import Hl7Settings
from streams.hl7.translation import translate
from tests.support.feeds import at, facility

NORTH = facility()
RECEIVED = datetime.fromisoformat(at("07:45"))


def translation(text, known=None, **settings):
    lookup = lookup_for(NORTH)._replace(booked_procedure=lambda ids: known)
    message = parse(text if isinstance(text, bytes) else text.encode())
    return translate(message, Hl7Settings.model_validate(settings), lookup, RECEIVED)


def events(text, **options):
    drafts = translation(text, **options).events
    screened = (validate_event(draft, NORTH, RECEIVED.timestamp()) for draft in drafts)
    return [json.loads(event_json(event)) for event in screened]


def one(text, **options):
    [event] = events(text, **options)
    return event


def refusal(text, **options):
    with pytest.raises(Rejection) as raised:
        events(text, **options)
    return raised.value
