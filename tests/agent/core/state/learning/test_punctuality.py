"""Which arrivals say how punctual a floor's patients are."""

import math

import pytest

from agent.core.state.learning import samples
from tests.support.folded_floor import FoldedFloor


@pytest.fixture
def floor():
    return FoldedFloor()


def minutes_late(floor):
    return (samples.values(floor.state.learned.punctuality.window) / 60).tolist()


@pytest.mark.parametrize("rebooked", ["09:39", "09:45"])
def test_a_patient_who_is_given_a_new_time_at_the_desk_came_for_the_old_one(floor, rebooked):
    floor.book("A", "ct", "09:00")
    floor.send("patient.arrived", "09:40", case="A")
    floor.book("A", "ct", "11:00", rebooked)
    assert minutes_late(floor) == [40]
    floor.send("patient.delayed", "09:50", case="A", expected="11:00")
    assert minutes_late(floor) == []


def test_a_patient_who_is_booked_on_arrival_is_not_early(floor):
    floor.book("A", "ct", "11:00", "09:00")
    floor.send("patient.arrived", "09:00:02", case="A")
    assert minutes_late(floor) == []


@pytest.mark.parametrize(("kind", "late"), [("patient.arrived", 20), ("case.no_show", math.inf)])
@pytest.mark.parametrize("order", ["AB", "BA"])
def test_a_patient_with_two_cases_counts_once_and_for_the_first(floor, order, kind, late):
    floor.book("A", "ct", "09:00", patient_key="k")
    floor.book("B", "ct", "12:00", patient_key="k")
    for case in order:
        floor.send(kind, "09:20", case=case)
    assert minutes_late(floor) == [late]
