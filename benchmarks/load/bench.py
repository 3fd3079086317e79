"""Facilities on a broker, with a producer that times each event until a plan names it."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from harness.rig.audit import Evidence, audit
from harness.rig.days import Event, department, last_word
from harness.rig.external_client import Outside
from harness.rig.workers import Broken, Workers, until, workers_of
from streams.kafka.topics import DEFAULT_PARTITIONS

CASES = 100
READINGS = 0.9
_ALWAYS_CHANGE_THE_PLAN = ("case.booked", "step.started", "step.completed")
_BEAT_SECONDS = 0.01


class Timing(NamedTuple):
    facility: str
    sent: float
    seconds: float


class _Causes(BaseModel):
    causes: list[str]


@dataclass
class Bench:
    outside: Outside
    workers: Workers
    evidence: dict[str, Evidence]
    timings: list[Timing] = field(default_factory=list)
    _waiting: dict[tuple[str, str], float] = field(default_factory=dict)
    _latest: dict[str, Event] = field(default_factory=dict)

    async def send(self, events: Sequence[Event], due: float | None = None) -> None:
        """They are timed from when they were `due`, so that a late producer hides nothing."""
        for event in events:
            self._latest[event["facility"]] = event
            if event["type"] in _ALWAYS_CHANGE_THE_PLAN:
                self._waiting[event["facility"], event["id"]] = due or time.monotonic()
        if not await self.outside.produce([self.outside.message(event) for event in events]):
            raise Broken("the broker did not acknowledge a write")
        for event in events:
            self.evidence[event["facility"]].acknowledged.add(event["id"])

    async def send_steadily(self, events: Sequence[Event], rate: float) -> None:
        """By the clock, without waiting for any answer."""
        began, each_beat = time.monotonic(), max(1, round(rate * _BEAT_SECONDS))
        async with asyncio.TaskGroup() as sends:
            for first in range(0, len(events), each_beat):
                due = began + first / rate
                await asyncio.sleep(due - time.monotonic())
                sends.create_task(self.send(events[first : first + each_beat], due))

    async def drain(self) -> list[Timing]:
        """Waits for the plans of all that was sent, and hands over their timings."""
        await until(lambda: not self._waiting, "every event is in a plan")
        timings, self.timings = self.timings, []
        return timings

    async def finish(self) -> str:
        """Stop the workers and audit the run."""
        await self.send([last_word(event) for event in self._latest.values()])
        await self.drain()
        for worker in self.workers.running:
            await worker.stop()
        await self.outside.collect()
        evidence = list(self.evidence.values())
        if problems := self.workers.complaints() + await asyncio.to_thread(audit, evidence):
            raise Broken("\n".join(problems[:20]))
        events = sum(len(each.acknowledged) for each in evidence)
        plans = sum(len(each.plans) for each in evidence)
        return f"audited: {events:,} events took effect once, and {plans:,} plans were legal"

    def saw(self, facility: str, plan: bytes, at: float) -> None:
        for cause in _Causes.model_validate_json(plan).causes:
            if (sent := self._waiting.pop((facility, cause), None)) is not None:
                self.timings.append(Timing(facility, sent, at - sent))


@asynccontextmanager
async def bench(address: str, folder: Path, facilities: int) -> AsyncIterator[Bench]:
    """With one worker ready, on its default settings. The folder's name is the topics' prefix."""
    folder.mkdir()  # noqa: ASYNC240
    names = [f"site-{number}" for number in range(facilities)]
    evidence = {name: Evidence(department(name)) for name in names}
    outside = Outside(address, folder.name, DEFAULT_PARTITIONS, list(evidence.values()))
    departments = [each.facility for each in evidence.values()]
    async with (
        outside.following_plans(),
        workers_of(departments, folder, outside.options) as workers,
    ):
        made = Bench(outside, workers, evidence)
        outside.on_plan = made.saw
        await workers.start().ready()
        yield made
