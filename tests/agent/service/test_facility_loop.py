"""The host and its workers, on the real engine and journal."""

import asyncio
import json
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from agent.core.planning import engine
from agent.core.planning.engine import Engine, SearchJob
from agent.core.state import held_events
from agent.service import intake
from agent.service.errors import ServiceError
from agent.service.settings import Clock
from solvers.floor.solver import FloorSolver
from streams.embedded.journal import Journal, Retention
from tests.support.service import (
    at,
    booking,
    cases,
    dead_letters,
    event,
    eventually,
    from_now,
    running,
    stored,
)


@pytest.fixture
def searches(monkeypatch):
    """The stop of each search, which runs until it is cancelled."""
    stops = []

    def run(_, stop):
        stops.append(stop)
        stop.cancelled.wait()

    monkeypatch.setattr(SearchJob, "run", run)
    return stops


async def test_a_burst_gets_one_repair(tmp_path):
    async with running(tmp_path) as client:
        burst = [booking(f"C{n}") for n in range(20)]
        await client.send(*burst)

        plan = await client.plan()
        assert (plan["version"], plan["causes"]) == (1, [each["id"] for each in burst])
        assert await client.metric("solver_duration_seconds_count", tier="repair") == 1


async def test_both_tiers_run_after_a_change(tmp_path):
    async with running(tmp_path, tabu_ms=20, cpsat_ms=200) as client:
        await client.send(*(booking(f"C{n}") for n in range(4)))

        await eventually(lambda: client.metric("solver_duration_seconds_count", tier="cpsat"))
        assert await client.metric("solver_duration_seconds_count", tier="tabu") == 1
        assert await client.metric("solver_failures_total") == 0


async def test_only_a_real_change_cancels_the_search(tmp_path, searches):
    async with running(tmp_path, tabu_ms=60_000) as client:
        first = booking("A")
        start = event("step.started", case="M", step="scan")
        await client.send(first, booking("B"), booking("M", "mri"), start)
        await eventually(lambda: searches)

        reading = event("sar.reading", resource="mr1", w_per_kg=0.5, seconds=1)
        statuses = await client.send(first, reading, booking("X", "x-ray"))
        assert statuses == ["duplicate", "accepted", "rejected"]
        assert not searches[0].cancelled.is_set()

        await client.send(booking("C"))
        assert searches[0].cancelled.is_set()
        await eventually(lambda: len(searches) == 2)
    assert searches[1].cancelled.is_set()


@pytest.mark.parametrize("tier", ["tabu", "cpsat"])
async def test_a_real_search_yields_to_the_next_event(tmp_path, monkeypatch, tier):
    begun, run = [], SearchJob.run
    monkeypatch.setattr(SearchJob, "run", lambda self, stop: begun.append(stop) or run(self, stop))
    # With an hour to spend and one thread, the second search begins only if the first gives way.
    async with running(tmp_path, **{f"{tier}_ms": 3_600_000}) as client:
        await client.send(*(booking(f"C{n}", appointment=at(7 * n)) for n in range(40)))
        await eventually(lambda: begun)
        await client.send(booking("E", priority="emergency"))
        assert "E" in cases(await client.plan())
        await eventually(lambda: len(begun) == 2)
        assert begun[0].cancelled.is_set()


async def test_a_busy_search_pool_does_not_hold_up_repair(tmp_path, searches):
    async with running(tmp_path, ["north", "south"], tabu_ms=60_000) as client:
        await client.send(booking("A"), booking("B"))
        await eventually(lambda: searches)

        await client.send(booking("S", facility="south"), booking("T", facility="south"))
        assert cases(await client.plan("south")) == {"S", "T"}
        assert len(searches) == 1


async def test_time_overtakes_a_step_on_the_wall_clock(tmp_path):
    async with running(tmp_path, clock=Clock.WALL, tick_seconds=0.05) as client:
        await client.send(booking("A", time=from_now(0)))
        first = await client.plan()

        async def moved():
            return (await client.plan())["steps"][0]["start"] > first["steps"][0]["start"]

        assert await eventually(moved)


