"""The distributions that a solver samples."""

import numpy as np
import pytest

from agent.core.planning.outlook import FloorOutlook
from agent.core.planning.problems import build_problem
from agent.core.state.learned_floor import learned_floor
from tests.support.folded_floor import at
from tests.support.worked_floor import WorkedFloor, varied


@pytest.fixture
def floor():
    return WorkedFloor()


def ask(floor, question, *arguments, time=None, case="A"):
    visit = next(each for each in build_problem(floor.state, {})[0].visits if each.id == case)
    state = floor.state.copy()
    state.now = at(time) if time else state.now
    return getattr(FloorOutlook(state), question)(visit, *arguments)


def start(floor, **facts):
    floor.book("A", "ct", "9 09:00", "9 08:00", **facts)
    floor.step("started", "scan", "9 09:00", resources=["ct1"])


def minutes_left(floor, time):
    return ask(floor, "time_left", "scan", 9, time=f"9 {time}") / 60


def minutes_late(floor, time, **fields):
    floor.book("A", "ct", "9 09:00", "9 07:00", **fields)
    return (ask(floor, "arrival", 100, time=f"9 {time}") - at("9 09:00")) / 60


def test_a_length_starts_from_the_listing_or_the_patients_own(floor):
    floor.scans([14] * 20)
    start(floor)
    floor.book("B", "ct", "9 10:00", "9 09:00", step_minutes={"scan": 40})
    assert ask(floor, "length", "scan", "ct1")[0] == pytest.approx(840, abs=2)
    assert ask(floor, "length", "scan", "ct1", case="B")[0] == 2400


def test_the_shape_is_standard(floor):
    floor.scans(varied(10, 60))
    shape = FloorOutlook(floor.state).shape(200)
    assert (shape.mean(), shape.std()) == pytest.approx((0, 1), abs=0.07)
    assert np.all(np.diff(shape) > 0)


def test_a_slow_patient_is_expected_to_be_a_little_slow_again(floor):
    floor.scans(varied(10, 30))
    floor.scans([18], patient_key="slow")
    start(floor, patient_key="slow")
    floor.book("B", "ct", "9 10:00", "9 09:00", patient_key="new")
    assert 1.12 < ask(floor, "scale", "scan") < 1.22
    assert ask(floor, "scale", "scan", case="B") == ask(floor, "scale", "report") == 1


def test_time_left_falls_and_then_grows_with_the_overrun(floor):
    start(floor)
    left = [minutes_left(floor, time) for time in ("09:00", "09:10", "09:30", "12:00")]
    assert all(each[0] > 0 and np.all(np.diff(each) > 0) for each in left)
    first, due, over, far = map(np.median, left)
    assert 9 < first < 10 and 1.5 < due < 3 and due < over < far < 30


def test_on_an_exact_floor_a_step_ends_when_it_is_due_but_an_overrun_takes_time(floor):
    floor.scans([10] * 40)
    start(floor)
    assert minutes_left(floor, "09:04") == pytest.approx(6, abs=0.02)
    assert minutes_left(floor, "09:10") == pytest.approx(0, abs=0.02)
    assert 0.5 < np.median(minutes_left(floor, "09:12")) < 3


def test_a_reported_end_is_believed(floor):
    start(floor)
    floor.step("delayed", "scan", "9 09:08", expected_end="9 09:30")
    assert np.median(minutes_left(floor, "09:08")) == pytest.approx(22, abs=0.01)
    assert 0 < np.median(minutes_left(floor, "09:35")) < 10


def test_no_time_is_left_once_another_case_has_the_scanner(floor):
    start(floor)
    floor.book("B", "ct", "9 09:10", "9 09:00")
    floor.step("started", "scan", "9 09:12", "B", resources=["ct1"])
    assert ask(floor, "time_left", "scan", 9) is None


def test_the_longer_a_patient_is_overdue_the_likelier_a_no_show(floor):
    early, overdue, far = (minutes_late(floor, time) for time in ("07:00", "09:10", "15:00"))
    assert np.median(early) < 0 and overdue.min() >= 10
    assert 0.03 < np.isinf(early).mean() < np.isinf(overdue).mean() < np.isinf(far).mean()
    assert np.isfinite(minutes_late(floor, "15:00", priority="emergency")).all()


def test_a_patient_who_sends_word_comes_and_no_sooner(floor):
    floor.book("A", "ct", "9 09:00", "9 07:00")
    floor.send("patient.delayed", "9 08:55", case="A", expected="9 09:40")
    late = minutes_late(floor, "09:10")
    assert late.min() == np.median(late) == 40 and np.isfinite(late).all()


@pytest.mark.parametrize("late", [0, None])
def test_where_all_come_on_time_or_unreported_they_are_expected_on_time(floor, late):
    floor.scans([10] * 20, late=late)
    assert set(minutes_late(floor, "08:00")) == {0}


def test_where_arrivals_go_unreported_an_overdue_patient_is_probably_here(floor):
    floor.scans([10] * 20, late=None)
    assert set(minutes_late(floor, "09:20")) == {20}


def test_lateness_and_no_shows_are_learned(floor):
    floor.scans([10] * 30, late=12)
    for number in range(10):
        floor.book(f"n{number}", "ct", "4 09:00", "4 07:00")
        floor.send("case.no_show", "4 10:00", case=f"n{number}")
    floor.send("patient.arrived", "4 10:05", case="n0")
    floor.book("n1", "ct", "20 09:00", "4 11:00")
    late = minutes_late(floor, "08:00")
    assert np.median(late) == 12 and np.isinf(late).mean() == pytest.approx(0.2, abs=0.02)
    assert learned_floor(floor.state).punctuality.no_shows == 9


@pytest.mark.parametrize("others", [0, 1])
def test_a_case_never_heard_of_is_a_no_show_only_if_others_were_reported(floor, others):
    floor.book("B", "ct", "07:00", "06:00")
    floor.scans([10] * others)
    floor.send("clock.tick", "5 08:00")
    assert learned_floor(floor.state).punctuality.no_shows == others
