"""The topics: their names, their settings, and which partition is a facility's home."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from kafka import KafkaAdminClient, OffsetSpec, TopicPartition
from kafka.errors import KafkaError, TopicAlreadyExistsError, for_code
from kafka.partitioner import murmur2

from streams.kafka.errors import NEW_PREFIX_ADVICE, KafkaFailure, KafkaUnavailable
from streams.kafka.security import UNSECURED, KafkaSecurity
from streams.kafka.security_probe import security_mismatch
from streams.secrets import CredentialError

DEFAULT_PREFIX = "slotwise"
DEFAULT_PARTITIONS = 12
CONNECT_SECONDS = 10.0
MAX_STATE_BYTES = 8 * 2**20
"""The most that a compressed snapshot, or a plan, may take."""
MAX_BATCH_BYTES = MAX_STATE_BYTES + 2**20

# The broker's clock stamps events, so that a producer's wrong clock cannot expire them.
_EVENTS = {"cleanup.policy": "delete", "message.timestamp.type": "LogAppendTime"}
_DEAD_LETTERS = {"cleanup.policy": "delete", "retention.ms": str(30 * 86_400_000)}
# Kafka never compacts the newest segment, so small segments keep recovery short.
COMPACTED = {
    "cleanup.policy": "compact",
    "max.message.bytes": str(MAX_BATCH_BYTES),
    "segment.bytes": str(16 * 2**20),
    "segment.ms": "600000",
    "min.cleanable.dirty.ratio": "0.1",
}


@dataclass(frozen=True, slots=True)
class Topics:
    """The names of the topics, consumer group and transactional ids that share a prefix."""

    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", self.prefix):
            raise KafkaFailure(
                f"the topic prefix {self.prefix!r} must be 1 to 200 letters, digits, . _ or -"
            )

    @property
    def events(self) -> str:
        return f"{self.prefix}.events"

    @property
    def plans(self) -> str:
        return f"{self.prefix}.plans"

    @property
    def dead_letters(self) -> str:
        return f"{self.prefix}.dead-letters"

    @property
    def snapshots(self) -> str:
        return f"{self.prefix}.snapshots"

    @property
    def days(self) -> str:
        return f"{self.prefix}.days"

    @property
    def group(self) -> str:
        return self.prefix

    def transactional_id(self, partition: int) -> str:
        return f"{self.prefix}-{partition}"


def home_partition(facility: str, partitions: int) -> int:
    """Where Kafka's Java client puts a record with this key."""
    return int(murmur2(facility.encode()) & 0x7FFFFFFF) % partitions


@dataclass(frozen=True, slots=True)
class Cluster:
    """How to reach the brokers. Every client takes its connection settings from here."""

    bootstrap: str
    security: KafkaSecurity = UNSECURED

    def __post_init__(self) -> None:
        if "@" in self.bootstrap:
            raise KafkaFailure("a Kafka address holds no user or password: see --kafka-user")
        for server in self.servers:
            _host_and_port(server)
        try:
            _ = self.security.tls
        except CredentialError as error:
            raise KafkaFailure(str(error)) from None

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.bootstrap.split(",")]

    @property
    def options(self) -> dict[str, Any]:
        """Keyword arguments that aiokafka and kafka-python both understand."""
        return {"bootstrap_servers": self.servers, "client_id": "slotwise"} | self.security.options

    @property
    def blocking_options(self) -> dict[str, Any]:
        """For kafka-python, whose own timeouts run to minutes."""
        limit = int(CONNECT_SECONDS * 1000)
        return self.options | {"bootstrap_timeout_ms": limit, "request_timeout_ms": limit}

    def unavailable(self, cause: BaseException) -> KafkaUnavailable:
        why = str(cause) or type(cause).__name__
        return KafkaUnavailable(f"Kafka at {self.bootstrap} does not answer ({why})")

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turn kafka-python's errors into ours."""
        secured = self.security.uses_tls or self.security.uses_sasl
        if secured:
            self._check_security_settings()
        try:
            yield
        except KafkaError as error:
            if not error.retriable:
                raise KafkaFailure(f"Kafka at {self.bootstrap} refused: {error}") from error
            if not secured:
                self._check_security_settings()
            raise self.unavailable(error) from error

    def _check_security_settings(self) -> None:
        """One broker that may take these settings is enough to go on."""
        causes = []
        for server in self.servers:
            if (why := security_mismatch(*_host_and_port(server), self.security)) is None:
                return
            causes.append(f"cannot use Kafka at {server}: {why}")
        raise KafkaFailure(causes[0])


def _host_and_port(server: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?", server)
    if not match or not 0 < (port := int(match[3] or 9092)) < 2**16:
        hint = ", and choose TLS or SASL with --kafka-protocol" if "://" in server else ""
        raise KafkaUnavailable(f"{server!r} is not a Kafka address: write HOST:PORT{hint}")
    return match[1] or match[2], port


def ensure_topics(
    cluster: Cluster,
    topics: Topics,
    partitions: int = DEFAULT_PARTITIONS,
    replication: int | None = None,
) -> dict[str, int]:
    """Create the topics that are missing, except the days, which only a worker needs.

    Returns how many partitions each topic has.
    """
    with (
        cluster.explaining_errors(),
        closing(KafkaAdminClient(**cluster.blocking_options)) as admin,
    ):
        existing = set(admin.list_topics())
        if topics.snapshots not in existing and topics.plans in existing:
            _refuse_plans_without_state(admin, topics)

        def ensure(name: str, count: int, configs: dict[str, str]) -> int:
            if name not in existing:
                create_topic(admin, name, count, replication, configs)
            return _partitions_of(admin, name)

        count = ensure(topics.events, partitions, _EVENTS)
        return {
            topics.events: count,
            topics.snapshots: ensure(topics.snapshots, count, COMPACTED),
            topics.plans: ensure(topics.plans, count, COMPACTED),
            topics.dead_letters: ensure(topics.dead_letters, 1, _DEAD_LETTERS),
        }


def _partitions_of(admin: Any, name: str) -> int:
    admin.wait_for_topics([name])
    return len(admin.describe_topics([name])[0]["partitions"])


def _refuse_plans_without_state(admin: Any, topics: Topics) -> None:
    """Versions would begin again at 1, and so each would get a second content."""
    numbers = range(_partitions_of(admin, topics.plans))
    asked = {TopicPartition(topics.plans, number): OffsetSpec.LATEST for number in numbers}
    if any(end.offset for end in admin.list_partition_offsets(asked).values()):
        raise KafkaFailure(
            f"{topics.plans} holds plans, but {topics.snapshots} is gone: {NEW_PREFIX_ADVICE}"
        )


def create_topic(
    admin: Any, name: str, partitions: int, replication: int | None, configs: dict[str, str]
) -> None:
    if replication is None:
        replication = min(3, len(admin.describe_cluster()["brokers"]))
    if replication >= 3:  # By default a leader that is left alone still acknowledges writes.
        configs = configs | {"min.insync.replicas": str(replication // 2 + 1)}
    spec = {"num_partitions": partitions, "replication_factor": replication, "configs": configs}
    (result,) = admin.create_topics({name: spec}, raise_errors=False)["topics"]
    # Another process may have got there first.
    if result["error_code"] not in (0, TopicAlreadyExistsError.errno):
        why = result["error_message"] or for_code(result["error_code"]).__name__
        raise KafkaFailure(f"cannot create the topic {name}: {why}")