async def test_a_quiet_floor_writes_and_solves_nothing(tmp_path, monkeypatch):
    ticks, tick = [], Engine.tick
    monkeypatch.setattr(Engine, "tick", lambda self: ticks.append((tick(self), self.state.now)))
    async with running(tmp_path, clock=Clock.WALL, tick_seconds=0.02) as client:
        await client.send(booking("A", time=from_now(0), appointment=from_now(7200)))
        with closing(sqlite3.connect(tmp_path / "journal.sqlite3")) as db:
            written = db.execute("PRAGMA data_version").fetchone()
            solved = await client.metric("solver_duration_seconds_count", tier="repair")

            then = ticks[-1][1]
            await eventually(lambda: ticks[-1][1] > then)

            assert db.execute("PRAGMA data_version").fetchone() == written
            assert await client.metric("solver_duration_seconds_count", tier="repair") == solved


async def test_a_restart_serves_the_stored_plan_without_searching_again(tmp_path, searches):
    first = booking("A")
    async with running(tmp_path) as client:
        await client.send(first, booking("B"))
        before = await client.plan()

    async with running(tmp_path, tabu_ms=20, cpsat_ms=20) as client:
        assert await client.plan() == before
        assert await client.metric("solver_wins_total") == 0
        assert not searches
        assert await client.send(first, booking("C")) == ["duplicate", "accepted"]
        after = await client.plan()
    assert cases(after) == {"A", "B", "C"}
    assert after["version"] > before["version"]


async def test_an_event_is_judged_by_when_it_came_however_long_it_waited(tmp_path):
    an_hour_ago = time.time() - 3600
    backlog = [booking("then", time=from_now(-3600)), booking("ahead", time=from_now(-1800))]
    async with running(tmp_path, clock=Clock.WALL):
        pass  # The snapshot's now is later than both events.
    with closing(Journal(tmp_path, Retention())) as journal, journal.transaction():
        journal.add_events("north", [json.dumps(each) for each in backlog], an_hour_ago)

    async with running(tmp_path, clock=Clock.WALL) as client:
        assert cases(await client.plan()) == {"then"}
    assert [letter["reason"] for letter in dead_letters(tmp_path)] == ["future_time"]


async def test_while_the_kernels_load_it_is_alive_and_keeps_events(tmp_path, monkeypatch):
    gate, warm_up = threading.Event(), engine.warm_up
    monkeypatch.setattr(engine, "warm_up", lambda: gate.wait() and warm_up())
    monkeypatch.setattr(intake, "FOLD_WAIT_SECONDS", 0.01)
    async with running(tmp_path, ready=False) as client:
        assert await client.get("/healthz") == (200, {"status": "ok"})
        assert (await client.get("/readyz"))[0] == 503
        assert (await client.get("/v1/facilities/north/plan"))[0] == 503
        assert await client.send(booking("A")) == ["queued"]
        assert await client.metric("consumer_lag_records") == 1

        gate.set()
        await client.service.wait_ready()
        assert await client.get("/readyz") == (200, {"status": "ready"})
        assert cases(await client.plan()) == {"A"}
        assert await client.metric("consumer_lag_records") == 0


async def test_solvers_that_do_not_load_end_the_service_before_it_is_ready(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "warm_up", lambda: 1 / 0)
    with pytest.raises(ServiceError, match="the solvers did not load: ZeroDivisionError"):
        async with running(tmp_path):
            pass


async def test_a_solver_that_raises_is_counted_and_the_next_tier_runs(tmp_path, monkeypatch):
    async with running(tmp_path, tabu_ms=20, cpsat_ms=20) as client:
        monkeypatch.setattr(FloorSolver, "tabu", lambda *_: 1 / 0)
        await client.send(booking("A"), booking("B"))

        await eventually(lambda: client.metric("solver_duration_seconds_count", tier="cpsat"))
        assert await client.metric("solver_failures_total", tier="tabu") == 1
        assert cases(await client.plan()) == {"A", "B"}


async def test_a_repair_that_raises_loses_no_event(tmp_path, monkeypatch):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
        with monkeypatch.context() as broken:
            broken.setattr(FloorSolver, "repair", lambda *_: 1 / 0)
            assert await client.send(booking("B")) == ["accepted"]
        assert await client.metric("solver_failures_total", tier="repair") > 0

        await client.send(booking("C"))
        assert cases(await client.plan()) == {"A", "B", "C"}


