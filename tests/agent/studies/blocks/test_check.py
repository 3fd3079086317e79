"""The checker: a broken plan for every rule, and costs worked out by hand."""

import pytest

from agent.studies.blocks.check import block_violations, costs
from schemas.blocks import Week
from tests.support.weeks import block, hours, week

GROUP = {"id": "g", "demand_minutes": 240}
PLAN = [
    "a mon 08:00 10:00 g",
    "a mon 10:00 12:00",
    "a tue 08:00 12:00",
    "b mon 08:00 09:00",
    "b mon 09:00 11:00 g",
    "b mon 11:00 12:00",
    "b tue 08:00 12:00",
]


def broken(week, plan=PLAN):
    return {each.rule for each in block_violations(week, [block(text) for text in plan])}


@pytest.mark.parametrize(
    ("key", "kept", "missed"),
    [
        ("demand_minutes", 240, 300),
        ("demand_minutes", 240, 180),
        ("scan_minutes", 120, 240),
        ("block_minutes", [120], [60, 180]),
        ("labs", ["a", "b"], ["a"]),
        ("available", [hours("08:00", "11:00", "mon")], [hours("08:00", "10:00")]),
        ("available", [{"days": ["mon"]}], [{"days": ["tue"]}]),
        ("min_days", 1, 2),
        ("max_labs", 2, 1),
        ("one_lab_at_a_time", False, True),
    ],
)
def test_each_rule_of_a_group(key, kept, missed):
    assert broken(week([GROUP | {key: kept}])) == set()
    assert broken(week([GROUP | {key: missed}])) == {key}


@pytest.mark.parametrize(
    ("key", "kept", "missed"),
    [
        ("min_minutes", 240, 241),
        ("min_minutes", {"tue": 480, "sun": 60}, {"mon": 300}),
        ("min_block_minutes", 60, 61),
        ("block_minutes", [60, 120, 240], [60, 240]),
        (
            "midday",
            hours("09:00", "11:00") | {"min_minutes": 60},
            hours("09:00", "11:00") | {"min_minutes": 120},
        ),
        (
            "midday",
            hours("09:00", "10:00", "tue") | {"min_minutes": 120},
            hours("09:00", "10:00", "mon") | {"min_minutes": 1},
        ),
    ],
)
def test_each_rule_of_open_time(key, kept, missed):
    assert broken(week([GROUP], open_time={key: kept})) == set()
    assert broken(week([GROUP], open_time={key: missed})) == {f"open_time.{key}"}


@pytest.mark.parametrize(
    ("rules", "in_place_of_the_last"),
    [
        ({"gap"}, ["b tue 08:00 11:00"]),
        ({"overlap"}, ["b tue 08:00 11:00", "b tue 10:00 12:00"]),
        ({"hours"}, ["b tue 08:00 13:00"]),
        ({"hours"}, ["b tue 08:00 12:00", "b wed 08:00 12:00"]),
        ({"hours", "gap"}, ["b tue 08:30 11:30"]),
        ({"open_time.adjacent"}, ["b tue 08:00 10:00", "b tue 10:00 12:00"]),
        ({"slot_minutes"}, ["b tue 08:00 11:30"]),
        ({"slot_minutes"}, ["b tue 08:00 12:00", "b tue 09:00 09:00 g"]),
        ({"names"}, ["c tue 08:00 12:00"]),
        ({"names"}, ["b tue 08:00 12:00 h"]),
    ],
)
def test_the_blocks_tile_the_labs_hours(rules, in_place_of_the_last):
    assert broken(week([GROUP]), PLAN[:-1] + in_place_of_the_last) == rules


def test_reserved_time_is_nobodys():
    data = week([GROUP]).model_dump(exclude_unset=True)
    data["labs"][1]["reserved"] = [hours("09:00", "10:00", "tue")]
    reserved = Week.model_validate(data)
    assert broken(reserved) == {"hours"}
    assert broken(reserved, [*PLAN[:-1], "b tue 08:00 09:00", "b tue 10:00 12:00"]) == set()


def test_one_lab_may_follow_another_at_once():
    plan = [*PLAN[:3], "b mon 08:00 10:00", "b mon 10:00 12:00 g", PLAN[-1]]
    assert broken(week([GROUP | {"one_lab_at_a_time": True}]), plan) == set()


def test_the_costs():
    times = [{"penalty": 2}, hours("09:00", "10:00", "mon") | {"penalty": 7}]
    open_time = {
        "short_below_minutes": 80,
        "short_factor": 3,
        "long_above_minutes": 100,
        "times": [{"labs": ["b"], "penalty": 1}],
    }
    asked = week([GROUP | {"labs": {"a": 1, "b": 4}, "times": times}], open_time=open_time)
    spent = costs(asked, [block(text) for text in PLAN])
    # Two hours are two thirds of the three below which a block of this group is short.
    assert spent.groups == {"g": pytest.approx((2 * 1 + 2 + 7 + 2 * 4 + 7 + 2) * 4 / 3)}
    long, short, whole_days = 1.2 * 10, 2 * 1.5 * 1, 20 + 4
    assert spent.open == pytest.approx(long + short + whole_days)
    assert spent.total == pytest.approx(spent.groups["g"] + 39)
