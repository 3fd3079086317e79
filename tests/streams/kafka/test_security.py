"""One real broker, with a listener for each way of securing it."""

import gc
import json
import logging
import pickle
import uuid
from contextlib import ExitStack
from datetime import date
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives import serialization as form
from kafka import admin

from agent.service.errors import ServiceError
from harness.hl7_messages import siu
from streams.archive import NoDayRecord
from streams.kafka.archive import open_kafka_archive
from streams.kafka.client import send_events
from streams.kafka.days_topic import DaysTopic
from streams.kafka.errors import KafkaFailure, KafkaUnavailable
from streams.kafka.messages import ProducerRecord
from streams.kafka.producer import open_producer
from streams.kafka.security import KafkaSecurity, SaslMechanism, SecurityProtocol
from streams.kafka.topics import Cluster, Topics, ensure_topics
from tests.support.broker import Sandbox, own_broker
from tests.support.feeds import send_hl7
from tests.support.guarded import PASSWORD, certificates
from tests.support.service import (
    booking,
    cases,
    command,
    connected,
    eventually,
    facility_file,
    running,
)

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(600)]

LISTENERS = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_SSL", "CLEAR": "SASL_PLAINTEXT"}
ACCOUNT = {"user": "agent", "password": PASSWORD}
_MODULES = "org.apache.kafka.common.security"
_SCRAM = f"{_MODULES}.scram.ScramLoginModule required;"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kafka")
    files = certificates(folder)
    keystore = folder / "keystore.pem"
    keystore.write_text(pkcs8(files.key) + files.cert.read_text())
    plain = f'{_MODULES}.plain.PlainLoginModule required user_agent="{PASSWORD}";'
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "ssl.principal.mapping.rules": "RULE:^.*$/agent/",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keystore,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": files.ca,
        "listener.name.mutual.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "listener.name.sasl.plain.sasl.jaas.config": plain,
        "listener.name.sasl.scram-sha-256.sasl.jaas.config": _SCRAM,
        "listener.name.sasl.scram-sha-512.sasl.jaas.config": _SCRAM,
        "listener.name.clear.sasl.enabled.mechanisms": "SCRAM-SHA-256",
        "listener.name.clear.scram-sha-256.sasl.jaas.config": _SCRAM,
    }
    users = [f"--add-scram=SCRAM-SHA-{n}=[name=agent,password={PASSWORD}]" for n in (256, 512)]
    with own_broker(listeners=LISTENERS, properties=properties, format_options=users) as broker:
        sandbox = Sandbox(broker.address, "secured")
        ensure_topics(sandbox.cluster, sandbox.topics, partitions=1)
        with sandbox.admin() as cluster_admin:
            assert not cluster_admin.create_acls(list(documented_rights("secured")))["failed"]
        ports = {**broker.listeners, "OPEN": broker.address}
        yield SimpleNamespace(at=ports, files=files, sandbox=sandbox)


def documented_rights(prefix):
    rights = {"TOPIC": "READ WRITE CREATE", "GROUP": "READ", "TRANSACTIONAL_ID": "WRITE"}
    for kind, operations in rights.items():
        names = admin.ResourcePattern(
            admin.ResourceType[kind], prefix, admin.ACLResourcePatternType.PREFIXED
        )
        for name in operations.split():
            allow = admin.ACLPermissionType.ALLOW
            yield admin.ACL("User:agent", "*", admin.ACLOperation[name], allow, names)


def pkcs8(key):
    """Java reads no other form of key."""
    loaded = form.load_pem_private_key(key.read_bytes(), None)
    return loaded.private_bytes(
        form.Encoding.PEM, form.PrivateFormat.PKCS8, form.NoEncryption()
    ).decode()


def cluster(secured, listener, settings):
    files = {
        key: getattr(secured.files, settings[key]) for key in {"ca", "cert", "key"} & {*settings}
    }
    return Cluster(secured.at[listener], KafkaSecurity(**settings | files))


CLEAR = {"protocol": SecurityProtocol.SASL_PLAINTEXT, **ACCOUNT}
MUTUAL = {"ca": "ca", "cert": "client_cert", "key": "client_key"}
WAYS_IN = [
    ("TLS", {"ca": "ca"}),
    ("MUTUAL", MUTUAL),
    *(("SASL", {"ca": "ca", "mechanism": each, **ACCOUNT}) for each in SaslMechanism),
    ("CLEAR", {"mechanism": SaslMechanism.SCRAM_SHA_256, **CLEAR}),
]


