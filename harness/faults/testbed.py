"""Workers, the senders of a known stream, and readers of the plans, all going on at once."""

import asyncio
import json
import random
from collections.abc import Awaitable, Callable, Iterator, Sequence
from itertools import islice

from harness.rig.audit import AuditTrail
from harness.rig.days import EventJson, SyntheticDays, sentinel_event
from harness.rig.workers import BrokenGuarantee, WorkerPool, WorkerProcess, until

FACILITIES = ("north", "south", "east", "clinic")
_CASES, _READINGS = 20, 0.4
_SEND_SECONDS, _READ_SECONDS = 0.25, 0.3
_BAD, _REPEATED = 0.03, 0.03


class FaultTestbed:
    """Sends seeded events to running workers and reads their plans, while faults are injected."""

    def __init__(self, workers: WorkerPool, trails: Sequence[AuditTrail], seed: int) -> None:
        self.workers = workers
        self.trails = {each.facility.id: each for each in trails}
        self.rng = random.Random(seed)
        self._seed = seed
        self._acknowledged: dict[str, EventJson] = {}
        self._planned = dict.fromkeys(self.trails, "")
        """The time of each facility's newest plan."""
        self._ending = False

    async def offer(self, events: Sequence[EventJson], rng: random.Random) -> bool:
        """Try once to have them acknowledged."""
        ask = [each for each in self.workers.running if each.url and not each.frozen]
        status, answer = await rng.choice(ask).ask("/v1/events", events) if ask else (0, b"")
        if status not in (0, 202, 422, 503):
            raise BrokenGuarantee(f"events were answered with {status}: {answer!r}")
        return status in (202, 422)

    def source(self, worker: WorkerProcess) -> str:
        """Names a source of plans. The versions that one source serves must never decrease."""
        return worker.name

    async def gather(self) -> None:
        """Copies what the service will not retain until the end of the run."""

    async def collect(self) -> None:
        """Complete the audit trails, once the workers have stopped."""
        raise NotImplementedError

    async def wait_for_new_plans(self) -> None:
        """Until each facility has a plan that is later than all that is acknowledged by now."""
        marks = {name: self._acknowledged.get(name, {}).get("time", "") for name in self.trails}

        def all_later() -> bool:
            if failures := self.workers.failures():
                raise BrokenGuarantee(failures[0])
            return all(self._planned[name] > mark for name, mark in marks.items())

        await until(all_later, "every facility is planned again")

    async def play(self, faults: Callable[[], Awaitable[None]]) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                reading = tasks.create_task(self._read())
                senders = [tasks.create_task(self._send(name)) for name in self.trails]
                await self.wait_for_new_plans()
                await faults()
                self._ending = True
                await until(lambda: all(each.done() for each in senders), "all is acknowledged")
                await until(self._sentinels_are_planned, "the last events are planned")
                reading.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
        for worker in self.workers.running:
            await worker.stop()
        await self.collect()

    async def _send(self, facility: str) -> None:
        rng = random.Random(f"{facility} {self._seed} sender")
        stream = _with_bad_events(
            SyntheticDays(facility, self._seed, cases=_CASES, readings=_READINGS), rng
        )
        routes = random.Random(rng.random())  # Apart, since the number of tries is not seeded.
        while True:
            events = list(islice(stream, rng.randint(1, 4)))
            if last := self._ending:
                events = [sentinel_event(events[-1])]
            while not await self.offer(events, routes):  # noqa: ASYNC110
                await asyncio.sleep(_SEND_SECONDS)
            self.trails[facility].acknowledged.update(event["id"] for event in events)
            self._acknowledged[facility] = events[-1]
            if last:
                return
            await asyncio.sleep(_SEND_SECONDS)

    async def _read(self) -> None:
        while True:
            for worker in self.workers.running:
                for facility, trail in self.trails.items() if not worker.frozen else ():
                    status, plan = await worker.ask(f"/v1/facilities/{facility}/plan")
                    if status == 200 and [plan] != trail.served[self.source(worker)][-1:]:
                        trail.served[self.source(worker)].append(plan)
                        time = json.loads(plan)["time"].replace("Z", "+00:00")
                        self._planned[facility] = max(self._planned[facility], time)
            await self.gather()
            await asyncio.sleep(_READ_SECONDS)

    def _sentinels_are_planned(self) -> bool:
        return all(
            any(b'"case":"last"' in plans[-1] for plans in each.served.values() if plans)
            for each in self.trails.values()
        )


def _with_bad_events(days: SyntheticDays, rng: random.Random) -> Iterator[EventJson]:
    """A bad event is not remembered, so if it is taken in twice it leaves two dead letters."""
    for event in days:
        yield event
        if rng.random() < _REPEATED:
            yield event
        if rng.random() < _BAD:
            header = {"id": f"bad-{event['id']}", "facility": event["facility"]}
            yield header | {"type": "resource.down", "time": event["time"], "resource": "ct9"}
