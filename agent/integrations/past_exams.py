"""A sheet of past exams, as the events that teach a floor their lengths."""

from collections import defaultdict
from hashlib import sha256
from typing import NamedTuple

from agent.core.state.learning import samples
from agent.core.state.learning.learned import Learned
from agent.core.state.learning.lengths import WINDOW
from agent.core.state.learning.seeding import Place, measure, seeded
from agent.core.state.model import FloorState
from schemas.events import MAX_PAST_RUNS, LengthsRecorded, PastRun
from schemas.timestamps import to_moment
from streams.files.bookings.columns import ColumnUse
from streams.files.bookings.errors import BadBookings, Remark, Tally
from streams.files.bookings.options import ReadOptions
from streams.files.past_exams.reading import read_past_exams

_PLACES_PER_EVENT = MAX_PAST_RUNS // WINDOW


class Seeding(NamedTuple):
    """What a sheet would teach."""

    events: list[LengthsRecorded]
    rows: int
    left_out: int
    added: int
    """Of the other rows, those that are new to the floor and among the latest, which it keeps."""
    notes: list[Remark]
    columns: ColumnUse


def prepare_seeding(content: bytes, state: FloorState, hints: ReadOptions, now: int) -> Seeding:
    """Raises `BadBookings` if no row can be used. `now` is the wall clock."""
    facility, unbelievable = state.facility, Tally()
    exams = read_past_exams(content, facility, hints, now)
    by_place: defaultdict[Place, list[PastRun]] = defaultdict(list)
    for row, run in exams.runs:
        place, log_ratio = measure(facility, run)
        if log_ratio is None:
            why = f"{run.minutes:g} minutes is too far from the listed length of {run.step}"
            unbelievable.add(row, f"is left out: {why} in {run.procedure}", place[:2])
        else:
            by_place[place].append(run)
    notes = [*exams.notes, *unbelievable.remarks()]
    if not by_place:
        raise BadBookings("bad_rows", "it has no row with a length that can be learned", notes)
    latest = [sorted(runs, key=_start)[-WINDOW:] for _, runs in sorted(by_place.items())]
    events, learned = [], state.learned
    for first in range(0, len(latest), _PLACES_PER_EVENT):
        runs = tuple(run for group in latest[first : first + _PLACES_PER_EVENT] for run in group)
        events.append(
            LengthsRecorded(
                id=f"lengths-{sha256(repr((now, runs)).encode()).hexdigest()[:24]}",
                type="lengths.recorded",
                facility=facility.id,
                time=to_moment(now, facility.zone_info),
                runs=runs,
            )
        )
        learned = seeded(learned, facility, runs)
    added = sum(len(_kept(learned, place) - _kept(state.learned, place)) for place in by_place)
    left_out = exams.rows - sum(map(len, by_place.values()))
    return Seeding(events, exams.rows, left_out, added, notes, exams.columns)


def _start(run: PastRun) -> float:
    return run.start.timestamp() if run.start else 0


def _kept(learned: Learned, place: Place) -> set[samples.Sample]:
    procedure, step, resource = place
    return set(samples.unpack(learned.lengths.history(procedure, step).windows.get(resource, b"")))
