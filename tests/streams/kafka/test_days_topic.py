"""Whatever is wrong with the days topic, the plans go on."""

import random
from datetime import date

import pytest
from aiokafka.codec import zstd_encode

from schemas.days import DayEntry
from streams.archive import NoDayRecord
from streams.kafka.archive import open_kafka_archive
from streams.kafka.day_pages import PageKey, decode_page
from streams.kafka.days_topic import DaysTopic
from streams.kafka.errors import KafkaFailure
from streams.transport import Commit, OwnershipLost
from tests.streams.kafka.recording import home
from tests.support.broker import PARTITIONS
from tests.support.service import eventually

MONDAY, TUESDAY = date(2026, 3, 2), date(2026, 3, 3)


def noise(name, size, day=MONDAY):
    """It takes about `size` bytes once it is compressed."""
    return DayEntry(day, "case", name, b'"%b"' % random.Random(0).randbytes(size).hex().encode())


async def commit(worker, *entries):
    await worker.stores["north"].commit(Commit(b"", None, None, (), entries))


def names(opened, day=MONDAY):
    with opened as archive:
        return [entry.name for entry in archive.day_entries("north", day, day, ["case"])]


def create(kafka, partitions):
    with kafka.admin() as admin:
        shape = {"num_partitions": partitions}
        admin.create_topics({kafka.topics.days: shape}, wait_for_metadata=True)


async def test_only_a_worker_needs_the_topic_and_it_needs_enough_partitions(kafka):
    kafka.create_topics()
    with pytest.raises(NoDayRecord, match=r"topic \S+\.days.*create it with 6 partitions"):
        names(open_kafka_archive(kafka.cluster, kafka.topics))
    create(kafka, PARTITIONS)
    topic = DaysTopic(kafka.cluster, kafka.topics, PARTITIONS, None)
    await topic.check()
    assert "needs 6 partitions" in topic.why_off


async def test_what_cannot_be_written_is_left_out_and_the_rest_is_stored(kafka, start, monkeypatch):
    monkeypatch.setattr("streams.kafka.day_writer.MAX_STATE_BYTES", 10_000)
    create(kafka, 2 * PARTITIONS)
    kafka.produce([(home("north"), b"north/2026-03-03/case", b"rubbish")], kafka.topics.days)
    worker = await start("north").ready()
    opener = worker.transport.archive_opener()

    await commit(worker, noise("huge", 20_000), noise("A", 10))
    assert "missing from the record north/2026-03-02/case" in worker.transport.day_record_problem
    await commit(worker, noise("B", 10), noise("C", 10, TUESDAY))
    assert (
        "north/2026-03-03/case of the days topic is damaged" in worker.transport.day_record_problem
    )

    await eventually(lambda: names(opener()) == ["A", "B"])
    with pytest.raises(KafkaFailure, match="damaged"):
        names(opener(), TUESDAY)


async def test_a_topic_that_refuses_a_page_costs_one_recovery(kafka, start, monkeypatch):
    monkeypatch.setattr("streams.kafka.partition.RETRY_SECONDS", 0)
    create(kafka, 2 * PARTITIONS)  # With the broker's own limit of 1 MB.
    worker = await start("north").ready()
    with pytest.raises(OwnershipLost):
        await commit(worker, noise("A", 1_500_000))
    await worker.until(lambda: worker.assignments["north"] == 2)
    await commit(worker, noise("A", 1_500_000))
    with pytest.raises(NoDayRecord, match=r"Set max\.message\.bytes"):
        names(worker.transport.archive_opener()())


def test_a_page_of_a_newer_format_is_refused():
    with pytest.raises(KafkaFailure, match=r"format 2.*upgrade"):
        decode_page(PageKey("north", MONDAY, "case"), zstd_encode(b'{"format": 2}\nanything'))
