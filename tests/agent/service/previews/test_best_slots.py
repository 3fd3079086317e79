import pytest

from agent.service.previews.best_slots import best_slots
from agent.service.previews.errors import InvalidPreview
from schemas.previews import AddOn, BestSlots
from tests.agent.service.previews.floors import as_the_service, header, random_floor, short_search
from tests.support.folded_floor import stamp
from tests.support.planned_floor import PlannedFloor, department, one_scanner, two_scanners


def full_hour(facility=None):
    """Six patients, back to back from 08:00."""
    floor = PlannedFloor(facility or one_scanner(), now="07:30")
    for n in range(6):
        floor.book(f"P{n}", f"08:{n}0")
    return floor


def ask(floor, **fields):
    usual = {"procedure": "exam", "case": "X", "not_before": stamp("08:00")}
    return best_slots(floor.engine, AddOn(**usual | fields), "token")


def offers(answer):
    return [
        (f"{slot.start:%H:%M}", slot.cost.patients_moved, slot.cost.minutes_delayed)
        for slot in answer.options
    ]


def take(engine, slot):
    engine = engine.fork()
    assert {engine.send(event).status for event in slot.events} == {"accepted"}
    return engine.replan()


def test_the_soonest_the_kindest_and_one_between():
    floor = full_hour()
    before = floor.engine.snapshot()
    answer = ask(floor)
    assert offers(answer) == [("08:00", 6, 60), ("08:40", 2, 20), ("09:00", 0, 0)]
    assert (answer.based_on, answer.detail) == (floor.plan.version, None)
    assert {change.case for change in answer.options[1].changes} == {"P4", "P5"}
    assert floor.engine.snapshot() == before


def test_no_option_hides_the_wait_of_an_emergency_who_is_here():
    floor = PlannedFloor(one_scanner(), now="08:00")
    floor.send("resource.down", resource="ct1", until="08:25")
    options = ask(floor, priority="emergency", arrived=True).options
    assert f"{options[0].start:%H:%M}" == "08:25"
    for slot in options:
        assert "emergency_waiting" in {alert.kind for alert in slot.alerts}
        assert "emergency_waiting" in {alert.kind for alert in take(floor.engine, slot).alerts}


def test_a_free_floor_gives_three_times_that_cost_nothing():
    floor = PlannedFloor(one_scanner())
    floor.send("clock.tick", now="08:03:20")
    assert offers(ask(floor, not_before=None)) == [
        ("08:04", 0, 0),
        ("08:19", 0, 0),
        ("08:34", 0, 0),
    ]


def test_a_slot_says_whom_it_pushes_out_and_the_overtime_that_it_makes():
    hours = {"id": "ct1", "open": [{"days": ["mon"], "from": "08:00", "to": "09:00"}]}
    steps = [{"id": "scan", "minutes": {"ct1": 10}}]
    tight = ask(full_hour(department([hours], steps)))
    assert tight.options and all(len(slot.cost.unscheduled) == 1 for slot in tight.options)
    late = ask(full_hour(department([hours | {"overtime_minutes": 30}], steps)))
    assert {(s.cost.unscheduled, s.cost.overtime_minutes) for s in late.options} == {((), 10)}


def test_with_no_slot_it_says_what_is_in_the_way():
    floor = full_hour()
    floor.send("resource.down", resource="ct1")
    answer = ask(floor)
    assert answer.options == () and "ct1 is down" in answer.detail
    assert "horizon_hours" in ask(full_hour(), not_before=stamp("9 08:00")).detail


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"case": "P1"}, "already_booked"),
        ({"procedure": "x-ray"}, "unknown_procedure"),
        ({"never_resources": ["ct1"]}, "invalid_restriction"),
        ({"only_resources": ["ct9"]}, "unknown_resource"),
        ({"finish_by": stamp("07:45")}, "invalid_deadline"),
        ({"step_minutes": {"rest": 5}}, "unknown_step"),
    ],
)
def test_an_add_on_that_cannot_be_booked_is_refused(fields, reason):
    with pytest.raises(InvalidPreview) as refusal:
        ask(full_hour(), **fields)
    assert refusal.value.reason == reason


