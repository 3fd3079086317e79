"""Facilities on a broker, with a producer that times each event until a plan names it."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from harness.rig.audit import AuditTrail, audit
from harness.rig.days import EventJson, department, sentinel_event
from harness.rig.external_client import ExternalClient
from harness.rig.workers import BrokenGuarantee, WorkerPool, until, worker_pool
from streams.kafka.topics import DEFAULT_PARTITIONS

CASES = 100
READINGS = 0.9
_ALWAYS_CHANGE_THE_PLAN = ("case.booked", "step.started", "step.completed")
_TICK_SECONDS = 0.01


class EventTiming(NamedTuple):
    """When an event was sent, and how many seconds passed until a plan named it as a cause."""

    facility: str
    sent: float
    seconds: float


class _Causes(BaseModel):
    causes: list[str]


@dataclass
class LoadBench:
    """Sends events to workers on Kafka, times them, and audits the run."""

    client: ExternalClient
    workers: WorkerPool
    trails: dict[str, AuditTrail]
    timings: list[EventTiming] = field(default_factory=list)
    _waiting: dict[tuple[str, str], float] = field(default_factory=dict)
    _latest: dict[str, EventJson] = field(default_factory=dict)

    async def send(self, events: Sequence[EventJson], due: float | None = None) -> None:
        """They are timed from when they were `due`, so that a late producer hides nothing."""
        for event in events:
            self._latest[event["facility"]] = event
            if event["type"] in _ALWAYS_CHANGE_THE_PLAN:
                self._waiting[event["facility"], event["id"]] = due or time.monotonic()
        if not await self.client.produce([self.client.message(event) for event in events]):
            raise BrokenGuarantee("the broker did not acknowledge a write")
        for event in events:
            self.trails[event["facility"]].acknowledged.add(event["id"])

    async def send_steadily(self, events: Sequence[EventJson], rate: float) -> None:
        """By the clock, without waiting for any answer."""
        began, per_tick = time.monotonic(), max(1, round(rate * _TICK_SECONDS))
        async with asyncio.TaskGroup() as sends:
            for first in range(0, len(events), per_tick):
                due = began + first / rate
                await asyncio.sleep(due - time.monotonic())
                sends.create_task(self.send(events[first : first + per_tick], due))

    async def drain(self) -> list[EventTiming]:
        """Waits for the plans of all that was sent, and hands over their timings."""
        await until(lambda: not self._waiting, "every event is in a plan")
        timings, self.timings = self.timings, []
        return timings

    async def finish(self) -> str:
        """Stop the workers and audit the run."""
        await self.send([sentinel_event(event) for event in self._latest.values()])
        await self.drain()
        for worker in self.workers.running:
            await worker.stop()
        await self.client.collect()
        trails = list(self.trails.values())
        if problems := self.workers.failures() + await asyncio.to_thread(audit, trails):
            raise BrokenGuarantee("\n".join(problems[:20]))
        events = sum(len(each.acknowledged) for each in trails)
        plans = sum(len(each.plans) for each in trails)
        return f"audited: {events:,} events took effect once, and {plans:,} plans were legal"

    def on_plan_read(self, facility: str, plan: bytes, at: float) -> None:
        for cause in _Causes.model_validate_json(plan).causes:
            if (sent := self._waiting.pop((facility, cause), None)) is not None:
                self.timings.append(EventTiming(facility, sent, at - sent))


@asynccontextmanager
async def bench(address: str, folder: Path, facilities: int) -> AsyncIterator[LoadBench]:
    """With one worker ready, on its default settings. The folder's name is the topics' prefix."""
    folder.mkdir()  # noqa: ASYNC240
    names = [f"site-{number}" for number in range(facilities)]
    trails = {name: AuditTrail(department(name)) for name in names}
    client = ExternalClient(address, folder.name, DEFAULT_PARTITIONS, list(trails.values()))
    departments = [each.facility for each in trails.values()]
    async with (
        client.following_plans(),
        worker_pool(departments, folder, client.options) as workers,
    ):
        made = LoadBench(client, workers, trails)
        client.on_plan = made.on_plan_read
        await workers.start().ready()
        yield made
