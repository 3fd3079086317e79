"""`slotwise bridge`: the HL7 and DICOM feeds alone, feeding Kafka."""

from typing import Annotated

from agent.cli.errors import UserError
from agent.cli.feed_options import FeedOptions
from agent.cli.option_groups import service_option, with_groups
from agent.cli.options import FacilityFiles, Partitions, Replication, TopicPrefix
from agent.cli.security import KafkaSecurityOptions
from agent.service.settings import Clock
from agent.settings import Settings


@with_groups
def bridge(
    files: FacilityFiles,
    *,
    kafka: Annotated[str, service_option("kafka", "The brokers to feed.", metavar="HOST:PORT")],
    topic_prefix: TopicPrefix = Settings.topic_prefix,
    clock: Annotated[Clock, service_option("clock", "The clock that the workers keep.")] = (
        Settings.clock
    ),
    partitions: Partitions = Settings.partitions,
    replication: Replication = Settings.replication,
    metrics_port: Annotated[
        int | None,
        service_option("metrics-port", "Serve /metrics here, at --link-host.", min=0, max=65535),
    ] = None,
    feeds: FeedOptions,
    kafka_security: KafkaSecurityOptions,
) -> None:
    """Turn HL7 and DICOM into events on Kafka, and plan nothing."""
    import asyncio

    from agent.cli.process import bridge_until_signal
    from agent.service.errors import ServiceError
    from streams.files.facility import load_facility

    settings = Settings(
        kafka=kafka,
        kafka_security=kafka_security.settings(),
        topic_prefix=topic_prefix,
        partitions=partitions,
        replication=replication,
        clock=clock,
        feeds=feeds.settings(),
    )
    if not settings.feeds.any_on:
        raise UserError("give --hl7-port, --dicom-port or --ris")
    facilities = [load_facility(file) for file in files]
    try:
        asyncio.run(bridge_until_signal(facilities, settings, metrics_port))
    except ServiceError as error:
        raise UserError(str(error)) from error
