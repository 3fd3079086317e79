"""What a file does to a floor that already has cases."""

import pytest

from agent.core.state import limits
from agent.core.state.fold import advance
from agent.core.state.snapshot import dump
from agent.integrations.bookings.importing import prepare_import, rebooking_events
from streams.files.bookings.errors import BadBookings
from tests.agent.integrations.bookings.floor import Floor
from tests.support.sheets import CLEAN, HEADER, instant, read

LATER = CLEAN.replace("08:30", "09:30")


@pytest.fixture
def floor():
    floor = Floor()
    assert floor.upload(CLEAN) == {"added": 2}
    return floor


def test_the_first_file_starts_the_event_clock_and_a_later_one_does_not_move_it(floor):
    assert floor.state.now == instant("2026-03-16T00:00+01:00")
    assert floor.upload(HEADER + "B,head,2026-03-18 08:00\n") == {"added": 1}
    assert floor.state.now == instant("2026-03-16T00:00+01:00")
    [note] = floor.notes
    assert note.startswith("1 appointment is not in the plan yet") and note.endswith(": 'B'")


def test_the_same_file_again_changes_nothing_however_it_is_spelled(floor):
    before = dump(floor.state)
    assert floor.upload(CLEAN.replace(",", ";").replace("head", "70450")) == {"unchanged": 2}
    assert dump(floor.state) == before


def test_an_edit_and_its_undoing_both_take_effect(floor):
    for text, clock in [(LATER, "09:30"), (CLEAN, "08:30"), (LATER, "09:30")]:
        assert floor.upload(text) == {"changed": 1, "unchanged": 1}
        assert floor.appointment("007") == instant(f"2026-03-16T{clock}+01:00")


def test_what_a_file_leaves_out_stays_but_an_empty_priority_is_routine(floor):
    assert floor.upload(HEADER + "Zoé,chest,2026-03-16 14:00\n007,head,2026-03-16 9:00\n")
    assert (floor.state.cases["Zoé"].priority, floor.state.cases["007"].weight_kg) == (
        "urgent",
        72.5,
    )
    floor.upload("case,procedure,appointment,priority\nZoé,chest,2026-03-16 14:00,\n")
    assert floor.state.cases["Zoé"].priority == "routine"
    assert floor.state.cases["007"].status == "booked"


def test_a_cancelled_case_comes_back_only_with_a_new_time(floor):
    floor.hear("case.cancelled", case="007")
    assert floor.upload(CLEAN) == {"unchanged": 2}
    assert floor.notes == ["row 2: '007' stays cancelled; a new time would book it again"]
    assert floor.upload(CLEAN.replace("72.5", "73")) == {"unchanged": 2}
    assert floor.state.cases["007"].status == "cancelled"
    assert floor.upload(LATER)["changed"] == 1
    assert floor.state.cases["007"].status == "booked"


def test_a_case_under_way_keeps_its_time_and_procedure(floor):
    floor.hear("step.started", "08:30", case="007", step="scan")
    assert floor.upload(LATER.replace("head", "chest")) == {"unchanged": 2}
    assert floor.notes == ["row 2: '007' has started, and keeps its time and procedure"]


def test_a_week_s_list_sent_again_does_not_bring_back_what_is_over(floor):
    floor.hear("step.completed", "08:45", case="007", step="scan")
    advance(floor.state, wall := instant("2026-03-18T08:00+01:00"))
    assert "007" not in floor.state.cases
    assert floor.upload(CLEAN, wall) == {"unchanged": 2}
    assert "row 2: '007' is over, and is not booked again" in floor.notes


def test_an_old_file_is_pointed_out():
    floor = Floor()
    floor.upload(CLEAN, wall=instant("2026-03-17T07:00+01:00"))
    assert floor.notes == ["2 appointments are on a day before today (2026-03-17): '007', 'Zoé'"]


def test_a_row_may_name_its_case_by_an_alias_but_not_twice(floor):
    booked = {"procedure": "head", "appointment": "2026-03-16T08:30"}
    floor.hear("case.booked", case="007", aliases=["ACC-1"], **booked)
    assert floor.upload(HEADER + "ACC-1,head,2026-03-16 10:00\n") == {"changed": 1}
    assert floor.appointment("007") == instant("2026-03-16T10:00+01:00")
    with pytest.raises(BadBookings) as raised:
        floor.upload(CLEAN + "ACC-1,head,2026-03-16 10:00,,\n")
    assert str(*raised.value.rows) == "row 4: case: is another id of the exam in row 2"


def test_a_row_that_the_floor_would_reject_stops_them_all(floor, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CASES", 3)
    before = dump(floor.state)
    with pytest.raises(BadBookings) as raised:
        floor.upload(HEADER + "B,head,2026-03-16 10:00\nC,head,2026-03-16 11:00\n")
    assert [row.row for row in raised.value.rows] == [3]
    assert dump(floor.state) == before


def test_a_file_that_was_compared_with_a_stale_floor_still_has_the_last_word(floor):
    stale = floor.state.copy()
    floor.upload(LATER)
    bookings = read(CLEAN)
    floor.take(rebooking_events(bookings, prepare_import(bookings, stale, None).after))
    assert floor.appointment("007") == instant("2026-03-16T08:30+01:00")