@pytest.mark.parametrize(("listener", "settings"), WAYS_IN)
async def test_both_libraries_write_and_neither_logs_the_password(
    secured, listener, settings, caplog
):
    caplog.set_level(logging.DEBUG)
    for library in ("kafka", "aiokafka"):
        caplog.set_level(logging.DEBUG, library)
    brokers, topics = cluster(secured, listener, settings), secured.sandbox.topics
    first, second = (uuid.uuid4().hex.encode() for _ in range(2))

    send_events(brokers, [first], prefix=topics.prefix)
    async with open_producer(brokers) as producer:
        await producer.write([ProducerRecord(topics.events, second)])

    assert {first, second} <= {record.value for record in secured.sandbox.read(topics.events)}
    assert "DEBUG" in caplog.text
    assert PASSWORD not in caplog.text + repr(brokers) + repr(brokers.options)


REFUSALS = [
    ("TLS", {"ca": "other_ca"}, "certificate is not trusted.*--kafka-ca"),
    ("TLS", {"protocol": SecurityProtocol.SSL}, "certificate is not trusted"),
    ("MUTUAL", {"ca": "ca"}, "wants a client certificate"),
    ("MUTUAL", {"ca": "ca", "cert": "other_client"}, "does not accept the client certificate"),
    ("SASL", {"ca": "ca"}, "wants SASL"),
    ("SASL", {"ca": "ca", **ACCOUNT, "user": "nobody"}, "name or the password is wrong"),
    (
        "SASL",
        {"ca": "ca", "mechanism": SaslMechanism.PLAIN, **ACCOUNT, "password": "wrong"},
        "name or the password is wrong",
    ),
    ("SASL", CLEAR, "uses TLS on this port"),
    ("TLS", {"ca": "ca", **ACCOUNT}, "does not use SASL"),
    ("CLEAR", CLEAR, "offers SCRAM-SHA-256, and not SCRAM-SHA-512"),
    # The password would be right here, but nobody asked for plaintext.
    ("CLEAR", {"mechanism": SaslMechanism.SCRAM_SHA_256, **ACCOUNT}, "does not use TLS"),
    ("OPEN", ACCOUNT, "does not use TLS"),
]


@pytest.mark.parametrize(("listener", "settings", "cause"), REFUSALS)
def test_a_refusal_names_its_cause_and_is_final(secured, listener, settings, cause):
    with pytest.raises(KafkaFailure, match=cause) as refusal:
        ensure_topics(cluster(secured, listener, settings), Topics("refused"))
    assert not isinstance(refusal.value, KafkaUnavailable)


def test_a_certificate_for_another_name_is_refused(secured):
    address = secured.at["TLS"].replace("127.0.0.1", "localhost")
    with pytest.raises(KafkaFailure, match="Hostname mismatch"):
        ensure_topics(Cluster(address, KafkaSecurity(ca=secured.files.ca)), Topics("refused"))


@pytest.mark.parametrize(("listener", "cause"), [("TLS", "uses TLS"), ("CLEAR", "wants SASL")])
def test_a_client_with_no_settings_is_told_what_it_lacks(secured, monkeypatch, listener, cause):
    monkeypatch.setattr("streams.kafka.topics.CONNECT_SECONDS", 0.3)
    with pytest.raises(KafkaFailure, match=cause):
        ensure_topics(Cluster(secured.at[listener]), Topics("refused"))


async def test_every_command_works_over_sasl_and_tls_with_the_documented_rights(secured, tmp_path):
    variables = {
        "SLOTWISE_KAFKA_CA": str(secured.files.ca),
        "SLOTWISE_KAFKA_USER": "agent",
        "SLOTWISE_KAFKA_PASSWORD": PASSWORD,
        "SLOTWISE_TOPIC_PREFIX": "secured-day",
    }
    kafka = ("--kafka", secured.at["SASL"])
    quick = ("--port", 0, "--clock", "events", "--tabu-ms", 0, "--cpsat-ms", 0, "--partitions", 1)
    events = (booking("A"), booking("B", "x-ray"))
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    with ExitStack() as stack:

        def start(*arguments):
            return stack.enter_context(command(tmp_path, *arguments, *kafka, **variables))

        run = start("run", facility_file(tmp_path), *quick)
        url = run.ready_url()
        send, tail = start("send", "events.jsonl"), start("tail")
        assert send.finish() == 0, send.err
        await eventually(lambda: '"A"' in tail.out and tail.out.endswith("\n"))
        await eventually(Sandbox(secured.at["OPEN"], "secured-day").dead_letters)
        history, letters = start("history"), start("dead-letters", "list")
        resend = start("dead-letters", "resend", "--since", "2026-01-01")
        assert [each.finish() for each in (history, letters, resend)] == [0, 0, 0], resend.err
        async with connected(url) as client:
            assert await client.send(booking("C")) == ["queued"]
        await eventually(lambda: '"C"' in tail.out and tail.out.endswith("\n"))

    assert cases(json.loads(tail.out.splitlines()[-1])) == {"A", "C"}
    assert events[0]["id"] in history.out
    assert json.loads(letters.out.splitlines()[0])["reason"] == "unknown_procedure"
    assert resend.err == "1 queued\n"
    for each in (run, send, tail, history, letters, resend):
        assert PASSWORD not in each.out + each.err
        assert "ERROR" not in each.err


