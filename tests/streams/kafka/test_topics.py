"""What the topics are created with, and what happens when one is deleted."""

import asyncio
from unittest.mock import Mock

import pytest
from kafka.admin import ConfigResource

from streams.kafka import topics
from streams.kafka.errors import KafkaFailure
from streams.kafka.routing import FetchedBatch
from streams.transport import Commit, PublishedPlan
from tests.streams.kafka.recording import home, ticks
from tests.support.broker import PARTITIONS
from tests.support.service import eventually


@pytest.mark.parametrize(("brokers", "in_sync"), [(1, None), (2, None), (3, "2"), (5, "2")])
def test_with_three_replicas_a_write_needs_two(brokers, in_sync):
    admin = Mock()
    admin.describe_cluster.return_value = {"brokers": [{}] * brokers}
    admin.create_topics.return_value = {"topics": [{"error_code": 0}]}
    topics.create_topic(admin, "events", 1, None, {})
    (asked,) = admin.create_topics.call_args.args
    assert asked["events"]["configs"].get("min.insync.replicas") == in_sync


def test_events_and_letters_are_not_compacted_whatever_the_brokers_default(kafka):
    kafka.create_topics()
    names = [kafka.topics.events, kafka.topics.dead_letters]
    with kafka.admin() as admin:
        own = admin.describe_configs([ConfigResource("TOPIC", name) for name in names])["topic"]
    assert [own[name]["cleanup.policy"]["value"] for name in names] == ["delete", "delete"]


async def delete(kafka, topic):
    with kafka.admin() as admin:
        admin.delete_topics([topic])
        await eventually(lambda: topic not in admin.list_topics())


async def test_events_made_anew_under_a_running_worker_end_it(kafka, start):
    kafka.produce(ticks("north", "abc"))
    worker = start("north")
    await worker.until(lambda: worker.published("north") == list("abc"))
    await worker.caught_up()
    await delete(kafka, kafka.topics.events)
    await asyncio.to_thread(kafka.produce, ticks("north", "d"))
    with pytest.raises(KafkaFailure, match="use a new --topic-prefix"):
        await worker.until(lambda: False, seconds=20)


async def test_a_partition_that_was_cut_short_is_looked_at_again(kafka, start):
    kafka.produce(ticks("north", "abc"))
    worker = start("north")
    await worker.until(lambda: worker.published("north") == list("abc"))
    # What the consumer gives once it finds its offset out of range, as after an unclean election.
    worker.transport._worker.on_batch(FetchedBatch(home("north"), start=3, end=0, records=[]))
    await worker.until(lambda: worker.assignments["north"] == 2, seconds=20)


async def test_a_worker_whose_plans_go_back_does_not_go_on_serving_the_old_one(start):
    worker = await start("north").ready()
    for version in (42, 1):
        await worker.stores["north"].commit(
            Commit(b"{}", None, PublishedPlan("north", version, b"{}"))
        )
    with pytest.raises(KafkaFailure, match="went back from version 42 to 1"):
        await worker.until(lambda: False, seconds=20)


async def test_versions_do_not_start_again_once_the_snapshots_are_deleted(kafka, start):
    kafka.produce(ticks("north", "a"))
    first = start("north")
    await first.until(lambda: first.published("north"))
    await first.stop()
    await delete(kafka, kafka.topics.snapshots)
    with pytest.raises(KafkaFailure, match=r"holds plans, but .*snapshots is gone"):
        await start("north").ready()


def test_an_empty_plans_topic_may_be_there_first(kafka):
    with kafka.admin() as admin:
        admin.create_topics({kafka.topics.plans: {"num_partitions": 2}})
        admin.wait_for_topics([kafka.topics.plans])
    counts = kafka.create_topics()
    assert (counts[kafka.topics.plans], counts[kafka.topics.snapshots]) == (2, PARTITIONS)
