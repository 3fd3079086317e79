"""The parts that need no broker."""

import json
import random
import subprocess
import sys
import zlib

import pytest
from aiokafka import ConsumerRecord

from streams.kafka.errors import KafkaFailure
from streams.kafka.routing import FetchedBatch, RecordRouter
from streams.kafka.snapshots import FacilitySnapshot, SnapshotCodec
from streams.kafka.topics import Topics, home_partition
from tests.streams.kafka.recording import tick
from tests.support.broker import require_tools

CODEC = SnapshotCodec(Topics(), partition=2, partitions=3)


def test_partitions_are_those_of_the_java_client():
    # Utils.toPositive(Utils.murmur2(key)) % 1000, from kafka-clients 4.4.0.
    java = {"a": 524, "ct": 240, "pet": 621, "east": 90, "north": 850, "Liège": 819, "東京-1": 707}
    assert {key: home_partition(key, 1000) for key in java} == java


def test_format_1_opens():
    stored = CODEC.decode(
        {
            b"progress": b'{"format": 1, "partitions": 3, "read": 9, "owed": {"south": 4}}\n',
            b"facility/north": b'{"format": 1, "partitions": 3, "position": 8}\n'
            + zlib.compress(b"state"),
        }
    )
    assert stored.snapshots == {"north": FacilitySnapshot(b"state", 8)}
    assert (stored.checkpoint.next_offset, stored.checkpoint.read_offset) == (4, 9)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b'{"format": 2}\n', "format 2, and this release reads up to 1"),
        (b'{"format": 1, "partitions": 2}\n', "had 2 partitions and now has 3"),
        (b'{"format": 1, "partitions": 3, "position": 1}\nnot zlib', "is damaged"),
        (b"\xff", "is damaged"),
    ],
)
def test_a_snapshot_that_cannot_be_trusted_is_refused(value, cause):
    with pytest.raises(KafkaFailure, match=cause):
        CODEC.decode({b"facility/north": value})


def test_every_record_is_committed_once_whatever_the_crashes():
    for seed in range(200):
        assert sorted(offsets_committed_through_crashes(seed)) == list(range(40)), seed


def offsets_committed_through_crashes(seed):
    """Facilities commit at their own pace, and come and go from the served set at restarts."""
    rng = random.Random(seed)
    names = ["north", "south", "west", "east"]  # All but east live on partition 2.
    values = [rng.choice([*(tick(name, str(at)) for name in names), b"{"]) for at in range(40)]
    log = [
        ConsumerRecord("t", 2, at, 0, 0, None, value, None, 0, 0, ())
        for at, value in enumerate(values)
    ]
    topic, effects = {}, []

    def commit(checkpoint, offsets, *messages):
        effects.extend(offsets)
        topic.update(
            (one.key, one.value) for one in [*messages, CODEC.checkpoint_message(checkpoint)]
        )

    while (stored := CODEC.decode(topic)).checkpoint.resume_at < len(log):
        checkpoint, queues = stored.checkpoint, {name: [] for name in names}
        router = RecordRouter(Topics(), 2, 3, [name for name in names if rng.random() < 0.8])
        recovered = stored.snapshots.keys() & router.local_facilities
        positions = {name: stored.snapshots[name].position for name in recovered}
        while rng.random() < 0.9:
            start = max(0, checkpoint.next_offset - rng.randrange(3))  # Batches may overlap.
            end = min(len(log), checkpoint.next_offset + rng.randrange(6))
            routed = router.route(
                FetchedBatch(2, start, end, log[start:end]), checkpoint, positions
            )
            commit(checkpoint, map(origin_offset, routed.to_produce))
            for name, records in routed.deliveries.items():
                queues[name] += [record.position for record in records]
            if queue := queues[name := rng.choice(names)]:
                taken = [queue.pop(0) for _ in range(rng.randint(1, len(queue)))]
                checkpoint.mark_committed(name, taken[-1])
                commit(
                    checkpoint,
                    taken,
                    CODEC.snapshot_message(name, FacilitySnapshot(b"", taken[-1])),
                )
            assert set(range(checkpoint.resume_at)) <= set(effects)
    return effects


def origin_offset(record_out):
    origin = (
        record_out.headers[0][1].decode()
        if record_out.headers
        else json.loads(record_out.value)["origin"]
    )
    return int(origin.rpartition("@")[2])


def test_importing_the_transport_and_client_does_not_import_faust():
    code = (
        "import sys, streams.kafka.transport, streams.kafka.client; print('faust' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_without_java_and_maven_the_tests_skip_but_not_in_ci(ci, outcome, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="install Java") as end:
        require_tools()
    assert end.type is outcome.Exception
