"""A worked example for each rule: the proven optimum is the one that is found by hand."""

import pytest

from tests.solvers.floor.cpsat.days import SmallDay, at, scan, starts

FDG = [{"id": "fdg", "half_life_minutes": 60}]
DOSE = {"tracer": "fdg", "mbq": 100}


def day_of(procedures, resources=("ct",), **settings):
    """With one case of each procedure, named after it and due at 08:00."""
    day = SmallDay(resources, procedures, **settings)
    for name in procedures:
        day.book(name)
    return day


def uptake(**wait):
    inject = {"id": "inject", "minutes": 5}
    return [inject, scan(20, wait={"min_minutes": 30, **wait})]


def test_the_shorter_case_goes_first():
    assert starts(day_of({"a": [scan(30)], "b": [scan(10)]}).best()) == {"b": 0, "a": 10}


def test_a_priority_outweighs_a_shorter_case():
    day = day_of({"a": [scan(30)], "b": [scan(10)]})
    day.book("a", priority="urgent")
    assert starts(day.best()) == {"a": 0, "b": 30}


def test_waiting_for_the_fast_scanner_can_beat_the_slow_one():
    steps = [{"id": "scan", "minutes": {"fast": 10, "slow": 25}}]
    best = day_of(dict.fromkeys("abc", steps), ["fast", "slow"]).best()
    assert best.terms["flow"] == 10 + 20 + 25


def test_the_resources_of_one_step_all_differ():
    steps = [{"id": "scan", "minutes": 10, "needs": [["team", "spare"], ["team", "spare"]]}]
    best = day_of(dict.fromkeys("ab", steps), [{"id": "team", "capacity": 4}, "spare"]).best()
    assert sorted(starts(best).values()) == [0, 10]


def test_a_partial_outage_takes_only_its_units():
    day = day_of({case: [scan(20)] for case in "abcd"}, [{"id": "ct", "capacity": 3}])
    day.tell("resource.down", resource="ct", units=2, until=at(15))
    assert sorted(starts(day.best()).values()) == [0, 15, 15, 20]


def test_a_step_does_not_run_into_an_outage():
    day = day_of({"a": [scan(30)], "b": [scan(10)]})
    day.tell("resource.down", resource="ct", **{"from": at(25), "until": at(60)})
    assert starts(day.best()) == {"b": 0, "a": 60}


@pytest.mark.parametrize(("price", "start", "overtime"), [(1, 0, 10), (20, 120, 0)])
def test_overtime_is_worked_only_when_it_pays(price, start, overtime):
    hours = [{"from": "08:00", "to": "08:20"}, {"from": "10:00", "to": "12:00"}]
    ct = {"id": "ct", "open": hours, "overtime_minutes": 15}
    best = day_of({"a": [scan(30)]}, [ct], objective={"flow": 1, "overtime": price}).best()
    assert (starts(best), best.terms["overtime"]) == ({"a": start}, overtime)


def test_a_changeover_keeps_a_family_together():
    procedures = {
        "a": [scan(10, family="head")],
        "b": [scan(11, family="body")],
        "c": [scan(12, family="head")],
    }
    best = day_of(procedures, [{"id": "ct", "changeover": {"minutes": 5}}]).best()
    assert starts(best) == {"a": 0, "c": 10, "b": 27}


def test_a_changeover_by_case_counts_from_a_step_that_is_done():
    ct = {"id": "ct", "changeover": {"by": "case", "minutes": 4}}
    day = day_of({"a": [scan(10)], "b": [scan(10)], "c": [scan(20)]}, [ct])
    day.start("a", "scan", resources=["ct"])
    day.now = 9
    day.tell("step.completed", case="a", step="scan")
    assert starts(day.best()) == {"a": 0, "b": 13, "c": 27}


def test_a_use_in_between_spares_a_long_changeover():
    pairs = [{"from": a, "to": b, "minutes": 60} for a, b in ("ab", "ba")]
    ct = {"id": "ct", "changeover": {"pairs": pairs}}
    best = day_of({"a": [scan(5)], "b": [scan(6)], "c": [scan(20)]}, [ct]).best()
    assert starts(best) == {"a": 0, "c": 5, "b": 25}


