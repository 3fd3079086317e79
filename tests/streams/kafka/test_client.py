import asyncio
from contextlib import closing

import pytest
import typer
from kafka import KafkaProducer

from agent.cli.connection import ConnectionOptions
from agent.cli.send_events import send_event_lines
from deploy.kafka.throwaway import free_port
from streams.kafka import topics
from streams.kafka.client import KafkaUnavailable, follow_plans, send_events
from tests.streams.kafka.recording import tick


def test_send_creates_topics_keys_by_facility_and_drops_nothing(kafka):
    payloads = [tick("north", "a"), b"{broken", tick(7, "b"), b"x" * 2_000_000, tick("north", "c")]
    assert send_events(kafka.address, iter(payloads), prefix=kafka.prefix) == 5
    records = kafka.read(kafka.topics.events)
    assert {record.value: record.key for record in records} == {
        payloads[0]: b"north",
        payloads[1]: None,
        payloads[2]: b"7",
        payloads[4]: b"north",
    }
    north = {record.partition for record in records if record.key == b"north"}
    assert north == {topics.home_partition("north", topics.DEFAULT_PARTITIONS)}
    assert [(one["reason"], one["origin"]) for one in kafka.dead_letters()] == [
        ("too_large", "send, record 4")
    ]


def test_a_line_that_send_calls_too_large_does_not_take_effect(kafka):
    connection = ConnectionOptions(kafka=kafka.address, topic_prefix=kafka.prefix)
    with pytest.raises(typer.Exit):
        send_event_lines(connection, [(1, tick("north", "a", patient="Ada Example" * 100_000))])
    assert kafka.read(kafka.topics.events) == []
    (letter,) = kafka.dead_letters()
    assert (letter["reason"], "Ada" in letter["payload"]) == ("too_large", False)


async def test_send_does_not_wait_for_the_end_of_its_input(kafka, start):
    worker = await start("north").ready()
    loop = asyncio.get_running_loop()

    def payloads():
        yield tick("north", "a")
        seen = worker.until(lambda: worker.published("north"))
        asyncio.run_coroutine_threadsafe(seen, loop).result()

    assert await asyncio.to_thread(send_events, kafka.address, payloads(), prefix=kafka.prefix) == 1


def test_follow_gives_the_latest_plans_then_new_ones_and_none_aborted(kafka):
    kafka.create_topics()
    producer = KafkaProducer(bootstrap_servers=kafka.address, transactional_id=kafka.prefix)
    producer.init_transactions()

    def publish(facility, plan, abort=False):
        producer.begin_transaction()
        producer.send(kafka.topics.plans, plan, facility).get(30)
        producer.abort_transaction() if abort else producer.commit_transaction()

    everyone = follow_plans(kafka.address, prefix=kafka.prefix)
    south = follow_plans(kafka.address, prefix=kafka.prefix, facility="south")
    with closing(producer), closing(everyone), closing(south):
        publish(b"north", b"n1")
        publish(b"north", b"n2")
        publish(b"south", b"s1")
        publish(b"north", b"aborted", abort=True)
        assert {next(everyone), next(everyone)} == {b"n2", b"s1"}
        assert next(south) == b"s1"
        publish(b"north", b"n3")
        publish(b"south", b"s2")
        assert [next(everyone), next(everyone), next(south)] == [b"n3", b"s2", b"s2"]


@pytest.mark.parametrize(
    "use", [lambda at: send_events(at, [b"{}"]), lambda at: next(follow_plans(at))]
)
def test_with_no_broker_the_error_names_the_address(use, monkeypatch):
    monkeypatch.setattr(topics, "CONNECT_SECONDS", 0.2)
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(KafkaUnavailable, match=f"Kafka at {address} does not answer"):
        use(address)


@pytest.mark.parametrize("address", ["", "127.0.0.1:port", "127.0.0.1:70000", "kafka://127.0.0.1"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(KafkaUnavailable, match="write HOST:PORT"):
        topics.Cluster(address)


@pytest.mark.parametrize("scheme", ["ssl", "SASL_SSL", "SASL_PLAINTEXT"])
def test_asking_for_tls_or_sasl_never_gives_plaintext(scheme):
    with pytest.raises(KafkaUnavailable, match="not a Kafka address"):
        topics.Cluster(f"{scheme}://127.0.0.1:9093")
