"""How facility loops and searches share one event loop under load."""

import time
from contextlib import ExitStack, contextmanager

import pytest

from agent.core.planning.engine import SearchJob
from agent.service import search_pool
from agent.service.pacing import MAX_REST_SECONDS, Pacer
from agent.settings import Settings
from tests.support.service import eventually


@contextmanager
def at_work(pacer, loops):
    with ExitStack() as stack:
        for _ in range(loops):
            stack.enter_context(pacer.busy())
        yield


def test_events_gather_for_longer_the_more_loops_are_busy_up_to_a_limit():
    pacer, intervals = Pacer(), []
    for loops in (1, 10, 1000, 1):
        with at_work(pacer, loops):
            intervals.append(pacer.interval(worked=0.005))
    assert intervals == pytest.approx([0.016, 0.16, MAX_REST_SECONDS, 0.016])


class Watched(Pacer):
    looks = 0

    @property
    def crowded(self):
        self.looks += 1
        return super().crowded


@pytest.fixture
async def pool(monkeypatch):
    pacer = Watched()
    monkeypatch.setattr(SearchJob, "run", lambda _, stop: (pacer.crowded, stop.deadline))
    pool = search_pool.SearchPool(Settings(tabu_ms=1000), pacer)
    yield pool, pacer
    await pool.close()


async def test_a_search_waits_for_a_crowd_to_pass_and_keeps_its_budget(pool, monkeypatch):
    monkeypatch.setattr(search_pool, "MAX_WAIT_SECONDS", 60)
    pool, pacer = pool
    with at_work(pacer, 4):
        running = pool.start(SearchJob("tabu", 0, None))
        await eventually(lambda: pacer.looks > 2)
        passed = time.monotonic()
    crowded, deadline = await running.result
    assert not crowded
    assert deadline >= passed + 1


async def test_a_crowd_that_stays_does_not_stop_searches(pool, monkeypatch):
    monkeypatch.setattr(search_pool, "MAX_WAIT_SECONDS", 0.05)
    pool, pacer = pool
    with at_work(pacer, 4):
        crowded, _ = await pool.start(SearchJob("tabu", 0, None)).result
    assert crowded
