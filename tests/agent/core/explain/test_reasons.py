"""The reasons for moves that a real plan makes, read as a coordinator would."""

from datetime import timedelta

from agent.core.explain.changes import changes
from tests.agent.core.explain.departments import DAY, LUNCH, cannula_and_scan, scanners
from tests.support.folded_floor import stamp

TODAY = stamp("12:00")[:10]


def test_a_far_move_names_who_was_put_first():
    floor = scanners("mr1")
    floor.book("A", "08:00")
    for case, due in zip("BCDE", ("08:30", "09:00", "09:20", "09:40"), strict=True):
        floor.book(case, due, priority="emergency")
    floor.send("resource.down", resource="mr1", until="08:40")
    assert floor.at("A") == "10:00-10:20 mr1"
    ahead = "emergency B, emergency C and 2 others go first on mr1"
    assert floor.why("A") == f"mr1 is down until 08:40; {ahead}"


def test_a_visit_that_moves_whole_is_told_once_and_keeps_every_entry():
    floor = cannula_and_scan()
    floor.book("A", "16:00")
    floor.send("resource.down", resource="mr1", until="16:20")
    entries = [(c.step, c.minutes, c.follows) for c in floor.plan.changes]
    assert entries == [("cannula", 950, None), ("scan", 950, "cannula")]
    assert floor.why("A") == (
        "it moves with scan, to keep the visit together: mr1 is down until 16:20; "
        "mr1 is closed from 17:00 until 3 Mar 08:00"
    )


def test_a_new_restriction_and_a_new_length():
    floor = scanners("mr1", "mr2")
    floor.book("A", "08:00")
    floor.book("A", "08:00", never_resources=["mr1"])
    assert floor.why("A") == "A may not use mr1; now on mr2 instead of mr1"
    floor.book("B", "08:20", only_resources=["mr2"])
    floor.book("A", "08:00", step_minutes={"scan": 30})
    assert floor.why("B") == "A has mr2 from 08:00 to 08:30"


def test_a_technologist_who_is_off_sick():
    staff = [{"id": name, "open": DAY} for name in ("ann", "bob")]
    floor = scanners("mr1", *staff, needs=[["ann", "bob"]])
    floor.book("A", "08:00")
    floor.send("resource.hours", resource="ann", date=TODAY, open=[])
    assert floor.why("A") == "ann is off today; now on bob instead of ann"
    morning = [{"from": "06:00", "to": "06:30"}, {"from": "07:00", "to": "07:30"}]
    floor.send("resource.hours", resource="bob", date=TODAY, open=morning)
    assert floor.why("A").startswith("bob is off from 07:30 until 3 Mar 08:00")


def test_a_gap_filler_gives_way():
    floor = scanners("mr1")
    floor.book("A", "08:00", finish_by=stamp("16:00"))
    floor.book("B", "08:00")
    words = "it may go at any time before 16:00, and gives way: B has mr1 from 08:00 to 08:20"
    assert floor.why("A") == words


def test_a_move_that_saves_overtime_says_how_much():
    early = {"id": "mr1", "open": [{"from": "07:00", "to": "08:10"}], "overtime_minutes": 30}
    floor = scanners(early, "mr2")
    floor.book("A", "08:00")
    on_mr2 = floor.row("A")
    on_mr1 = on_mr2.model_copy(update={"resources": ("mr1",)})
    state = floor.engine.state
    state.plan = floor.plan.model_copy(update={"steps": (on_mr1,)})
    (change,) = changes(
        state, [on_mr2.model_copy(update={"resources": ("mr2",)})], (), (), (), "tabu"
    )
    assert change.why == "to save 10 minutes of overtime; now on mr2 instead of mr1"


def detail(floor, kind, case):
    return next(a.detail for a in floor.plan.alerts if (a.kind, a.case) == (kind, case))


def test_a_knock_on_move_and_its_alert_name_the_outage_behind_them():
    floor = scanners("mr1", "mr2")
    floor.book("LONG", "08:00", only_resources=["mr2"], step_minutes={"scan": 240})
    for case, due in zip("ABCD", ("08:00", "08:20", "08:40", "09:00"), strict=True):
        floor.book(case, due)
    floor.send("resource.down", resource="mr1", until="08:35")
    assert floor.why("D").startswith(
        "B has mr1 from 08:55 to 09:15, because mr1 is down until 08:35"
    )
    assert "mr1 is down until 08:35" in detail(floor, "long_wait", "B")


def test_a_knock_on_move_names_the_booking_behind_it():
    floor = scanners("mr1")
    for case, due in zip("ABC", ("08:00", "08:20", "08:40"), strict=True):
        floor.book(case, due)
    floor.book("E", "08:00", priority="emergency")
    assert floor.why("A") == "emergency E has mr1 from 08:00 to 08:20"
    assert floor.why("C") == "B has mr1 from 08:40 to 09:00, because emergency E was added"


def test_a_late_patient_is_told_what_they_wait_for_once_they_are_here():
    floor = scanners("mr1")
    floor.book("A", "08:00")
    floor.send("patient.arrived", "08:05", case="A")
    assert floor.why("A") == "A arrived at 08:05"

    floor = scanners({"id": "mr1", "open": LUNCH})
    floor.book("A", "11:35")
    floor.send("patient.arrived", "12:20", case="A")
    assert floor.why("A") == "A arrived at 12:20; mr1 is closed until 12:30"


def test_a_pin_to_the_head_of_the_queue_is_not_blamed_for_the_wait():
    floor = scanners("mr1", minutes=60)
    floor.book("A", "08:00")
    floor.book("B", "08:00")
    floor.send("step.started", "08:00", case="A", step="scan")
    floor.send("patient.arrived", case="B")
    floor.send("step.pinned", case="B", step="scan", start="09:00")
    assert detail(floor, "long_wait", "B").endswith(": A goes first on mr1")


def test_a_patient_put_off_is_told_who_filled_today_and_not_who_shares_a_pool():
    doctors = {"id": "doctors", "capacity": 4, "open": DAY}
    floor = scanners("mr1", doctors, minutes=50, needs=[["doctors"]], max_delay_minutes=1440)
    for case in "ABC":
        floor.book(case, "16:00")
    for case in "BC":
        assert detail(floor, "next_day", case).endswith("; A goes first on mr1")


def test_a_gain_is_measured_at_the_scan():
    floor = cannula_and_scan()
    floor.book("A", "08:00")
    cannula, scan = floor.row("A", "cannula"), floor.row("A")

    def later(row, minutes):
        by = timedelta(minutes=minutes)
        return row.model_copy(update={"start": row.start + by, "end": row.end + by})

    state = floor.engine.state
    state.plan = floor.plan.model_copy(update={"steps": (later(cannula, 1), later(scan, 10))})
    first, _ = changes(state, [cannula, scan], (), (), (), "tabu")
    assert "so that scan of A starts 10 minutes sooner" in first.why
