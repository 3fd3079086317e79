"""One move is listed once."""

import json
from types import SimpleNamespace

from agent.web.board.frames import to_piece
from agent.web.board.recent_changes import RecentChanges


def move(case, minutes, why, step="scan", **more):
    return {"case": case, "step": step, "kind": "moved", "minutes": minutes, "why": why, **more}


def listed(*plans):
    recent = RecentChanges()
    for version, (solver, changes, *rest) in enumerate(plans):
        plan = {"time": "2026-03-02T09:00:00Z", "solver": solver, "changes": changes} | dict(*rest)
        recent.record(SimpleNamespace(version=version, json=to_piece(plan).encode()))
    entries = [json.loads(piece)["changes"] for piece in recent.pieces.values()]
    return [[(c["case"], c.get("minutes"), c["why"]) for c in each] for each in entries], recent


def test_a_repair_and_its_searches_read_as_one_move_from_where_the_patient_was():
    added = {"case": "N", "kind": "added", "why": "booked"}
    repair = [move("A", 40, "down"), move("B", 20, "down"), move("C", 10, "down"), added]
    search = [move("A", -15, "gain"), move("B", -20, "gain"), move("C", 5, "A first")]
    entries, recent = listed(("repair", repair), ("tabu", search), ("cpsat", [move("N", 9, "x")]))
    assert entries == [[("N", None, "booked"), ("A", 25, "down"), ("C", 15, "down; then A first")]]
    assert {case: last.minutes for case, last in recent.last_moves.items()} == {"A": 25, "C": 15}


def test_two_repairs_are_two_moves_and_a_step_that_follows_another_is_none():
    steps = [move("A", 30, "with scan", "cannula", follows="scan"), move("A", 30, "down")]
    entries, _ = listed(("repair", steps), ("repair", [move("A", -30, "back")]))
    assert entries == [[("A", 30, "down")], [("A", -30, "back")]]


def test_a_case_left_out_by_the_repair_and_put_back_by_a_search_has_moved():
    def row(clock):
        return {"case": "A", "step": "scan", "status": "planned", "start": f"2026-03-02T{clock}Z"}

    out = {"case": "A", "kind": "unscheduled", "why": "ann is off today; no free slot"}
    back = {"case": "A", "kind": "added", "why": "there is a slot for it now"}
    entries, _ = listed(
        ("repair", [], {"steps": [row("10:00")]}),
        ("repair", [out], {"unscheduled": [{"case": "A", "detail": "no free slot"}]}),
        ("tabu", [back], {"steps": [row("10:45")]}),
    )
    assert entries == [[("A", 45, "ann is off today")]]
