"""`slotwise run`: the service."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agent.cli.errors import UserError
from agent.cli.feed_options import FeedOptions
from agent.cli.option_groups import service_option, with_groups
from agent.cli.options import FacilityFiles, Partitions, Replication, TopicPrefix
from agent.cli.security import AccessOptions, KafkaSecurityOptions
from agent.service.settings import Clock
from agent.settings import Settings

if TYPE_CHECKING:
    from schemas.facility import Facility

_DAY_MS = 86_400_000


@with_groups
def run(
    context: typer.Context,
    files: FacilityFiles,
    *,
    data: Annotated[
        Path, service_option("data", "The folder of the embedded journal.", metavar="DIR")
    ] = Settings.data,
    kafka: Annotated[
        str | None,
        service_option("kafka", "Use these brokers, not the journal.", metavar="HOST:PORT"),
    ] = None,
    host: Annotated[str, service_option("host", "The address to listen on.")] = Settings.host,
    port: Annotated[
        int, service_option("port", "The HTTP port; 0 takes any free one.", min=0, max=65535)
    ] = Settings.port,
    clock: Annotated[
        Clock, service_option("clock", "Take now from the wall clock, or from the events' times.")
    ] = Settings.clock,
    tick_seconds: Annotated[
        float,
        service_option("tick-seconds", "How often to look at the wall clock.", min=0.01, max=3600),
    ] = Settings.tick_seconds,
    tabu_ms: Annotated[
        int,
        service_option("tabu-ms", "Tabu search after each change; 0 is off.", min=0, max=_DAY_MS),
    ] = Settings.tabu_ms,
    cpsat_ms: Annotated[
        int, service_option("cpsat-ms", "CP-SAT after each change; 0 is off.", min=0, max=_DAY_MS)
    ] = Settings.cpsat_ms,
    search_threads: Annotated[
        int, service_option("search-threads", "How many facilities search at once.", min=1)
    ] = Settings.search_threads,
    keep_days: Annotated[
        int,
        service_option("keep-days", "How long the record of a day is kept.", min=1, max=36_500),
    ] = Settings.keep_days,
    topic_prefix: TopicPrefix = Settings.topic_prefix,
    partitions: Partitions = Settings.partitions,
    replication: Replication = Settings.replication,
    feeds: FeedOptions,
    access: AccessOptions,
    kafka_security: KafkaSecurityOptions,
) -> None:
    """Run the service: events in, plans and metrics out."""
    from streams.files.facility import load_facility

    if math.isnan(tick_seconds):
        raise UserError("--tick-seconds must be a number")
    if not host:
        raise UserError("--host needs an address, such as 127.0.0.1")
    settings = Settings(
        data=data,
        kafka=_brokers_to_use(context, kafka),
        host=host,
        port=port,
        clock=clock,
        tick_seconds=tick_seconds,
        tabu_ms=tabu_ms,
        cpsat_ms=cpsat_ms,
        search_threads=search_threads,
        keep_days=keep_days,
        topic_prefix=topic_prefix,
        partitions=partitions,
        replication=replication,
        feeds=feeds.settings(),
        access=access.settings(),
        kafka_security=kafka_security.settings(),
    )
    _serve([load_facility(file) for file in files], settings)


def _brokers_to_use(context: typer.Context, kafka: str | None) -> str | None:
    """Of `--data` and `--kafka`, one given as a flag wins over one from the environment."""
    data_from, kafka_from = (
        getattr(context.get_parameter_source(name), "name", None) for name in ("data", "kafka")
    )
    if kafka is not None and data_from == kafka_from:
        raise UserError("give --data or --kafka, not both")
    return None if data_from == "COMMANDLINE" else kafka


def _serve(facilities: list["Facility"], settings: Settings) -> None:
    import asyncio

    from agent.cli.process import run_until_signal
    from agent.service.errors import ServiceError

    try:
        asyncio.run(run_until_signal(facilities, settings))
    except ServiceError as error:
        raise UserError(str(error)) from error
