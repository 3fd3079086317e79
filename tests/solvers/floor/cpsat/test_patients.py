"""The rules about one patient, their pins and the staff. Breaking each would lower the cost."""

import pytest

from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.model import FloorModel
from solvers.floor.cpsat.neighbourhood import ModelContext, Neighbourhood
from solvers.floor.cpsat.search import CpSatSettings, minimise
from solvers.floor.cpsat.selection import NeighbourhoodSelector
from solvers.stop import Stop
from tests.solvers.floor.cpsat.days import SmallDay, at, scan, starts
from tests.support.cpsat_trials import hints_are_a_solution

EITHER = [{"id": "scan", "minutes": {"fast": 10, "slow": 25}}]
CANNULA = [{"id": "cannula", "minutes": 5}, scan(20)]
HELD = {
    "steps": [{"id": "inject", "minutes": 5}, scan(20, wait={"min_minutes": 30})],
    "holds": [{"any_of": ["chair", "couch"], "from": "inject", "until": "scan"}],
}


def scanner(schedule, case):
    return schedule.routes[case].steps["scan"].resources[0]


def replanned(day, *cases):
    """The optimum of these cases, with the rest fixed as the repair has them."""
    trial = day.trial()
    fixed = FixedPart(ModelContext(trial.problem, trial.search_limits), trial.repaired.routes)
    model = FloorModel(fixed, Neighbourhood(cases), Stop())
    assert hints_are_a_solution(model)
    assert minimise(model, Stop(), CpSatSettings()).proven
    schedule = trial.solver.evaluate(model.routes())
    assert trial.violations(schedule) == []
    return schedule


def test_each_case_of_one_procedure_has_its_own_resources_and_lengths():
    day = SmallDay(["fast", "slow"], {"mri": EITHER})
    day.book("a", "mri", never_resources=["fast"])
    day.book("b", "mri", only_resources=["fast"], step_minutes={"scan": 40})
    day.book("c", "mri")
    best = day.best()
    assert [scanner(best, case) for case in "abc"] == ["slow", "fast", "fast"]
    assert best.terms["flow"] == 25 + 50 + 10


def test_a_barred_case_stays_out_although_a_scanner_is_free():
    day = SmallDay(["fast", "slow", "ct"], {"mri": EITHER, "ct": [scan(10)]})
    day.book("a", "mri", only_resources=["slow"])
    day.book("a", "ct")
    day.book("b", "mri")
    assert starts(day.best()) == starts(day.improved()[1]) == {"b": 0}


@pytest.mark.parametrize(("finish_by", "first"), [(70, "timed"), (69, "any-time")])
def test_a_short_case_with_a_deadline_gives_way_until_it_would_miss_it(finish_by, first):
    day = SmallDay(["ct"], {"timed": [scan(60)], "any-time": [scan(10)]})
    day.book("timed")
    day.book("any-time", finish_by=at(finish_by))
    assert starts(day.best())[first] == 0


def test_a_deadline_that_cannot_be_met_is_missed_by_the_least():
    day = SmallDay(["ct"], {"a": [scan(30)], "b": [scan(10)]})
    day.book("a", finish_by=at(40))
    day.book("b")
    day.tell("resource.down", resource="ct", until=at(20))
    best = day.best()
    assert starts(best) == {"a": 20, "b": 50}
    assert best.terms["flow"] == pytest.approx(0.002 * 50 + 720 + 10 * 10 + 60)


def test_a_case_may_start_as_long_after_its_deadline_as_others_after_their_appointment():
    day = SmallDay(["ct"], {"a": [scan(10)]}, max_delay_minutes=30)
    day.book("a", finish_by=at(120))
    day.tell("resource.down", resource="ct", until=at(140))
    assert starts(day.best()) == {"a": 140}


def test_shifting_a_case_that_fills_gaps_costs_next_to_nothing():
    day = SmallDay(["ct"], {"a": [scan(30)], "b": [scan(10)]}, objective={"flow": 1, "shift": 9})
    day.book("a", finish_by=at(300))
    day.publish()
    day.book("b")
    assert starts(day.best()) == {"b": 0, "a": 10}


@pytest.mark.parametrize(("long_wait", "start"), [(0, 60), (2, 0)])
def test_a_long_exam_is_not_put_behind_every_short_one(long_wait, start):
    day = SmallDay(
        ["ct"],
        {"long": [scan(60)], "short": [scan(15)]},
        objective={"flow": 1, "long_wait": long_wait},
    )
    day.now = -50
    day.book("long", minutes=-50)
    day.tell("patient.arrived", case="long")
    day.now = 0
    for n in range(4):
        day.book(f"s{n}", "short", 15 * n)
    assert starts(day.best())["long"] == start


def test_a_delay_adds_up_over_the_visit_and_leaves_out_required_waits():
    day = SmallDay(["ct", "chair", "couch"], {"a": HELD}, objective={"flow": 1, "long_wait": 1})
    day.book("a")
    day.tell("patient.arrived", case="a")
    day.now = 20
    day.start("a", "inject", held=["chair"])
    day.tell("resource.down", resource="ct", until=at(75))
    assert day.best().terms["long_wait"] == pytest.approx(25 / 15 * ((40 - 15) + (40 - 30)))


@pytest.mark.parametrize(("reassign", "taken"), [(1.4, "fast"), (1.6, "slow")])
def test_leaving_the_booked_scanner_must_be_worth_ten_reassignments(reassign, taken):
    day = SmallDay(["fast", "slow"], {"a": EITHER}, objective={"flow": 1, "reassign": reassign})
    day.book("a", booked_resources=["slow"])
    assert scanner(day.best(), "a") == taken


