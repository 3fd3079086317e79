"""What a row's status and its facts about the patient do to a floor."""

import pytest

from agent.core.state.model import FloorState
from agent.core.state.snapshot import dump
from agent.integrations.bookings.importing import prepare_import, rebooking_events
from streams.files.bookings.errors import BadBookings
from tests.agent.integrations.bookings.floor import Floor
from tests.support.sheets import EXPORT, MRI, instant, read


def row(procedure="brain", day=16, **cells):
    names, values = ",".join(cells), ",".join(map(str, cells.values()))
    return f"case,procedure,appointment,{names}\nA,{procedure},2026-03-{day} 09:00,{values}\n"


@pytest.fixture
def floor():
    floor = Floor(MRI)
    assert floor.upload(row(status="Booked")) == {"added": 1}
    return floor


def case(floor):
    return floor.state.cases["A"]


@pytest.mark.parametrize("status", ["Cancelled", "No show", "Completed"])
def test_a_row_that_is_over_books_nothing(status):
    floor = Floor(MRI)
    assert (floor.upload(row(status=status)), floor.state.cases) == ({"left out": 1}, {})
    assert floor.notes[0].endswith("and is not booked")


@pytest.mark.parametrize("status", ["cancelled", "no_show"])
def test_it_takes_a_booked_case_out_once(floor, status):
    assert (floor.upload(row(status=status)), case(floor).status) == ({"cancelled": 1}, status)
    assert floor.upload(row(status=status)) == {"unchanged": 1}
    assert floor.upload(row(day=17, status="Booked")) == {"changed": 1}
    assert floor.upload(row(day=17, status=status)) == {"cancelled": 1}


@pytest.mark.parametrize(
    ("status", "event", "note"),
    [
        ("Cancelled", "step.started", "is cancelled in the file, but has started, and stays"),
        ("No show", "patient.arrived", "is a no-show in the file, but has arrived, and stays"),
        ("Completed", "patient.arrived", "stays in the plan until the floor reports it"),
    ],
)
def test_the_floor_is_believed_before_the_file(floor, status, event, note):
    floor.hear(event, case="A", step="screen")
    assert (floor.upload(row(status=status)), case(floor).status) == ({"unchanged": 1}, "booked")
    assert floor.notes[0].endswith(note)


@pytest.mark.parametrize("status", ["Arrived", "In progress"])
def test_an_arrival_is_taken_once(floor, status):
    floor.hear("case.no_show", "09:20", case="A")
    assert floor.upload(row(status=status)) == {"changed": 1}
    assert (case(floor).status, case(floor).arrived_at) == ("booked", floor.state.now)
    floor.hear("patient.delayed", "09:30", case="A", expected="2026-03-16T11:00")
    assert (floor.upload(row(status=status)), case(floor).arrived_at) == ({"unchanged": 1}, None)


def test_an_arrival_on_another_day_is_not_taken(floor):
    floor.upload(row(day=17, status="Arrived"))
    assert case(floor).arrived_at is None and "its arrival is not taken" in floor.notes[0]


def test_a_cancelled_alias_gives_way_to_the_row_that_books_the_exam(floor):
    floor.hear("case.booked", case="A", aliases=["B"], procedure="brain", keep_appointment=True)
    assert floor.upload(row(status="Booked") + "B,brain,,Cancelled\n")["left out"] == 1
    assert case(floor).status == "booked"


def test_an_empty_cell_clears_nothing_and_each_fact_can_be_changed_alone(floor):
    cells = {"only_resources": "MR-1.5T", "never_resources": "MR-3T", "scanner": "MR-1.5T"}
    cells |= {"duration": 50, "finish_by": "16:00", "patient_key": "k", "board_note": "hoist"}
    for column, cell in cells.items():
        assert floor.upload(row(**{column: cell})) == {"changed": 1}
    assert floor.upload(row(**cells)) == {"unchanged": 1}
    facts = case(floor).facts
    assert floor.upload(row(day=15, **dict.fromkeys(cells, ""))) == {"changed": 1}
    assert case(floor).facts == facts
    assert (facts.only_resources, facts.board_note) == (("MR-1.5T",), "hoist")
    assert facts.finish_by == instant("2026-03-16T16:00+01:00")


def test_a_duration_joins_the_lengths_that_the_case_has(floor):
    floor.upload(row(step_minutes="screen=25"))
    floor.upload(row(duration=50))
    assert dict(case(floor).facts.step_minutes) == {"screen": 25, "scan": 50}
    floor.upload(row("knee", duration=40))
    assert dict(case(floor).facts.step_minutes) == {"scan": 40}


def test_a_step_that_has_started_keeps_its_length(floor):
    floor.hear("step.started", "09:00", case="A", step="screen")
    for effect in ("changed", "unchanged"):
        assert floor.upload(row(duration=50, step_minutes="screen=25")) == {effect: 1}
    assert dict(case(floor).facts.step_minutes) == {"scan": 50}


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"only_resources": "ct1"}, "only_resources bears on no step"),
        ({"never_resources": "MR-1.5T"}, "scan is left with no resource"),
    ],
)
def test_a_restriction_that_cannot_be_met_refuses_the_file(floor, cells, cause):
    floor.upload(row(only_resources="MR-1.5T"))
    before = dump(floor.state)
    with pytest.raises(BadBookings) as raised:
        floor.upload(row(**cells))
    [(number, detail)] = raised.value.rows
    assert (number, dump(floor.state)) == (2, before) and cause in detail


def test_an_event_s_id_tells_nothing_of_a_note_or_a_key():
    def ids(text):
        return [each.id for each in prepare_import(read(text, MRI), FloorState(MRI), None).events]

    assert ids(EXPORT) == ids(EXPORT.replace("hoist", "lift").replace("k-17", "k-18"))
    assert ids(EXPORT) != ids(EXPORT.replace(",60,", ",61,"))


def test_statuses_and_lengths_hold_when_every_row_is_sent(floor):
    def send(text, state, **options):
        bookings = read(text, MRI)
        after = prepare_import(bookings, state, floor.state.now).after
        floor.take(rebooking_events(bookings, after, **options))

    floor.upload(row(step_minutes="screen=25"))
    send(row(duration=50, status="Arrived"), floor.state)
    assert dict(case(floor).facts.step_minutes) == {"screen": 25, "scan": 50}
    assert case(floor).arrived_at
    send(row(status="Cancelled"), FloorState(MRI), is_floor_known=False)
    assert case(floor).status == "cancelled"
