"""Makes a sample of what this release stores: python -m tests.stored.make tests/stored/N

The folder needs its facilities/ first: copy the last sample's, and use the new keys in them.
It starts a throwaway Kafka.
"""

import asyncio
import gzip
import json
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from agent.core.state.snapshot import load
from deploy.kafka.throwaway import running_broker
from schemas.parsing import event_json, to_event
from streams.embedded.journal import FILE_NAME, Journal, Retention
from streams.kafka.topics import home_partition
from tests.stored.contents import plain
from tests.stored.day import FEEDS, FORESEEN, PENDING
from tests.stored.sample import Sample
from tests.support.broker import PARTITIONS, Sandbox
from tests.support.futures import foreseeing
from tests.support.service import dead_letters, eventually, stored


async def play(sample, folder, kafka=None):
    """Gives each facility's last state, as the service had it in memory."""
    async with sample.served(folder, kafka) as client:
        for name, facility in sample.facilities.items():
            for burst in FEEDS[name](
                facility.model_dump(mode="json", exclude_defaults=True)
            ).bursts:
                before = await taken_in(client)
                # Not over HTTP, which would drop each event's `sent_by`.
                results = await client.service.intake.submit(burst, "POST /v1/events")
                queued = sum(result.status != "rejected" for result in results)
                await taken_in(client, before + queued)
        return {name: plain(state) for name, state in client.service.host.states().items()}


async def taken_in(client, least=0):
    async def count():
        committed = await client.metric("event_to_plan_seconds_count")
        return committed >= least and [committed]

    return (await eventually(count))[0]


def make_journal(sample, folder):
    states = asyncio.run(play(sample, folder))
    with closing(Journal(folder, Retention())) as journal, journal.transaction():
        for each in map(to_event, PENDING):
            journal.add_events(each.facility, [event_json(each)], time.time())
    sample.journal.unlink(missing_ok=True)
    with (
        closing(sqlite3.connect(folder / FILE_NAME)) as db,
        closing(sqlite3.connect(sample.journal)) as copy,
    ):
        db.execute("VACUUM")
        db.backup(copy)
    for name, snapshot in stored(folder, "SELECT facility, snapshot FROM snapshots"):
        assert plain(load(snapshot)) == states[name], f"the snapshot of {name} is not whole"
        sample.snapshot(name).write_bytes(snapshot)
    plans = [json.loads(text) for (text,) in stored(folder, "SELECT json FROM plans")]
    return _expected(states, plans, dead_letters(folder), sample.days(folder))


def make_topics(sample, folder):
    with running_broker() as broker:
        kafka = Sandbox(broker.address, "slotwise")
        states = asyncio.run(play(sample, folder, kafka))
        kafka.produce(
            (
                home_partition(each.facility, PARTITIONS),
                each.facility.encode(),
                event_json(each).encode(),
            )
            for each in map(to_event, PENDING)
        )
        sample.keep_topics(kafka)
        latest = {plan["facility"]: plan for plan in kafka.plans()}
        return _expected(states, latest.values(), kafka.dead_letters(), sample.days(folder, kafka))


def _expected(states, plans, letters, days):
    causes = [[plan["facility"], plan["version"], plan["causes"]] for plan in plans]
    return {"states": states, "causes": causes, "dead_letters": letters, "days": days}


def make(sample):
    with TemporaryDirectory() as folder, foreseeing(**FORESEEN):
        expected = {
            "facilities": {name: plain(each) for name, each in sample.facilities.items()},
            "journal": make_journal(sample, Path(folder)),
            "kafka": make_topics(sample, Path(folder)),
        }
    sample.expectations.write_bytes(gzip.compress(json.dumps(expected, indent=1).encode(), mtime=0))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    make(Sample(Path(sys.argv[1])))