def two_exams(first):
    day = SmallDay(["ct", "mr", "chair", "couch"], {"a": first, "b": [scan(25, "mr")]})
    day.book("a", patient_key="p")
    day.book("b", minutes=5, patient_key="p")
    return day


def test_a_patient_is_on_one_scanner_at_a_time():
    day = two_exams([scan(20)])
    assert starts(day.best()) == starts(replanned(day, "b")) == {"a": 0, "b": 20}
    day.start("a", "scan", resources=["ct"])
    assert starts(day.best()) == {"a": 0, "b": 20}


def test_a_step_without_the_patient_runs_beside_their_other_exam():
    assert starts(two_exams([scan(5), {"id": "report", "minutes": 60}]).best())["b"] == 5


def test_a_patient_may_leave_during_a_wait_unless_it_is_in_a_hold():
    assert starts(two_exams(HELD["steps"]).best())["b"] == 5
    day = two_exams(HELD)
    day.start("a", "inject", held=["chair"])
    assert starts(day.best())["b"] == starts(replanned(day, "b"))["b"] == 55


def test_held_waits_may_overlap_once_both_cases_are_under_way():
    day = SmallDay(["ct", "chair", "couch"], {"pet": HELD})
    for case, seat in (("a", "chair"), ("b", "couch")):
        day.book(case, "pet", patient_key="p")
        day.start(case, "inject", held=[seat])
    assert sorted(starts(day.best()).values()) == [35, 55]


def test_the_cases_of_one_patient_are_replanned_together():
    trial = two_exams([scan(20)]).trial()
    context = ModelContext(trial.problem, trial.search_limits)
    first = next(NeighbourhoodSelector(context, trial.repaired.routes, 0).sweep())
    assert first.cases == ("a", "b")


def test_a_cannula_is_not_put_in_the_day_before_its_scan():
    ct = {"id": "ct", "open": [{"from": "07:00", "to": "08:10"}]}
    day = SmallDay(
        [ct], {"a": CANNULA}, objective={"flow": 1, "lateness": 1}, max_delay_minutes=1440
    )
    day.book("a")
    steps = day.best().routes["a"].steps
    assert steps["scan"].start - steps["cannula"].end == 6 * 3600 - 1


def kept_waiting(**objective):
    day = SmallDay(["ct"], {"a": CANNULA}, objective={"flow": 1, "long_wait": 1, **objective})
    day.book("a")
    day.tell("resource.down", resource="ct", until=at(90))
    return day


def test_a_cannula_goes_no_more_than_a_quarter_of_an_hour_ahead_of_its_scan():
    repaired, improved = kept_waiting(lateness=1).improved()
    assert (starts(repaired, "cannula"), starts(improved, "cannula")) == ({"a": 85}, {"a": 70})


def test_a_case_that_had_no_place_gets_no_gap_that_gains_nothing():
    assert starts(kept_waiting().best(), "cannula") == {"a": 85}


def test_a_pool_has_only_the_units_that_are_on_shift():
    shifts = [
        {"from": "08:00", "to": "12:00", "units": 1},
        {"from": "08:30", "to": "12:00", "units": 2},
    ]
    day = SmallDay([{"id": "staff", "shifts": shifts}], {"exam": [scan(40, "staff")]})
    for case in "abcd":
        day.book(case, "exam")
    assert sorted(starts(day.best()).values()) == [0, 30, 30, 40]


def test_a_pin_without_a_start_fixes_only_the_resource():
    day = SmallDay(["fast", "slow"], {"a": EITHER})
    day.book("a")
    day.tell("step.pinned", case="a", step="scan", resources=["slow"])
    best = day.best()
    assert (scanner(best, "a"), starts(best), best.score.broken_pins) == ("slow", {"a": 0}, 0)


def test_a_pinned_hold_is_waited_for():
    day = SmallDay(["ct", "chair", "couch"], {"a": HELD})
    day.book("a")
    day.tell("resource.down", resource="couch", until=at(20))
    day.tell("step.pinned", case="a", step="inject", held=["couch"])
    best = day.best()
    assert (best.routes["a"].holds, starts(best, "inject")) == ({0: "couch"}, {"a": 20})


def test_a_pin_gives_up_its_start_before_its_resource_and_then_goes_no_earlier():
    day = SmallDay(["fast", "slow"], {"a": EITHER})
    day.book("a")
    day.tell("step.pinned", case="a", step="scan", start=at(60), resources=["slow"])
    day.tell("resource.down", resource="slow", **{"from": at(50), "until": at(90)})
    assert (scanner(day.best(), "a"), day.best().score.broken_pins) == ("slow", 1)
    assert starts(replanned(day, "a")) == {"a": 90}


def test_a_left_out_case_whose_pin_has_no_start_is_tried_where_it_is_due():
    day = SmallDay(["ct"], {"exam": [scan(10)]}, max_delay_minutes=30)
    for case, minutes in (("early", 0), ("pinned", 120), ("near", 160)):
        day.book(case, "exam", minutes)
    day.tell("resource.down", resource="ct", **{"from": at(100), "until": at(160)})
    day.tell("step.pinned", case="pinned", step="scan", resources=["ct"])
    trial = day.trial()
    context = ModelContext(trial.problem, trial.search_limits)
    first = next(NeighbourhoodSelector(context, trial.repaired.routes, 0).sweep())
    assert first.cases == ("pinned", "near", "early")
