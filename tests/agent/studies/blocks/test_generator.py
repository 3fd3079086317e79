"""The generator keeps to section 5.1 of the paper."""

from statistics import fmean

import pytest

from agent.studies.blocks.generator import BadInstanceName, WeekParameters, as_yaml, generate
from schemas.blocks import Week
from solvers.blocks.compiling import compile_week
from solvers.blocks.feasibility import find_feasible
from streams.files.blocks import load_week


def drawn(name):
    return Week.model_validate(generate(WeekParameters.named(name)))


def test_the_hospitals_size(tmp_path):
    (tmp_path / "w.yaml").write_text(as_yaml(generate(WeekParameters.named("m6_p16_q30_t2_s1"))))
    week = load_week(tmp_path / "w.yaml")
    assert week == drawn("m6_p16_q30_t2_s1") != drawn("m6_p16_q30_t2_s2")
    assert (len(week.labs), len(week.groups), week.slot_minutes) == (6, 16, 30)
    assert week.open_time.min_minutes["mon"] == 34 * 30  # The paper's own example.
    assert sum(group.max_labs == 1 for group in week.groups) == 4


def test_a_name_stands_for_the_same_week_in_every_release():
    demands = [group.demand_minutes // 30 for group in drawn("m6_p16_q30_t2_s1").groups]
    assert demands == [6, 11, 10, 10, 8, 12, 8, 13, 8, 10, 10, 11, 7, 12, 12, 6]


@pytest.mark.parametrize(
    ("case", "scans"), [("m6_p32_q30_t2", {30, 60}), ("m6_p32_q30_t4", {30, 45, 60, 75})]
)
def test_every_group_can_keep_its_own_rules(case, scans):
    weeks = [drawn(f"{case}_s{seed}") for seed in range(20)]
    groups = [group for week in weeks for group in week.groups]
    assert {group.scan_minutes for group in groups} == scans
    assert {group.min_days for group in groups} == {1, 2, 3}
    for group in groups:
        count, rest = divmod(group.demand_minutes, group.scan_minutes)
        assert rest == 0 and count >= group.min_days
        assert all(1 <= grade <= 10 for grade in group.labs.values())
    share = fmean(group.demand_minutes for group in groups) * 32 / (6 * 5 * 480)
    assert share == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("name", ["m1_p1_q10_t2_s0", "m2_p3_q50_t4_s7", "m6_p16_q70_t2_s3"])
def test_a_week_has_a_plan(name):
    assert find_feasible(compile_week(drawn(name)), 100).chosen is not None


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("m6_p16", "not a name such as m6_p16_q30_t2_s1"),
        ("m0_p16_q30_t2_s1", "m, the labs, must be from 1 to 50, not 0"),
        ("m6_p16_q100_t2_s1", "q, the demand, must be from 1 to 90, not 100"),
        ("m6_p16_q30_t3_s1", "must be 2 or 4, not 3"),
        ("m1_p200_q1_t2_s1", "lower p or raise q"),
    ],
)
def test_a_bad_name(name, cause):
    with pytest.raises(BadInstanceName, match=cause):
        drawn(name)
