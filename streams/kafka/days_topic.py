"""Whether the days topic can be used. Release 1 had none, so its rights may not reach it."""

import asyncio
import logging
from contextlib import closing
from typing import Any

from aiokafka.errors import MessageSizeTooLargeError, TopicAuthorizationFailedError
from kafka import KafkaAdminClient, errors

from streams.kafka.errors import KafkaFailure
from streams.kafka.topics import COMPACTED, MAX_BATCH_BYTES, Cluster, Topics, create_topic

log = logging.getLogger(__name__)

# Or a page that is rewritten while somebody reads could be compacted away under them.
_SETTINGS = COMPACTED | {"min.compaction.lag.ms": "60000"}


class DaysTopic:
    """One worker's use of the days topic. Once it is off, it stays off until a restart."""

    def __init__(
        self, cluster: Cluster, topics: Topics, partitions: int, replication: int | None
    ) -> None:
        """`partitions` is the number that the events have."""
        self.cluster, self.name, self.partitions = cluster, topics.days, partitions
        self.why_off: str | None = None
        self.last_omission: str | None = None
        self._replication = replication

    async def check(self, failure: BaseException | None = None) -> None:
        """Creates the topic if it is missing, and turns off if it cannot be used.

        `failure` is what ended the last try at a partition, whichever topic was at fault.
        """
        if self.why_off is not None:
            return
        if isinstance(failure, MessageSizeTooLargeError):
            why: str | None = (
                f"Kafka refused a record as too large. Set max.message.bytes of {self.name} to "
                f"{MAX_BATCH_BYTES}"
            )
        elif isinstance(failure, TopicAuthorizationFailedError) and self.name in str(failure):
            why = _lacks_rights(self.name)
        else:
            why = await asyncio.to_thread(self.prepare)
        if why and self.why_off is None:
            self.why_off = no_record(why)
            log.warning("Planning goes on, but %s", self.why_off)

    def omit(self, why: str) -> None:
        if why != self.last_omission:
            log.error("Planning goes on, but %s", why)
        self.last_omission = why

    def prepare(self) -> str | None:
        """Creates the topic if it is missing. Returns why it cannot be written, if it cannot."""
        with (
            self.cluster.explaining_errors(),
            closing(KafkaAdminClient(**self.cluster.blocking_options)) as admin,
        ):
            if is_missing(describe(admin, self.name)):
                try:
                    count = 2 * self.partitions
                    create_topic(admin, self.name, count, self._replication, _SETTINGS)
                except KafkaFailure as refusal:
                    return f"Slotwise {refusal}. {_how_to_create(self.name, self.partitions)}"
                log.info("Created %s: the record of the days begins now", self.name)
                admin.wait_for_topics([self.name])
            return why_unusable(describe(admin, self.name), self.partitions, "READ", "WRITE")


def describe(admin: Any, name: str) -> dict[str, Any]:
    """Its partitions, and this user's rights to it."""
    return dict(admin.describe_topics([name])[0])


def is_missing(topic: dict[str, Any]) -> bool:
    return bool(topic["error_code"] == errors.UnknownTopicOrPartitionError.errno)


def why_unusable(topic: dict[str, Any], partitions: int, *rights: str) -> str | None:
    name, granted = topic["name"], topic.get("authorized_operations")
    if is_missing(topic):
        return f"no worker has created the topic {name}. {_how_to_create(name, partitions)}"
    # A broker that does not tell the rights is taken to grant them.
    if topic["error_code"] == errors.TopicAuthorizationFailedError.errno or (
        granted and not set(rights) <= set(granted)
    ):
        return _lacks_rights(name)
    if topic["error_code"]:
        raise errors.for_code(topic["error_code"])(name)
    if (count := len(topic["partitions"])) < 2 * partitions:
        return (
            f"{name} needs {2 * partitions} partitions, twice as many as the events, and has "
            f"{count}. Add the others"
        )
    return None


def no_record(why: str) -> str:
    return f"no record of the days is kept: {why}, and then restart the workers"


def _how_to_create(name: str, partitions: int) -> str:
    return (
        f"Grant the workers Create on it, or create it with {2 * partitions} partitions, "
        f"cleanup.policy=compact and max.message.bytes={MAX_BATCH_BYTES}"
    )


def _lacks_rights(name: str) -> str:
    return (
        f"this Kafka user lacks a right to the topic {name}. Grant it Read and Write, and Create "
        "unless the topic exists"
    )
