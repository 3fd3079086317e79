"""A week with no plan says which groups and rules are to blame."""

import pytest

from agent.studies.blocks.reasons import explained
from schemas.blocks import Week
from solvers.blocks.compiling import compile_week
from solvers.blocks.conflict import conflicts
from solvers.stop import Stop
from tests.support.weeks import hours, solved, week

BYSTANDER = {"id": "x", "demand_minutes": 120, "min_days": 2, "max_labs": 1}


def group(name, minutes, **rules):
    return {"id": name, "demand_minutes": minutes, **rules}


def conflict_of(asked):
    assert solved(asked)[0].bound == float("inf")
    *_, conflict = conflicts(compile_week(asked), Stop())
    assert conflict.is_minimal
    return conflict


@pytest.mark.parametrize(
    ("groups", "open_time", "blamed"),
    [
        ([group("g", 180, min_days=3)], {}, "g g.min_days"),
        ([group("g", 180, scan_minutes=120, min_days=1)], {}, "g g.scan_minutes"),
        ([group("g", 300, block_minutes=[120, 240])], {}, "g g.block_minutes"),
        ([group("g", 120, scan_minutes=120, min_days=2)], {}, "g g.min_days g.scan_minutes"),
        ([group("g", 540, max_labs=1)], {}, "g g.max_labs"),
        ([group("g", 540, one_lab_at_a_time=True)], {}, "g g.one_lab_at_a_time"),
        ([group("g", 60, available=[{"days": ["sun"]}])], {}, "g g.available"),
        ([group("g", 300, labs=["a"]), group("h", 240, labs=["a"])], {}, "g g.labs h h.labs"),
        ([group("g", 480), group("h", 420, max_labs=2)], {}, "g h x"),
        ([group("g", 60)], {"min_minutes": {"tue": 540}}, "min_minutes.tue"),
        (
            [group("g", 180, available=[{"days": ["mon"]}])],
            {"min_minutes": {"mon": 360, "tue": 60}},
            "g g.available min_minutes.mon",
        ),
        (
            [group("g", 60, available=[hours("10:00", "11:00", "tue")])],
            {"midday": hours("10:00", "11:00", "tue") | {"min_minutes": 120}},
            "g g.available midday.tue",
        ),
        ([group("g", 780)], {"min_block_minutes": 120}, "g x min_block_minutes"),
    ],
)
def test_only_what_is_in_conflict_is_named(groups, open_time, blamed):
    rules = conflict_of(week([BYSTANDER, *groups], open_time=open_time)).rules
    names = {".".join(filter(None, rule)).removesuffix(".demand_minutes") for rule in rules}
    assert names == set(blamed.split())


def test_the_words():
    groups = [
        group("g", 180, labs=["a"], available=[hours("08:00", "11:00", "mon")]),
        group("h", 240, min_days=2, scan_minutes=120),
    ]
    asked = week(groups, open_time={"min_minutes": {"mon": 240}})
    assert explained(asked, conflict_of(asked)).splitlines() == [
        "These rules cannot all hold:",
        "  g: 180 minutes a week (demand_minutes); only on mon from 08:00 to 11:00 (available)",
        "  h: 240 minutes a week (demand_minutes); on at least 2 days (min_days); "
        "in multiples of 120 minutes (scan_minutes)",
        "  open time: at least 240 minutes on mon (min_minutes)",
        "For the 420 minutes asked, the labs have 960, in 2 labs on 2 days.",
        "On mon the labs have 480 minutes.",
        "Without any one of them the others can hold.",
    ]


def test_a_scrap_of_time_that_nothing_fills_is_pointed_out():
    data = week([group("g", 120, labs=["a"])]).model_dump(exclude_unset=True)
    data["labs"][1]["reserved"] = [hours("09:00", "10:00", "tue")]
    asked = Week.model_validate(data | {"open_time": {"min_block_minutes": 120}})
    assert explained(asked, conflict_of(asked)).splitlines()[1:] == [
        "  open time: in blocks of at least 120 minutes (min_block_minutes)",
        "No open block fits b on tue from 08:00 to 09:00.",
    ]


def test_with_no_time_all_is_named_and_that_is_said():
    asked = week([BYSTANDER, group("g", 180, min_days=3)])
    *_, conflict = conflicts(compile_week(asked), Stop.after(0))
    assert {rule.group for rule in conflict.rules} == {"g", "x", None}
    assert explained(asked, conflict).endswith("no time to see whether fewer of them conflict.")