async def test_a_search_that_raises_costs_only_its_improvement(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(SearchJob, "run", lambda *_: 1 / 0)
    async with running(tmp_path, tabu_ms=20) as client:
        await client.send(booking("A"), booking("B"))
        await eventually(lambda: "ZeroDivisionError" in caplog.text)

        assert await client.send(booking("C")) == ["accepted"]
        assert cases(await client.plan()) == {"A", "B", "C"}


async def test_an_event_that_breaks_the_engine_costs_no_other(tmp_path, monkeypatch):
    snapshot = Engine.snapshot
    monkeypatch.setattr(
        Engine, "snapshot", lambda self: 1 / 0 if "bug" in self.state.cases else snapshot(self)
    )
    async with running(tmp_path) as client:
        statuses = await client.send(*map(booking, ["A", "B", "bug", "C", "D"]))

        assert statuses == ["accepted", "accepted", "rejected", "accepted", "accepted"]
        assert cases(await client.plan()) == {"A", "B", "C", "D"}
    [letter] = dead_letters(tmp_path)
    assert (letter["reason"], json.loads(letter["payload"])["case"]) == ("internal_error", "bug")


async def test_an_event_that_breaks_the_fold_halfway_leaves_no_trace(tmp_path, monkeypatch):
    expire = held_events.expire  # It runs once the event has been applied.
    monkeypatch.setattr(
        held_events, "expire", lambda state: 1 / 0 if "bug" in state.cases else expire(state)
    )
    async with running(tmp_path) as client:
        statuses = await client.send(*map(booking, ["A", "bug", "B"]))

        assert statuses == ["accepted", "rejected", "accepted"]
        assert cases(await client.plan()) == {"A", "B"}
        assert await client.metric("rejections_total", reason="internal_error") == 1


def alter(folder, statement):
    with closing(sqlite3.connect(folder / "journal.sqlite3")) as db, db:
        db.execute(statement)


async def test_an_unreadable_snapshot_costs_no_other_facility_and_no_event(tmp_path):
    async with running(tmp_path) as client:
        await client.send(booking("A"))
    [(good,)] = stored(tmp_path, "SELECT hex(snapshot) FROM snapshots")
    alter(tmp_path, "UPDATE snapshots SET snapshot = x'00'")

    async with running(tmp_path, ["north", "south"]) as client:
        statuses = await client.send(booking("B"), booking("S", facility="south"))
        assert statuses == ["queued", "accepted"]
        assert list((await client.get("/readyz"))[1]["failed"]) == ["north"]
        assert await client.metric("facility_up", facility="north") == 0

    with pytest.raises(ServiceError, match="north: its stored state cannot be read"):
        async with running(tmp_path, ready=False) as client:
            await client.service.run_until_failure()

    alter(tmp_path, f"UPDATE snapshots SET snapshot = x'{good}' WHERE facility = 'north'")
    async with running(tmp_path) as client:
        assert cases(await client.plan()) == {"A", "B"}


def refuse_writes(folder, table):
    alter(
        folder,
        f"CREATE TRIGGER refuse BEFORE INSERT ON {table} BEGIN SELECT RAISE(ABORT, 'no room'); END",
    )


async def test_an_event_that_cannot_be_stored_is_not_acknowledged(tmp_path):
    async with running(tmp_path) as client:
        refuse_writes(tmp_path, "events")
        first = booking("A")
        status, answer = await client.post(first)
        assert (status, answer["error"]) == (503, "not_stored")

        alter(tmp_path, "DROP TRIGGER refuse")
        assert await client.send(first) == ["accepted"]


async def test_a_plan_that_cannot_be_committed_is_never_shown(tmp_path):
    with pytest.raises(ServiceError, match="no room"):
        async with running(tmp_path) as client:
            await client.send(booking("A"))
            refuse_writes(tmp_path, "plans")
            async with asyncio.timeout(10):
                assert await client.send(booking("B", time=at(1))) == ["queued"]
            assert cases(await client.plan()) == {"A"}
            await client.service.run_until_failure()

    alter(tmp_path, "DROP TRIGGER refuse")
    async with running(tmp_path) as client:
        assert cases(await client.plan()) == {"A", "B"}


async def test_two_facilities_may_not_share_an_id(tmp_path):
    with pytest.raises(ServiceError, match="two facilities have the id 'north'"):
        async with running(tmp_path, ["north", "north"]):
            pass