def test_the_beam_switches_between_rooms():
    steps = [{"id": "set-up", "minutes": 10}, scan(2, "beam")]
    holds = [{"any_of": ["g1", "g2"], "from": "set-up", "through": "scan"}]
    beam = {"id": "beam", "changeover": {"by": "room", "minutes": 3}}
    procedures = {case: {"steps": steps, "holds": holds} for case in "ab"}
    assert sorted(starts(day_of(procedures, [beam, "g1", "g2"]).best()).values()) == [10, 15]


@pytest.mark.parametrize(("end", "second"), [("until", 35), ("through", 55)])
def test_a_hold_lasts_until_or_through_its_step(end, second):
    held = {"steps": uptake(), "holds": [{"any_of": ["chair"], "from": "inject", end: "scan"}]}
    best = day_of(dict.fromkeys("ab", held), ["ct", "chair"]).best()
    assert sorted(starts(best, "inject").values()) == [0, second]


def test_holds_that_overfill_a_resource_stand_and_the_next_patient_waits():
    held = {"steps": uptake(), "holds": [{"any_of": ["bay"], "from": "inject", "until": "scan"}]}
    day = day_of(dict.fromkeys("abcd", held), ["ct", {"id": "bay", "capacity": 2}])
    for case in "abc":
        day.start(case, "inject", held=["bay"])
    # The three leave at 35, 55 and 75, so the second to go frees a chair.
    assert 55 <= starts(day.best(), "inject")["d"] <= 60


def test_branches_run_side_by_side_and_join():
    steps = [
        {"id": "blood", "minutes": 25},
        {"id": "change", "minutes": 10, "after": []},
        scan(10, after=["blood", "change"], wait={"min_minutes": 2}),
    ]
    assert starts(day_of({"a": steps}).best()) == {"a": 27}


def test_a_maximum_wait_moves_the_injection_later():
    day = day_of({"a": uptake(max_minutes=40)}, objective={"flow": 1, "lateness": 1})
    day.tell("resource.down", resource="ct", until=at(90))
    best = day.best()
    assert (starts(best, "inject"), starts(best)) == ({"a": 45}, {"a": 90})


def test_a_window_that_cannot_be_kept_is_missed_by_the_least():
    day = day_of({"a": uptake(max_minutes=40), "b": [scan(5)]})
    day.book("b", priority="emergency")
    day.start("a", "inject")
    day.tell("resource.down", resource="ct", until=at(50))
    best = day.best()
    assert (starts(best), best.score.overrun) == ({"a": 50, "b": 70}, 300)


def test_a_scan_stretches_with_its_wait_and_rounds_up():
    day = day_of({"a": uptake(stretch=0.333333)})
    day.start("a", "inject")
    day.tell("resource.down", resource="ct", until=at(45))
    step = day.best().routes["a"].steps["scan"]
    assert step.end - step.start == 1200 + 800


def zoned_day(**settings):
    resources = [{"id": f"{kind}-{zone}", "zone": zone} for kind in ("bay", "ct") for zone in "ab"]
    steps = [
        {"id": "inject", "minutes": {"bay-a": 5, "bay-b": 15}},
        {"id": "scan", "minutes": {"ct-a": 25, "ct-b": 5}, "wait": {"max_minutes": 20}},
    ]
    return day_of({"a": steps}, resources, **settings)


def test_a_case_stays_in_one_zone():
    steps = zoned_day().best().routes["a"].steps
    assert [step.resources for step in steps.values()] == [("bay-b",), ("ct-b",)]


@pytest.mark.parametrize(("down", "scanner", "start"), [(20, "ct-a", 20), (40, "ct-b", 11)])
def test_a_patient_changes_zone_only_to_save_a_window(down, scanner, start):
    day = zoned_day(zone_transfer_minutes=6)
    day.start("a", "inject", resources=["bay-a"])
    day.tell("resource.down", resource="ct-a", until=at(down))
    best = day.best()
    assert (best.routes["a"].steps["scan"].resources, starts(best)) == ((scanner,), {"a": start})


def dosed_day(mbq, **settings):
    day = day_of({case: [scan(60, dose=DOSE)] for case in "abc"}, tracers=FDG, **settings)
    day.tell("tracer.delivered", tracer="fdg", batch="b1", mbq=mbq, calibrated_at=at(0))
    return day


