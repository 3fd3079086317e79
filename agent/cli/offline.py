"""An engine fed from a file, on the event clock: what `replay` and `plan` have in common."""

import time
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import typer

from agent.cli.bookings import print_columns, print_notes, read_file, reporting_bad_bookings
from agent.cli.errors import UserError
from agent.core.planning.engine import Engine, EventOutcome
from agent.core.printable import printable
from agent.core.state.held_events import dead_letter
from agent.core.state.model import FloorState
from agent.integrations.bookings.importing import prepare_import
from schemas.events import ClockTick
from schemas.plan import Plan
from schemas.rejection import DeadLetter, Rejection
from schemas.timestamps import to_moment
from solvers.stop import Stop
from streams.files.bookings.options import ReadOptions
from streams.files.facility import load_facility
from streams.files.lines import InputFile


class OfflineRun:
    """An engine that takes its events or bookings from a file.

    Loading the solver is left to the caller, so that a bad file can be reported first.
    """

    def __init__(self, facility: Path, file: str, hints: ReadOptions) -> None:
        self._engine = Engine(load_facility(facility))
        self.source = InputFile(file)
        self._hints = hints

    @property
    def plan(self) -> Plan | None:
        return self._engine.plan

    @property
    def state(self) -> FloorState:
        return self._engine.state

    def take_all(self) -> None:
        if self.source.holds_bookings():
            self._take_bookings()
        else:
            self._take_events()

    def _take_bookings(self) -> None:
        with reporting_bad_bookings(self.source):
            bookings = read_file(self.source, self.state.facility, self._hints)
            result = prepare_import(bookings, self.state, None)
        print_columns(self.source, result.columns)
        print_notes(self.source, result.notes)
        for event, place in zip(result.events, result.places, strict=True):
            self._engine.take(event, f"{self.source.name}: {place}")
        if not result.events:  # No row books anything, so the plan is an empty one of that day.
            facility = self.state.facility
            now = to_moment(result.after.now or int(time.time()), facility.zone_info)
            tick = ClockTick(id="sheet", type="clock.tick", facility=facility.id, time=now)
            self._engine.take(tick, self.source.name)

    def _take_events(self) -> None:
        """Rejected lines go to standard error. Fails only if no line is usable."""
        name, usable = self.source.name, False
        for number, outcome in self.take_lines():
            if outcome.status == "rejected":
                why = f"{name}:{number}: {outcome.reason}: {outcome.detail}"
                typer.echo(printable(why), err=True)
            else:
                usable = True
        if not usable:
            raise UserError(f"{name} has no usable event, so there is nothing to plan")

    def take_lines(self) -> Iterator[tuple[int, EventOutcome]]:
        """Takes in one line at a time. Held events that come to nothing go to standard error."""
        for number, line in self.source.lines(self._hints.encoding):
            origin = f"{self.source.name}:{number}"
            outcome = self._engine.take(line, origin)
            for letter in self._engine.drain_dead_letters():
                if not (outcome.status == "rejected" and letter.origin == origin):
                    _report(letter)
            yield number, outcome
        self._give_up_on_held_events()

    def replan(self, seconds: float) -> Plan | None:
        """With no time to search, it only repairs."""
        return self._engine.replan(Stop.after(seconds) if seconds else None)

    def _give_up_on_held_events(self) -> None:
        state = self._engine.state
        for held in chain(state.held_events.values(), state.held_readings.values()):
            why = Rejection("unknown_case", f"case {held.case!r} was never booked")
            _report(*dead_letter(state, held, why).dead_letters)


def _report(letter: DeadLetter) -> None:
    typer.echo(letter.model_dump_json(), err=True)
