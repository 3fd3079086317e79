"""Facts win: what starts, ends and is left unsaid."""

import pytest

from agent.core.state.model import Draw, Pin
from tests.support.folded_floor import FoldedFloor, at, config, hold, row


@pytest.fixture(autouse=True)
def booked(floor):
    floor.deliver()
    floor.book()


def publish_in_zone_b(floor):
    inject = row("A", "inject", "injector nurse2", "09:00", "09:10", batch="F1")
    scan = row("A", "scan", "pet2", "10:05", "10:26")
    floor.publish([inject, scan], [hold("A", "chairs-b", "09:00", "10:05")])


def test_a_bare_start_takes_the_rest_from_the_plan_and_keeps_it(floor):
    floor.deliver("F2", "08:30")
    publish_in_zone_b(floor)
    floor.step("started", "inject", "09:02")
    floor.publish()
    floor.step("completed", "inject", "09:11")
    case = floor.case()
    assert case.runs["inject"].resources == ("injector", "nurse2")
    assert case.runs["inject"].draw == Draw("F1", at("09:02"), 300)
    assert (case.held, case.arrived_at) == ({0: "chairs-b"}, at("09:02"))
    assert floor.span("inject") == ("09:02", "09:11", True)


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        (["nurse1"], ("injector", "nurse1")),
        (["nurse1", "injector"], ("injector", "nurse1")),
        (["injector"], ("injector", "nurse2")),
        (["nurse3"], ("injector", "nurse3")),
        (["nurse1", "injector", "doctor"], ("injector", "nurse1", "doctor")),
        (["chairs-a"], ("injector", "nurse2")),
    ],
)
def test_resources_are_completed_in_the_order_of_the_step(floor, given, stored):
    publish_in_zone_b(floor)
    floor.step("started", "inject", "09:00", resources=given)
    assert floor.case().runs["inject"].resources == stored
    assert floor.case().held == {0: "chairs-a" if "chairs-a" in given else "chairs-b"}


def test_overlapping_lists_of_alternatives_all_get_a_resource():
    facility = config()
    facility["procedures"][0]["steps"][0]["needs"] = [["nurse1", "nurse2"], ["nurse1"]]
    floor = FoldedFloor(facility)
    floor.book()
    floor.step("started", "inject", "09:00", resources=["nurse1"])
    assert floor.case().runs["inject"].resources == ("nurse2", "nurse1")


def test_a_scanner_outside_the_options_is_taken_as_the_slowest(floor):
    floor.book("C", "ct")
    floor.step("started", "scan", "09:00", "C", resources=["ct3"])
    assert floor.case("C").runs["scan"].resources == ("ct3",)
    assert floor.span("scan", "C") == ("09:00", "09:15", False)


def test_with_no_plan_the_choice_is_in_the_zone_and_free(floor):
    floor.book("B")
    floor.step("started", "inject", "09:00", "B", resources=["nurse1"])
    floor.step("started", "inject", "09:01", held=["chairs-b"])
    floor.step("started", "scan", "10:10")
    runs = floor.case().runs
    assert (runs["inject"].resources, runs["scan"].resources) == (("injector", "nurse2"), ("pet2",))


def test_a_start_ends_the_step_before_and_includes_the_stretch(floor):
    floor.step("started", "inject", "09:00")
    floor.step("started", "scan", "10:10", resources=["pet1"])
    assert floor.span("inject") == ("09:00", "09:10", True)
    assert floor.span("scan") == ("10:10", "10:36", False)


def test_unreported_steps_are_filled_in_and_then_corrected(floor):
    floor.step("started", "scan", "10:05", resources=["pet2"])
    assert floor.span("inject") == ("09:00", "09:10", True)
    assert floor.case().held == {0: "chairs-b"}
    floor.step("started", "inject", "08:50", mci=10, held=["chairs-a"])
    floor.step("completed", "inject", "08:55")
    assert floor.span("inject") == ("08:50", "08:55", True)
    assert floor.span("scan") == ("10:05", "10:27", False)
    assert floor.case().runs["inject"].draw == Draw("F1", at("08:50"), 370)
    assert floor.case().held == {0: "chairs-a"}


