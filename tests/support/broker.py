"""One real Apache Kafka for the whole test session, and ways to look into its topics."""

import json
import os
import signal
import uuid
from contextlib import ExitStack, closing, contextmanager

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from deploy.kafka.throwaway import missing_tools, running_broker
from streams.kafka.days_topic import DaysTopic
from streams.kafka.topics import Cluster, Topics, ensure_topics
from streams.kafka.transaction_markers import patch_kafka_python

PARTITIONS = 3
_BROKER = pytest.StashKey()


def require_tools():
    if advice := missing_tools():
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(f"the Kafka tests may not skip in CI: {advice}")
        pytest.skip(advice)


@pytest.fixture(scope="session")
def broker(pytestconfig):
    """Pytest makes a fixture anew for each file that imports it, so the broker is in the stash."""
    if _BROKER not in pytestconfig.stash:
        require_tools()
        stack = ExitStack()
        pytestconfig.add_cleanup(stack.close)
        pytestconfig.stash[_BROKER] = stack.enter_context(running_broker())
    return pytestconfig.stash[_BROKER]


@contextmanager
def own_broker(**options):
    """A broker for one test or file, with the options of `running_broker`."""
    require_tools()
    with running_broker(**options) as started:
        yield started


@pytest.fixture
def kafka(broker):
    return Sandbox(broker.address, f"test-{uuid.uuid4().hex[:8]}")


@contextmanager
def frozen(process):
    """The process keeps its connections and answers none."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Sandbox:
    """One test's topics."""

    def __init__(self, address, prefix):
        self.address = address
        self.prefix = prefix
        self.cluster = Cluster(address)
        self.topics = Topics(prefix)

    def create_topics(self):
        return ensure_topics(self.cluster, self.topics, PARTITIONS)

    def create_days_topic(self):
        assert DaysTopic(self.cluster, self.topics, PARTITIONS, None).prepare() is None

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def produce(self, records, topic=None):
        """Write `(partition, key, value)` records just as they are given."""
        self.create_topics()
        with closing(KafkaProducer(bootstrap_servers=self.address, linger_ms=5)) as producer:
            sent = [
                producer.send(topic or self.topics.events, value, key, partition=partition)
                for partition, key, value in records
            ]
            return [each.get(30).offset for each in sent]

    def read(self, topic):
        """Every committed record."""
        patch_kafka_python()
        count = (self.create_topics() | {self.topics.days: 2 * PARTITIONS})[topic]
        options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        with closing(
            KafkaConsumer(bootstrap_servers=self.address, fetch_max_wait_ms=20, **options)
        ) as consumer:
            consumer.assign([TopicPartition(topic, number) for number in range(count)])
            ends, records = consumer.end_offsets(list(consumer.assignment())), []
            while any(consumer.position(each) < end for each, end in ends.items()):
                for batch in consumer.poll(timeout_ms=20).values():
                    records += batch
            return records

    def plans(self):
        return [json.loads(record.value) for record in self.read(self.topics.plans)]

    def dead_letters(self):
        return [json.loads(record.value) for record in self.read(self.topics.dead_letters)]

    def group_offsets(self):
        with self.admin() as admin:
            offsets = admin.list_group_offsets(self.topics.group)[self.topics.group]
        return {each.partition: at.offset for each, at in offsets.items()}