def test_an_emergency_is_offered_the_scanner_that_a_patient_under_way_is_about_to_take():
    cannula = {"id": "cannula", "minutes": 8, "needs": [["nurse"]]}
    facility = department(["ct1", "nurse"], [cannula, {"id": "scan", "minutes": {"ct1": 20}}])
    facility["procedures"].append({"id": "head", "steps": [{"id": "scan", "minutes": {"ct1": 10}}]})
    floor = PlannedFloor(facility)
    floor.book("A", "09:00")
    floor.send("step.started", now="09:00", case="A", step="cannula")
    answer = ask(floor, procedure="head", priority="emergency", not_before=None)
    assert offers(answer)[0] == ("09:00", 1, 2)


def test_an_emergency_does_not_wait_for_a_whole_minute():
    floor = PlannedFloor(one_scanner())
    floor.send("clock.tick", now="08:03:20")
    soonest = ask(floor, priority="emergency", not_before=None).options[0]
    assert f"{soonest.start:%H:%M:%S}" == "08:03:20"


def test_the_soonest_is_offered_even_just_before_one_that_costs_nothing():
    floor = PlannedFloor(one_scanner(), now="07:30")
    floor.book("A", "08:00")
    assert offers(ask(floor))[:2] == [("08:00", 1, 10), ("08:10", 0, 0)]


def test_slots_keep_to_the_add_ons_restriction_and_length():
    floor = PlannedFloor(two_scanners())
    floor.send("clock.tick")
    options = ask(floor, never_resources=["ct1"], step_minutes={"@scan": 40}).options
    assert [(s.steps[0].resources, (s.end - s.start).seconds) for s in options] == [
        (("ct2",), 2400)
    ] * 3


def test_slots_end_by_the_deadline():
    floor = full_hour()
    answer = ask(floor, finish_by=stamp("08:25"))
    assert answer.options and all(f"{slot.end:%H:%M}" <= "08:25" for slot in answer.options)
    assert "ends by 08:25" in answer.detail
    for slot in answer.options:
        assert set(slot.steps) <= set(take(floor.engine, slot).steps)
    assert BestSlots.model_validate_json(answer.model_dump_json()) == answer


def test_moving_a_patient_within_their_deadline_is_no_delay():
    floor = PlannedFloor(one_scanner())
    floor.book("ward", "08:00", finish_by=stamp("16:00"))
    assert offers(ask(floor))[0] == ("08:00", 1, 0)


def test_a_patient_is_not_offered_two_places_at_once():
    floor = PlannedFloor(two_scanners())
    floor.book("A", "08:00", patient_key="k-17", board_note="deaf")
    answer = ask(floor, patient_key="k-17")
    assert "deaf" not in answer.model_dump_json()
    assert ("08:10", 0, 0) in offers(answer)
    for slot in answer.options:
        one, other = sorted(take(floor.engine, slot).steps, key=lambda row: row.start)
        assert one.end <= other.start


def test_a_patient_who_is_here_is_given_the_slot_and_no_early_start():
    floor = PlannedFloor(one_scanner(early_start_minutes=60), now="08:00")
    floor.send("clock.tick")
    options = ask(floor, arrived=True).options
    assert [f"{slot.start:%H:%M}" for slot in options] == ["08:00", "08:15", "08:30"]
    for slot in options:
        assert "patient.arrived" in {event["type"] for event in slot.events}
        assert take(floor.engine, slot).steps == slot.steps


def test_on_random_floors_slots_are_kept_and_none_loses_to_a_plain_booking():
    offered = compared = 0
    for seed in range(30):
        rng, engine = random_floor(seed)
        asked = {"procedure": "p0", "case": "X"}
        asked["priority"] = rng.choice(["routine", "routine", "urgent", "emergency"])
        answer = best_slots(engine, AddOn(**asked), "token", short_search)
        assert len({slot.start for slot in answer.options}) == len(answer.options)
        assert len(answer.options) == 3 or answer.detail
        for slot in answer.options:
            plan = as_the_service(engine, slot.events)
            assert tuple(row for row in plan.steps if row.case == "X") == slot.steps
            news = {row for row in plan.steps if row.status == "planned"} - set(engine.plan.steps)
            assert news == {*slot.steps, *slot.other_steps}
            offered += 1
        plain = as_the_service(engine, [header(engine, "plain") | {"type": "case.booked"} | asked])
        if start := next((row.start.timestamp() for row in plain.steps if row.case == "X"), None):
            to_the_minute = -start % 60 if asked["priority"] == "routine" else 0
            assert answer.options[0].start.timestamp() <= start + to_the_minute, seed
            compared += 1
        assert not engine.witness.troubles
    assert offered > 40 and compared > 15
