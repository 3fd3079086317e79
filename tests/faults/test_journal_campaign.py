"""A short run of the fault harness on the journal, and proof that the harness can fail."""

import asyncio
import json
import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta

import pytest

from agent.core.state.snapshot import dump, load
from harness.faults import embedded
from harness.faults.campaign import campaign
from harness.faults.disk import CannotMount, small_disk
from harness.rig.audit import audit
from tests.support.service import eventually

SEARCHES = ("--tabu-ms", 10, "--cpsat-ms", 0)
STARTS_OVER = """
from streams.embedded.journal import Journal
checkpoint = Journal.checkpoint
Journal.checkpoint = lambda journal, facility: checkpoint(journal, facility)._replace(position=0)
from agent.cli.main import main
main()
"""


async def play(folder, disk, faults, **options):
    async with embedded.embedded_testbed(folder, disk, 1, SEARCHES, **options) as testbed:
        return await campaign(testbed, faults), testbed.trails


async def kill_after_a_bad_event(testbed):
    floors = testbed.trails.values()
    await eventually(lambda: any("bad" in name for each in floors for name in each.acknowledged))
    await embedded.kill(testbed)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    faults = [kill_after_a_bad_event, embedded.second_process]
    return asyncio.run(play(folder, folder, faults))


def test_kill_9_and_a_second_process_break_no_promise(run):
    problems, _ = run
    assert problems == []


async def test_a_really_full_disk_refuses_events_and_loses_none(tmp_path):
    with ExitStack() as stack:
        try:
            disk = stack.enter_context(small_disk(tmp_path / "disk", megabytes=32))
        except CannotMount as error:
            (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(str(error))
        problems, _ = await play(
            tmp_path, disk, [embedded.full_disk, embedded.sigterm_on_a_full_disk]
        )
    assert problems == []


async def test_a_service_that_takes_events_in_again_at_a_restart_is_caught(tmp_path):
    program = (sys.executable, "-c", STARTS_OVER)
    problems, _ = await play(tmp_path, tmp_path, [kill_after_a_bad_event], program=program)
    assert any("has a dead letter too many" in problem for problem in problems), problems


def with_plan(good, place, change):
    stored = good.plans[place]
    plan = json.loads(stored.json)
    change(plan)
    plans = good.plans.copy()
    plans[place] = stored._replace(json=json.dumps(plan).encode())
    return replace(good, plans=plans, served={})


def in_the_past(plan):
    step = next(step for step in plan["steps"] if step["status"] == "planned")
    step["start"] = "2026-03-01T00:00:00Z"


def with_no_cases(snapshot):
    return dump(replace(load(snapshot), cases={}))


def with_case(good, change):
    """`change` gives what stands in place of the entry of the first case that has started."""
    old = next(each for each in good.day_entries if each.kind == "case" and b'"start"' in each.json)
    others = [each for each in good.day_entries if each is not old]
    return replace(good, day_entries=[*others, *change(old)])


def stale(entry):
    return [entry._replace(json=json.dumps(json.loads(entry.json) | {"steps": []}).encode())]


TAMPERING = {
    "the record lacks": lambda e: with_case(e, lambda _: []),
    "the record has an entry too many": lambda e: with_case(
        e, lambda old: [old, old._replace(date=old.date + timedelta(1))]
    ),
    "the record has twice": lambda e: with_case(e, lambda old: [old, old]),
    "the record differs from the replay": lambda e: with_case(e, stale),
    "acknowledged events are lost": lambda e: replace(e, events=e.events[:1]),
    "was forwarded 0 times": lambda e: replace(e, misplaced=["events[0]@1"]),
    "was forwarded 2 times": lambda e: replace(
        e, misplaced=[e.events[-1].origin], events=[*e.events, e.events[-1]]
    ),
    "version 2 was stored after": lambda e: replace(e, plans=[*e.plans, e.plans[1]]),
    "served version 1 after 2": lambda e: replace(
        e, served={"a worker": [e.plans[1].json, e.plans[0].json]}
    ),
    "version 1 was stored with two contents": lambda e: replace(
        e, plans=[e.plans[0], e.plans[1]._replace(version=1)]
    ),
    "that is not the stored one": lambda e: replace(
        with_plan(e, 0, lambda plan: plan.update(kpis={})), served={"it": [e.plans[0].json]}
    ),
    "is illegal": lambda e: with_plan(e, -1, in_the_past),
    "has the wrong causes": lambda e: with_plan(e, 0, lambda plan: plan["causes"].pop()),
    "took effect twice": lambda e: with_plan(e, -1, lambda plan: plan["causes"].append("e0")),
    "is missing": lambda e: replace(e, dead_letters=e.dead_letters[1:]),
    "a dead letter too many": lambda e: replace(e, dead_letters=e.dead_letters * 2),
    "differs from the replay in cases": lambda e: replace(e, snapshot=with_no_cases(e.snapshot)),
    "nothing published": lambda e: replace(e, plans=[], served={}),
}


@pytest.mark.parametrize("words", TAMPERING)
def test_the_audit_finds_each_kind_of_broken_promise(run, words):
    _, trails = run
    good = next(each for each in trails.values() if each.dead_letters)
    assert any(words in problem for problem in audit([TAMPERING[words](good)]))