def test_a_user_with_no_right_to_the_topics_is_told(secured):
    with pytest.raises(KafkaFailure, match=r"(?i)cannot create the topic foreign.events.*authoriz"):
        ensure_topics(cluster(secured, "SASL", {"ca": "ca", **ACCOUNT}), Topics("foreign"))


def grant(secured, rights):
    with secured.sandbox.admin() as cluster_admin:
        assert not cluster_admin.create_acls(list(rights))["failed"]


def topic_right(topic, operation, permission="ALLOW"):
    name = admin.ResourcePattern(admin.ResourceType.TOPIC, topic)
    permission = admin.ACLPermissionType[permission]
    return admin.ACL("User:agent", "*", admin.ACLOperation[operation], permission, name)


@pytest.mark.parametrize(
    ("rights", "exists", "cause"),
    [
        ("", False, "lacks a right"),
        ("READ WRITE", False, "cannot create the topic"),
        ("READ", True, "lacks a right"),
        ("WRITE", True, "lacks a right"),
    ],
)
async def test_a_worker_learns_what_it_lacks_before_it_writes_a_day(secured, rights, exists, cause):
    sandbox = Sandbox(secured.at["OPEN"], f"old-{uuid.uuid4().hex[:8]}")
    topics = sandbox.topics
    granted = [topic_right(topics.days, name) for name in rights.split()]
    grant(secured, [*granted, topic_right(topics.events, "READ")])
    ensure_topics(sandbox.cluster, topics, partitions=1)
    if exists:
        assert DaysTopic(sandbox.cluster, topics, 1, None).prepare() is None

    brokers = pickle.loads(pickle.dumps(cluster(secured, "MUTUAL", MUTUAL)))
    days = DaysTopic(brokers, topics, 1, None)
    await days.check()
    assert cause in days.why_off
    with open_kafka_archive(brokers, topics) as archive, pytest.raises(NoDayRecord, match="Grant"):
        archive.day_entries("north", date.min, date.max, ["case"])


async def test_a_worker_that_loses_the_right_plans_on_and_says_so(
    secured, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr("streams.kafka.partition.RETRY_SECONDS", 0)
    brokers, topics = cluster(secured, "MUTUAL", MUTUAL), Topics("secured-revoked")
    options = {"kafka_security": brokers.security, "topic_prefix": topics.prefix, "partitions": 1}
    async with running(tmp_path, kafka=brokers.bootstrap, **options) as client:
        assert await client.metric("day_record_up") == 1
        grant(secured, [topic_right(topics.days, "WRITE", "DENY")])
        await eventually(DaysTopic(brokers, topics, 1, None).prepare)
        assert await client.send(booking("A")) == ["queued"]

        async def planned():
            status, plan = await client.get("/v1/facilities/north/plan")
            return status == 200 and cases(plan) == {"A"}

        await eventually(planned)
        await client.service.wait_ready()
        status, answer = await client.get("/readyz")
        assert (status, answer["status"]) == (200, "ready")
        assert "lacks a right to the topic secured-revoked.days" in answer["day_record"]
        assert await client.metric("day_record_up") == 0
    gc.collect()
    assert "finished exception=TopicAuthorizationFailedError" not in caplog.text


def test_a_wrong_password_is_tried_once(secured, caplog):
    brokers = cluster(secured, "SASL", {"ca": "ca", **ACCOUNT, "password": "wrong"})
    with pytest.raises(KafkaFailure, match="password is wrong"):
        ensure_topics(brokers, Topics("refused"))
    assert not caplog.records  # The library, which tries again and again, logs each attempt.


async def test_the_service_stops_on_a_wrong_password(secured, tmp_path):
    security = KafkaSecurity(ca=secured.files.ca, user="agent", password=f"not-{PASSWORD}")
    with pytest.raises(ServiceError, match="refused the user 'agent'") as refusal:
        async with running(tmp_path, kafka=secured.at["SASL"], kafka_security=security):
            pass
    assert PASSWORD not in str(refusal.value)


async def test_the_bridge_signs_in_as_a_worker_does(secured, tmp_path):
    ways = {"kafka": secured.at["SASL"], "kafka_ca": secured.files.ca, "topic_prefix": "secured"}
    ways |= {"kafka_user": "agent", "kafka_password": PASSWORD, "hl7_port": 0, "clock": "events"}
    variables = {f"SLOTWISE_{name.upper()}": str(value) for name, value in ways.items()}
    with command(tmp_path, "bridge", facility_file(tmp_path), **variables) as bridge:
        port = int(bridge.wait_for_log(r"taking HL7 on \S+:(\d+)")[1])
        [answer] = await send_hl7(port, siu(case="BRIDGED", code="ct"))
    assert answer.code == "AA" and PASSWORD not in bridge.err
    records = secured.sandbox.read(secured.sandbox.topics.events)
    assert any(b"BRIDGED" in record.value for record in records)
