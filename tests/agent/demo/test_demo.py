"""The demo, on the real service and engine."""

import io
import math
import re
from datetime import UTC, datetime
from itertools import count

import pytest
from rich.console import Console

from agent.cli.demo import demo
from agent.core.state.cases.status import finished
from agent.demo.narration import Narrator
from agent.demo.play import morning, play
from agent.studies.simulation.scenarios.base import OPENING


def stamp(instant):
    return datetime.fromtimestamp(instant, UTC).isoformat()


async def test_the_day_is_played_to_its_end_and_told(caplog):
    screen = io.StringIO()
    await play(seed=1, speed=math.inf, port=0, narrator=Narrator(Console(file=screen, width=80)))
    story, summary = screen.getvalue().split("The day is over.")

    assert re.search(r"CT +(E\d) walks in for an emergency .*\n +\1 scan +new at \d\d:\d\d", story)
    assert re.search(r"calls: not here before (.*)\n +\w+ \w+ +\S+ → \1  \w+ is delayed", story)
    assert re.search(r"PET +The courier is late", story)
    assert re.search(r"MRI +Alert sar_limit for M\d\d", story)
    assert re.search(r"PROTON +beam breaks down", story)
    assert "MRI     M07 may only use mr1: pacemaker, 1.5 T only" in story
    back = re.search(r"MRI +mr1 breaks down, until about (\S+)", story)[1]
    assert re.search(r"MRI +M07 is restricted to mr1, and waits until (\S+)", story)[1] >= back
    times = re.findall(r"^\d\d:\d\d", story, re.MULTILINE)
    assert times == sorted(times)
    assert max(map(len, screen.getvalue().splitlines())) <= 80

    rows = re.findall(r"^([A-Z]+) +\d+ +\d+ +(\d+) +(\d+) +(\d+) ", summary, re.MULTILINE)
    assert [row[0] for row in rows] == ["CT", "MRI", "PET", "PROTON"]
    for _, booked, done, no_shows in rows:
        assert int(booked) == int(done) + int(no_shows) > 10
    assert [record.getMessage() for record in caplog.records if record.levelname == "ERROR"] == []


async def test_the_day_ends_whatever_a_visitor_does_on_the_board(caplog):
    async with morning(seed=2, port=0, narrator=Narrator(Console(file=io.StringIO()))) as day:
        service, ids = day.service, count()

        async def do(facility, kind, **fields):
            now = (await service.committed_states.latest(facility)).now
            event = {"id": f"v{next(ids)}", "type": kind, "facility": facility, "time": stamp(now)}
            (result,) = await service.intake.submit([event | fields], "a visitor")
            assert result.status == "accepted", result

        await day.run(math.inf, until=OPENING + 75 * 60)
        await day.run(1e9, until=day.minute + 120)  # As when it is watched.
        changed = {}
        for facility in service.host.facilities:
            state = await service.committed_states.latest(facility)
            busy = next(row for row in state.plan.steps if row.status == "running")
            *_, pinned, early, late, absent, gone = (c for c in state.cases.values() if not c.runs)
            first = {
                c.id: state.facility.procedures_by_id[c.procedure].steps[0].id
                for c in (pinned, early)
            }
            soon = stamp(state.now + 1800)
            undo = "step.reset" if facility in ("ct", "pet") else "step.aborted"
            await do(facility, undo, case=busy.case, step=busy.step)
            await do(facility, "resource.down", resource=busy.resources[0], until=soon)
            await do(facility, "step.pinned", case=pinned.id, step=first[pinned.id], start=soon)
            await do(facility, "step.started", case=early.id, step=first[early.id])
            await do(facility, "patient.delayed", case=late.id, expected=soon)
            await do(facility, "case.no_show", case=absent.id)
            await do(facility, "case.cancelled", case=gone.id)
            await do(facility, "case.booked", case="added", procedure=late.procedure)
            changed[facility] = absent.id, gone.id
        await day.run(math.inf)

        for facility, (absent, gone) in changed.items():
            state = await service.committed_states.latest(facility)
            assert {row.status for row in state.plan.steps} == {"done"}
            assert finished(state.facility, state.cases["added"])
            assert (state.cases[absent].status, state.cases[gone].status) == (
                "no_show",
                "cancelled",
            )
    assert [record.getMessage() for record in caplog.records if record.levelname == "ERROR"] == []


@pytest.mark.parametrize("in_a_terminal", [True, False])
def test_only_in_a_terminal_does_it_open_the_board_and_stay(in_a_terminal, monkeypatch):
    asked = {}

    async def note(*_, show, stay):
        asked.update(opens=show is not None, stays=stay)

    monkeypatch.setattr("agent.demo.play.play", note)
    monkeypatch.delenv("CI", raising=False)
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("sys.stdout.isatty", lambda: in_a_terminal)
    demo()
    assert asked == {"opens": in_a_terminal, "stays": in_a_terminal}
