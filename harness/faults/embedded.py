"""Faults of a service on its journal."""

import asyncio
import json
import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

from harness.faults.disk import filled
from harness.faults.testbed import FACILITIES, Scene
from harness.rig.audit import Evidence, StoredEvent, StoredPlan
from harness.rig.days import department
from harness.rig.workers import SLOTWISE, Broken, Worker, until, workers_of
from streams.embedded.journal import FILE_NAME


class EmbeddedScene(Scene):
    disk: Path

    @property
    def worker(self) -> Worker:
        return self.workers.running[0]

    def source(self, worker: Worker) -> str:
        return "the service"

    async def gather(self) -> None:
        """Not while no worker is up, since a reader would recover the journal for it."""
        if any(worker.url for worker in self.workers.running):
            self._gather_plans()

    async def collect(self) -> None:
        self._gather_plans()
        for name, end, snapshot in self._rows("SELECT facility, position, snapshot FROM snapshots"):
            query = "SELECT position, json FROM events WHERE facility = ? AND position <= ?"
            self.evidence[name].snapshot = snapshot
            self.evidence[name].events = [
                StoredEvent(at, f"journal:{name}:{at}", text.encode())
                for at, text in self._rows(f"{query} ORDER BY position", name, end)
            ]
        for letter in (json.loads(text) for (text,) in self._rows("SELECT json FROM dead_letters")):
            owner = self.evidence[json.loads(letter["payload"])["facility"]]
            owner.dead_letters.append((letter["origin"], letter["reason"]))

    def _gather_plans(self) -> None:
        query = "SELECT version, position, json FROM plans WHERE facility = ? AND version > ?"
        for name, evidence in self.evidence.items():
            known = evidence.plans[-1].version if evidence.plans else 0
            for version, position, text in self._rows(f"{query} ORDER BY version", name, known):
                evidence.plans.append(StoredPlan(version, position, text.encode()))

    def _rows(self, query: str, *values: object) -> list[Any]:
        journal = (self.disk / "data" / FILE_NAME).as_uri()
        with closing(sqlite3.connect(f"{journal}?mode=ro", uri=True)) as db:
            return db.execute(query, values).fetchall()


@asynccontextmanager
async def embedded_scene(
    folder: Path,
    disk: Path,
    seed: int,
    options: Sequence[object],
    program: Sequence[str] = SLOTWISE,
) -> AsyncIterator[EmbeddedScene]:
    evidence = [Evidence(department(name)) for name in FACILITIES]
    facilities, options = [each.facility for each in evidence], [*options, "--data", disk / "data"]
    async with workers_of(facilities, folder, options, program) as workers:
        scene = EmbeddedScene(workers, evidence, seed)
        scene.disk = disk
        await workers.start().ready()
        yield scene


async def kill(scene: EmbeddedScene) -> None:
    scene.worker.kill()
    await scene.workers.start().ready()


async def kill_while_recovering(scene: EmbeddedScene) -> None:
    scene.worker.kill()
    starting = scene.workers.start()
    await until(lambda: starting.url, f"{starting.name} listens")
    await asyncio.sleep(scene.rng.uniform(0, 1.5))
    await kill(scene)


async def sigterm(scene: EmbeddedScene) -> None:
    await scene.worker.stop()
    await scene.workers.start().ready()


async def second_process(scene: EmbeddedScene) -> None:
    second = scene.workers.start()
    if not await second.ended() or "is in use by another Slotwise process" not in second.log:
        raise Broken(f"a second process on the folder did not refuse: {second.log}")


async def full_disk(scene: EmbeddedScene) -> None:
    with filled(scene.disk):
        await scene.worker.answers_readyz(503)
        await asyncio.sleep(scene.rng.uniform(0, 1.5))
    await scene.worker.ready()


async def kill_on_a_full_disk(scene: EmbeddedScene) -> None:
    with filled(scene.disk):
        await scene.worker.answers_readyz(503)
        scene.worker.kill()
    await scene.workers.start().ready()


async def sigterm_on_a_full_disk(scene: EmbeddedScene) -> None:
    with filled(scene.disk):
        await scene.worker.answers_readyz(503)
        await scene.worker.stop()
    await scene.workers.start().ready()
