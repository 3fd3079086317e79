"""A floor that takes files and events."""

import json

from agent.core.state.fold import fold
from agent.core.state.model import FloorState
from agent.integrations.bookings.importing import prepare_import
from schemas.parsing import parse_event
from tests.support.sheets import FACILITY, read


class Floor:
    def __init__(self, facility=FACILITY):
        self.state = FloorState(facility)

    def upload(self, text, wall=None):
        result = prepare_import(read(text, self.state.facility), self.state, wall)
        self.take(result.events, wall)
        self.notes = [str(note) for note in result.all_notes]
        return dict(result.counts)

    def take(self, events, wall=None):
        for event in events:
            assert fold(self.state, event, "test", wall).status == "accepted"

    def hear(self, kind, clock="08:00", **fields):
        event = {"id": f"{kind}{fields}", "type": kind, "facility": "north"}
        self.take([parse_event(json.dumps(event | {"time": f"2026-03-16T{clock}"} | fields))])

    def appointment(self, case):
        return self.state.cases[case].appointment
