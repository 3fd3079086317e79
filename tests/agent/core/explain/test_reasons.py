"""The reasons for moves that a real plan makes, read as a coordinator would."""

from agent.core.explain.changes import changes
from tests.agent.core.explain.departments import DAY, cannula_and_scan, scanners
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
