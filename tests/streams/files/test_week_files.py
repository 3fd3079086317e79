"""Mistakes in a planner's file are told with their line and their cure."""

import re

import pytest

from streams.files.blocks import load_week
from streams.files.errors import FileMistakes
from tests.support.paths import ROOT
from tests.support.weeks import solved

WEEK = """\
labs:
  - {id: mr1, open: [{days: [mon, tue], from: 8:00, to: 16:00}]}
groups:
  - {id: neuro, demand_minutes: 120}
open_time: {min_minutes: 60}
"""


def load(tmp_path, text):
    (tmp_path / "w.yaml").write_text(text)
    return load_week(tmp_path / "w.yaml")


def test_bare_times_and_the_short_forms(tmp_path):
    week = load(tmp_path, WEEK.replace("120", "120, labs: [mr1], one_lab_at_a_time: yes"))
    assert (week.labs[0].open[0].start, week.labs[0].open[0].end) == (480, 960)
    assert (week.groups[0].labs, week.groups[0].one_lab_at_a_time) == ({"mr1": 5}, True)
    assert week.open_time.min_minutes["tue"] == 60


def test_the_manuals_week_has_a_plan(tmp_path):
    manual = (ROOT / "docs/blocks.md").read_text(encoding="utf-8")
    week = load(tmp_path, re.findall("```yaml\n(.*?)```", manual, re.S)[0])
    assert sum(block.minutes for block in solved(week)[1] if block.group == "neuro") == 540


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("120", "100", "4: groups[0].demand_minutes: 100 minutes is not a whole number of slots"),
        ("120", "0", "4: groups[0].demand_minutes: must be at least 1, not 0"),
        ("120", "120, labs: [mr2]", "4: groups[0].labs.mr2: unknown lab 'mr2'; did you mean"),
        ("120", "120, min_day: 2", "4: groups[0].min_day: unknown key 'min_day'; did you mean"),
        ("120", "120, scan_minutes: 45", "4: groups[0].scan_minutes: 45 minutes is not"),
        ("120", "120, scan_minutes: 30, block_minutes: [60]", "give only one of scan_minutes"),
        ("120", "120, times: [{to: 9:10, penalty: 1}]", "09:10 is inside a slot of 30 minutes"),
        ("120", "120, times: [{penalty: -1}]", "penalty: must be at least 0, not -1"),
        ("120}", "120}\n  - {id: neuro, demand_minutes: 30}", "5: groups[1].id: group 'neuro' is"),
        ("16:00", "7:00", "2: labs[0].open[0].to: must be after 8:00, not 7:00"),
        ("16:00", "4pm", "2: labs[0].open[0].to: must be a time from 00:00 to 24:00"),
        ("tue", "tuesday", "2: labs[0].open[0].days[1]: must be 'mon'"),
        ("60}", "much}", "5: open_time.min_minutes: must be a whole number, not 'much'"),
        ("60}", "60, times: [{labs: [ct], penalty: 1}]}", "unknown lab 'ct'"),
        (
            "60}",
            "60, long_above_minutes: 60}",
            "must be at least short_below_minutes, which is 180",
        ),
        ("60}", "60, block_minutes: [60], min_block_minutes: 60}", "give only one of min_block"),
        ("groups", "procedures", "this is a facility"),
    ],
)
def test_a_mistake(tmp_path, old, new, told):
    with pytest.raises(FileMistakes) as caught:
        load(tmp_path, WEEK.replace(old, new))
    assert told in str(caught.value)
    assert len(caught.value.mistakes) == 1