def test_a_completion_with_no_start_lasted_as_long_as_usual(floor):
    floor.step("completed", "inject", "09:10")
    floor.step("completed", "scan", "10:36")
    assert floor.span("inject") == ("09:00", "09:10", True)
    assert floor.span("scan") == ("10:10", "10:36", True)


def test_an_inferred_step_is_squeezed_after_what_is_known(floor):
    floor.step("started", "inject", "09:00")
    floor.step("completed", "scan", "09:06")
    assert floor.span("inject") == ("09:00", "09:03", True)
    assert floor.span("scan") == ("09:03", "09:06", True)


def test_a_second_start_corrects_the_first_and_keeps_what_it_leaves_out(floor):
    floor.step("started", "inject", "09:05", resources=["nurse2"], mbq=280)
    floor.step("completed", "inject", "09:12")
    floor.step("started", "inject", "09:01")
    floor.step("started", "inject", "09:40", mbq=290)
    run = floor.case().runs["inject"]
    assert (run.resources, run.draw) == (("injector", "nurse2"), Draw("F1", at("09:01"), 290))
    assert floor.span("inject") == ("09:01", "09:12", True)


def test_the_newest_estimate_of_the_end_stands(floor):
    floor.step("started", "inject", "09:00")
    assert floor.step("delayed", "inject", "09:08", expected_end="09:20").replan
    assert not floor.step("delayed", "inject", "09:05", expected_end="09:30").replan
    assert floor.span("inject") == ("09:00", "09:20", False)


def test_an_aborted_dose_stays_spent_and_the_next_try_draws_again(floor):
    floor.step("started", "inject", "09:00")
    floor.step("aborted", "inject", "09:05")
    assert (floor.case().runs, floor.case().held) == ({}, {})
    floor.step("started", "inject", "09:20")
    assert floor.state.spent == (Draw("F1", at("09:00"), 300),)
    assert floor.case().runs["inject"].draw == Draw("F1", at("09:20"), 300)


def test_an_abort_leaves_the_steps_before_it_done(floor):
    floor.step("started", "scan", "10:05")
    floor.step("aborted", "scan", "10:10")
    assert list(floor.case().runs) == ["inject"]
    assert floor.span("inject") == ("09:00", "09:10", True)
    assert floor.state.spent == ()


def test_a_reset_takes_back_the_step_those_after_it_and_their_doses(floor):
    floor.step("started", "inject", "09:00")
    floor.step("started", "scan", "10:05")
    floor.step("reset", "scan", "10:06")
    assert floor.span("inject") == ("09:00", "09:10", False)
    floor.step("started", "scan", "10:07")
    floor.step("reset", "inject", "10:08")
    assert (floor.case().runs, floor.case().held, floor.state.spent) == ({}, {}, ())


def test_a_reset_that_keeps_the_start_takes_back_the_completion_and_the_steps_after(floor):
    floor.step("started", "inject", "09:00", mbq=280)
    running = floor.case().runs
    floor.step("completed", "inject", "09:02")
    floor.step("started", "scan", "09:03")
    floor.step("reset", "inject", "09:04", keep_start=True)
    assert (floor.case().runs, floor.state.spent) == (running, ())
    floor.step("completed", "inject", "09:11")
    assert floor.span("inject") == ("09:00", "09:11", True)


def test_pins_are_set_and_lifted(floor):
    floor.step("pinned", "scan", "08:10", start="10:15", resources=["pet2"])
    assert floor.case().pins == {"scan": Pin(at("10:15"), ("pet2",))}
    floor.step("unpinned", "scan", "08:20")
    assert not floor.step("pinned", "scan", "08:15", start="10:20").replan
    assert floor.case().pins == {}
