"""Producers that are set up as other systems set theirs up."""

from contextlib import closing

from kafka import KafkaProducer

from streams.kafka.archive import open_kafka_archive
from tests.streams.kafka.recording import tick

CODECS = ["gzip", "snappy", "lz4", "zstd"]


async def test_events_are_read_in_every_compression_that_kafka_has(kafka, start):
    worker = await start("north").ready()
    for codec in CODECS:
        options = {"bootstrap_servers": kafka.address, "compression_type": codec}
        with closing(KafkaProducer(**options)) as producer:
            # A producer leaves a batch as it is unless compression shrinks it.
            event = tick("north", codec, padding=" " * 2000)
            last = producer.send(kafka.topics.events, event, b"north").get(30).offset
    await worker.until(lambda: worker.published("north") == CODECS, seconds=20)
    with open_kafka_archive(kafka.cluster, kafka.topics) as archive:
        assert len(list(archive.records_back_from("north", last))) == len(CODECS)
