"""Faults of a service on its journal."""

import asyncio
import json
import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

from harness.faults.disk import filled
from harness.faults.testbed import FACILITIES, FaultTestbed
from harness.rig.audit import AuditedEvent, AuditedPlan, AuditTrail
from harness.rig.day_audit import stored_entries
from harness.rig.days import department
from harness.rig.workers import SLOTWISE, BrokenGuarantee, WorkerProcess, until, worker_pool
from streams.embedded.archive import open_journal_archive
from streams.embedded.journal import FILE_NAME


class EmbeddedTestbed(FaultTestbed):
    """One worker on an embedded journal, on a disk that can be filled."""

    disk: Path

    @property
    def worker(self) -> WorkerProcess:
        return self.workers.running[0]

    def source(self, worker: WorkerProcess) -> str:
        return "the service"

    async def gather(self) -> None:
        """Not while no worker is up, since a reader would recover the journal for it."""
        if any(worker.url for worker in self.workers.running):
            self._gather_plans()

    async def collect(self) -> None:
        self._gather_plans()
        for name, end, snapshot in self._rows("SELECT facility, position, snapshot FROM snapshots"):
            query = "SELECT position, json FROM events WHERE facility = ? AND position <= ?"
            self.trails[name].snapshot = snapshot
            self.trails[name].events = [
                AuditedEvent(at, f"journal:{name}:{at}", text.encode())
                for at, text in self._rows(f"{query} ORDER BY position", name, end)
            ]
        for letter in (json.loads(text) for (text,) in self._rows("SELECT json FROM dead_letters")):
            owner = self.trails[json.loads(letter["payload"])["facility"]]
            owner.dead_letters.append((letter["origin"], letter["reason"]))
        with open_journal_archive(self.disk / "data") as archive:
            for name, trail in self.trails.items():
                trail.day_entries = stored_entries(archive, name)

    def _gather_plans(self) -> None:
        query = "SELECT version, position, json FROM plans WHERE facility = ? AND version > ?"
        for name, trail in self.trails.items():
            known = trail.plans[-1].version if trail.plans else 0
            for version, position, text in self._rows(f"{query} ORDER BY version", name, known):
                trail.plans.append(AuditedPlan(version, position, text.encode()))

    def _rows(self, query: str, *values: object) -> list[Any]:
        journal = (self.disk / "data" / FILE_NAME).as_uri()
        with closing(sqlite3.connect(f"{journal}?mode=ro", uri=True)) as db:
            return db.execute(query, values).fetchall()


@asynccontextmanager
async def embedded_testbed(
    folder: Path,
    disk: Path,
    seed: int,
    options: Sequence[object],
    program: Sequence[str] = SLOTWISE,
) -> AsyncIterator[EmbeddedTestbed]:
    trails = [AuditTrail(department(name)) for name in FACILITIES]
    facilities, options = [each.facility for each in trails], [*options, "--data", disk / "data"]
    async with worker_pool(facilities, folder, options, program) as workers:
        testbed = EmbeddedTestbed(workers, trails, seed)
        testbed.disk = disk
        await workers.start().ready()
        yield testbed


async def kill(testbed: EmbeddedTestbed) -> None:
    testbed.worker.kill()
    await testbed.workers.start().ready()


async def kill_while_recovering(testbed: EmbeddedTestbed) -> None:
    testbed.worker.kill()
    starting = testbed.workers.start()
    await until(lambda: starting.url, f"{starting.name} listens")
    await asyncio.sleep(testbed.rng.uniform(0, 1.5))
    await kill(testbed)


async def sigterm(testbed: EmbeddedTestbed) -> None:
    await testbed.worker.stop()
    await testbed.workers.start().ready()


async def second_process(testbed: EmbeddedTestbed) -> None:
    second = testbed.workers.start()
    if not await second.ended() or "is in use by another Slotwise process" not in second.log:
        raise BrokenGuarantee(f"a second process on the folder did not refuse: {second.log}")


async def full_disk(testbed: EmbeddedTestbed) -> None:
    with filled(testbed.disk):
        await testbed.worker.answers_readyz(503)
        await asyncio.sleep(testbed.rng.uniform(0, 1.5))
    await testbed.worker.ready()


async def kill_on_a_full_disk(testbed: EmbeddedTestbed) -> None:
    with filled(testbed.disk):
        await testbed.worker.answers_readyz(503)
        testbed.worker.kill()
    await testbed.workers.start().ready()


async def sigterm_on_a_full_disk(testbed: EmbeddedTestbed) -> None:
    with filled(testbed.disk):
        await testbed.worker.answers_readyz(503)
        await testbed.worker.stop()
    await testbed.workers.start().ready()
