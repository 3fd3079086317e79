"""A host whose whole state is the list of event ids that it has taken in.

It ignores no repeat, so a record that is lost or delivered twice shows in that list.
"""

import asyncio
import json
import time
from collections import Counter, defaultdict

from streams.kafka.topics import home_partition
from streams.kafka.transport import KafkaTransport
from streams.transport import Commit, OwnershipLost, PublishedPlan
from tests.support.broker import PARTITIONS


def home(facility):
    return home_partition(facility, PARTITIONS)


def tick(facility, name, **extra):
    event = {"id": name, "type": "clock.tick", "facility": facility, "time": "2026-03-02T09:00:00Z"}
    return json.dumps(event | extra).encode()


def ticks(facility, names):
    """Rightly keyed records, for `Sandbox.produce`."""
    return [(home(facility), facility.encode(), tick(facility, name)) for name in names]


class RecordingWorker:
    def __init__(self, kafka, facilities, holding=(), transport=None):
        self.facilities = facilities
        self.holding = set(holding)  # These commit only when the test says so.
        self.states, self.stores, self.positions = {}, {}, {}
        self.delivered = defaultdict(list)
        self.assignments, self.rejections = Counter(), Counter()
        self.plans = {}
        self.accepting = asyncio.Event()
        self.accepting.set()
        self.transport = transport or KafkaTransport(
            kafka.address, prefix=kafka.prefix, partitions=PARTITIONS
        )
        self.task = asyncio.create_task(self.transport.run(self))

    async def assign(self, facility, snapshot, store):
        assert facility not in self.stores, "assigned twice with no revoke"
        self.states[facility] = json.loads(snapshot) if snapshot else {"version": 0, "ids": []}
        self.stores[facility], self.positions[facility] = store, None
        self.assignments[facility] += 1

    async def deliver(self, facility, records):
        await self.accepting.wait()
        self.delivered[facility] += records
        self.states[facility]["ids"] += [json.loads(record.payload)["id"] for record in records]
        self.positions[facility] = records[-1].position
        if facility not in self.holding:
            await self.commit(facility)

    async def commit(self, facility, dead_letters=()):
        """Whether it is durable."""
        state = self.states[facility]
        state["version"] += 1
        content = json.dumps(state | {"facility": facility}).encode()
        plan = PublishedPlan(facility, state["version"], content)
        try:
            await self.stores[facility].commit(
                Commit(content, self.positions[facility], plan, dead_letters)
            )
        except OwnershipLost:
            return False
        return True

    async def revoke(self, facility):
        del self.stores[facility]

    def announce(self, plan):
        self.plans[plan.facility] = json.loads(plan.json)

    def count_rejection(self, reason):
        self.rejections[reason] += 1

    def published(self, facility):
        return self.plans.get(facility, {}).get("ids", [])

    async def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            if self.task.done():
                self.task.result()
            assert time.monotonic() < deadline, "the condition never came true"
            await asyncio.sleep(0.02)

    async def ready(self):
        await self.until(lambda: self.transport.ready)
        return self

    async def caught_up(self):
        await self.until(lambda: set(self.transport.lag().values()) == {0})

    async def stop(self):
        self.task.cancel()
        await asyncio.gather(self.task, return_exceptions=True)
