"""What one release stored. A sample is never changed once it is released.

| In its folder | Holds |
|---|---|
| facilities/ | the facility files |
| journal.sqlite3 | the journal after the morning of day.py |
| ID.snapshot | each facility's snapshot, from that journal |
| kafka.jsonl | the topics after the same morning, compacted |
| expected.json.gz | what that release read from each of them |
"""

import gzip
import json
import shutil
from base64 import b64decode, b64encode
from contextlib import asynccontextmanager, closing
from datetime import date
from functools import cached_property
from pathlib import Path

from kafka import KafkaProducer

from agent.bootstrap import serve
from agent.core.days.reading import ALL_KINDS, read_days
from streams.embedded.archive import open_journal_archive
from streams.embedded.journal import FILE_NAME
from streams.files.facility import load_facility
from streams.kafka.archive import open_kafka_archive
from tests.stored.contents import plain
from tests.support.broker import PARTITIONS
from tests.support.service import connected, settings


class Sample:
    def __init__(self, folder):
        self.folder = folder
        self.journal = folder / FILE_NAME
        self.topics = folder / "kafka.jsonl"
        self.expectations = folder / "expected.json.gz"

    def __str__(self):
        return self.folder.name

    @cached_property
    def facilities(self):
        files = sorted((self.folder / "facilities").iterdir())
        return {facility.id: facility for facility in map(load_facility, files)}

    @cached_property
    def expected(self):
        return json.loads(gzip.decompress(self.expectations.read_bytes()))

    def snapshot(self, facility):
        return self.folder / f"{facility}.snapshot"

    def restore(self, folder, kafka=None):
        if kafka is None:
            shutil.copy(self.journal, folder)
            return
        kafka.create_topics()
        if "days" in self.expected["kafka"]:
            kafka.create_days_topic()
        with closing(KafkaProducer(bootstrap_servers=kafka.address)) as producer:
            sent = [
                producer.send(
                    f"{kafka.prefix}.{record['topic']}",
                    b64decode(record["value"]),
                    record["key"] and record["key"].encode(),
                    [(name, text.encode()) for name, text in record["headers"]],
                    record["partition"],
                )
                for record in map(json.loads, self.topics.read_text().splitlines())
            ]
            for each in sent:
                each.get(30)

    def keep_topics(self, kafka):
        lines = []
        for topic in ("events", "snapshots", "plans", "dead-letters", "days"):
            records = kafka.read(f"{kafka.prefix}.{topic}")
            if topic in ("snapshots", "plans", "days"):
                records = {(each.partition, each.key): each for each in records}.values()
            lines += [_line(topic, each) for each in records if each.value]
        self.topics.write_text("".join(lines))

    def days(self, folder, kafka=None):
        """The record in the journal of `folder`, or on Kafka."""
        opened = (
            open_kafka_archive(kafka.cluster, kafka.topics)
            if kafka
            else open_journal_archive(folder)
        )
        dates = date(2026, 1, 1), date(2026, 12, 31)
        with opened as archive:
            return {
                name: plain(
                    list(read_days(name, *dates, archive.day_entries(name, *dates, ALL_KINDS)))
                )
                for name in self.facilities
            }

    @asynccontextmanager
    async def served(self, folder, kafka=None):
        options = {}
        if kafka:
            options = {"kafka": kafka.address, "topic_prefix": kafka.prefix}
        chosen = settings(folder, partitions=PARTITIONS, **options)
        async with serve(list(self.facilities.values()), chosen) as service:
            await service.wait_ready()
            async with connected(service.url, service) as client:
                yield client


def _line(topic, record):
    fields = {
        "topic": topic,
        "partition": record.partition,
        "key": record.key and record.key.decode(),
        "headers": [(name, value.decode()) for name, value in record.headers],
        "value": b64encode(record.value).decode(),
    }
    return json.dumps(fields) + "\n"


def samples():
    return [Sample(folder) for folder in sorted(Path(__file__).parent.glob("[0-9]*"))]
