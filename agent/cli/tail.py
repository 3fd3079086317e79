"""`slotwise tail`: follow the plans of a service, or of Kafka."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated

import typer

from agent.cli.connection import ConnectionOptions
from agent.cli.errors import UserError
from agent.cli.option_groups import with_groups

log = logging.getLogger(__name__)

_RECONNECT_SECONDS = 1


@with_groups
def tail(
    connection: ConnectionOptions,
    facility: Annotated[
        str | None, typer.Option(metavar="ID", help="Follow only this facility.")
    ] = None,
) -> None:
    """Print the latest plan, then each new one, as JSON Lines. Ctrl-C stops it."""
    follow = _from_service if connection.kafka is None else _from_kafka
    with suppress(KeyboardInterrupt):
        for plan in follow(connection, facility):
            sys.stdout.buffer.write(plan + b"\n")
            sys.stdout.buffer.flush()


def _from_service(connection: ConnectionOptions, facility: str | None) -> Iterator[bytes]:
    from streams.http_client.connection import ClientError
    from streams.http_client.plan_stream import follow_plans

    try:
        yield from follow_plans(connection.service(), facility)
    except ClientError as error:
        raise UserError(str(error)) from error


def _from_kafka(connection: ConnectionOptions, facility: str | None) -> Iterator[bytes]:
    """Reconnects only once a plan has come. Before that, the address may be mistyped."""
    from schemas.parsing import parse_json
    from streams.kafka.client import KafkaFailure, KafkaUnavailable, follow_plans

    cluster = connection.cluster()
    latest: dict[str, bytes] = {}
    while True:
        try:
            for plan in follow_plans(cluster, prefix=connection.topic_prefix, facility=facility):
                name = parse_json(plan)["facility"]
                if latest.get(name) != plan:  # Each new connection starts with the current plans.
                    latest[name] = plan
                    yield plan
        except KafkaFailure as error:
            if not (latest and isinstance(error, KafkaUnavailable)):
                raise UserError(str(error)) from error
            log.warning("%s; reconnecting", error)
            time.sleep(_RECONNECT_SECONDS)
