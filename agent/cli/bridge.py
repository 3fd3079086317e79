"""`slotwise bridge`: the HL7 and DICOM links alone, feeding Kafka."""

from pathlib import Path
from typing import Annotated

import typer

from agent.cli.errors import UserError
from agent.cli.groups import service_option, with_groups
from agent.cli.links import LinkOptions
from agent.cli.security import KafkaSecurityOptions
from agent.service.settings import Clock, Settings


@with_groups
def bridge(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FACILITY...", envvar="SLOTWISE_FACILITY", help="Facility files."),
    ],
    *,
    kafka: Annotated[str, service_option("kafka", "The brokers to feed.", metavar="HOST:PORT")],
    topic_prefix: Annotated[
        str, service_option("topic-prefix", "What the Kafka topics' names start with.")
    ] = Settings.topic_prefix,
    clock: Annotated[Clock, service_option("clock", "The clock that the workers keep.")] = (
        Settings.clock
    ),
    partitions: Annotated[
        int, service_option("partitions", "For Kafka topics that must be created.", min=1)
    ] = Settings.partitions,
    replication: Annotated[
        int | None, service_option("replication", "For Kafka topics that must be created.", min=1)
    ] = Settings.replication,
    metrics_port: Annotated[
        int | None,
        service_option("metrics-port", "Serve /metrics here, at --link-host.", min=0, max=65535),
    ] = None,
    links: LinkOptions,
    kafka_security: KafkaSecurityOptions,
) -> None:
    """Turn HL7 and DICOM into events on Kafka, and plan nothing."""
    import asyncio

    from agent.links.bridge import bridge_until_signal
    from agent.service.errors import ServiceError
    from streams.files.facility import load_facility

    settings = Settings(
        kafka=kafka,
        kafka_security=kafka_security.settings(),
        topic_prefix=topic_prefix,
        partitions=partitions,
        replication=replication,
        clock=clock,
        links=links.settings(),
    )
    if not settings.links.any_on:
        raise UserError("give --hl7-port, --dicom-port or --ris")
    facilities = [load_facility(file) for file in files]
    try:
        asyncio.run(bridge_until_signal(facilities, settings, metrics_port))
    except ServiceError as error:
        raise UserError(str(error)) from error