@pytest.mark.parametrize(("mbq", "served"), [(701, 3), (699, 2), (299, 1), (99, 0)])
def test_a_decaying_batch_is_never_overdrawn(mbq, served):
    """An hour apart, the doses take 100, 200 and 400 MBq."""
    assert len(dosed_day(mbq).best().routes) == served


def test_a_dose_waits_for_the_next_batch_and_takes_the_freshest():
    day = dosed_day(350, objective={"flow": 1, "tracer": 0.01})
    fresh = {"tracer": "fdg", "mbq": 500, "calibrated_at": at(130)}
    day.tell("tracer.expected", batch="b2", arrives_at=at(130), **fresh)
    best = day.best()
    assert sorted(starts(best).values()) == [0, 60, 130]
    assert best.terms["tracer"] == pytest.approx(100 + 200 + 100)


def test_no_dose_is_drawn_after_the_expiry():
    day = dosed_day(50)
    day.tell(
        "tracer.delivered", tracer="fdg", batch="b2", gbq=9, calibrated_at=at(0), expires_at=at(60)
    )
    assert sorted(starts(day.best()).values()) == [0, 60]


def test_a_pin_is_kept_at_any_cost_and_one_of_two_that_clash_is_broken():
    day = day_of({"a": [scan(10)], "b": [scan(30)], "c": [scan(10)]})
    day.tell("step.pinned", case="a", step="scan", start=at(20))
    assert starts(day.best()) == {"c": 0, "a": 20, "b": 30}
    day.tell("step.pinned", case="b", step="scan", start=at(15))
    assert day.best().score.broken_pins == 1


def test_past_the_maximum_delay_the_lowest_priority_is_left_out():
    day = day_of({"a": [scan(40)], "b": [scan(35)]}, max_delay_minutes=30)
    day.book("a", priority="urgent")
    assert starts(day.best()) == {"a": 0}


def test_a_case_that_had_a_place_keeps_it_against_an_equal():
    day = SmallDay(["ct"], {"a": [scan(40)], "b": [scan(35)]}, max_delay_minutes=30)
    day.book("a")
    day.publish()
    day.book("b")
    assert starts(day.best()) == {"a": 0}


@pytest.mark.parametrize("capacity", [1, 2])
def test_idle_time_is_closed_up(capacity):
    ct = {"id": "ct", "capacity": capacity}
    day = day_of({"a": [scan(10)], "b": [scan(10)]}, [ct], objective={"flow": 1, "idle": 2})
    day.book("b", minutes=60)
    assert starts(day.best()) == {"a": 50, "b": 60}


def test_a_resource_that_nobody_takes_is_not_idle():
    steps = [{"id": "scan", "minutes": {"fast": 20, "slow": 25}}]
    day = day_of(
        {"a": steps}, ["fast", "slow"], objective={"flow": 1, "idle": 2}, max_delay_minutes=5
    )
    assert day.best().score.objective == 20


def test_makespan_puts_the_long_tail_first():
    procedures = {"a": [scan(5)], "b": [scan(20), {"id": "rest", "minutes": 30}]}
    assert day_of(procedures, objective={"makespan": 1}).best().terms["makespan"] == 50


def test_waiting_is_spent_before_the_first_step():
    day = day_of({"a": uptake()}, objective={"waiting": 2, "lateness": 1})
    day.tell("resource.down", resource="ct", until=at(90))
    assert starts(day.best(), "inject") == {"a": 55}


@pytest.mark.parametrize(("shift", "first"), [(1, "b"), (3, "a")])
def test_a_shift_must_be_worth_its_cost(shift, first):
    day = SmallDay(
        ["ct"], {"a": [scan(30)], "b": [scan(10)]}, objective={"flow": 1, "shift": shift}
    )
    day.book("a")
    day.publish()
    day.book("b")
    assert starts(day.best())[first] == 0


@pytest.mark.parametrize(("reassign", "scanner"), [(4, "fast"), (6, "slow")])
def test_a_reassignment_must_be_worth_its_cost(reassign, scanner):
    steps = [{"id": "scan", "minutes": {"fast": 10, "slow": 15}}]
    day = day_of({"a": steps}, ["fast", "slow"], objective={"flow": 1, "reassign": reassign})
    day.tell("resource.down", resource="fast")
    day.publish()
    day.tell("resource.restored", resource="fast")
    assert day.best().routes["a"].steps["scan"].resources == (scanner,)
