"""Opens the journal or the Kafka topics for `archive` and `dead-letters`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from agent.cli.connection import KafkaConnectionOptions
from agent.cli.errors import UserError
from agent.settings import Settings
from streams.archive import Archive

_Connection = TypeVar("_Connection", bound=KafkaConnectionOptions)

DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        metavar="DIR",
        help="The folder of the journal. With no flag, SLOTWISE_DATA or SLOTWISE_KAFKA counts.",
        show_default=str(Settings.data),
    ),
]


def store_of(data: Path | None, connection: _Connection) -> Path | _Connection:
    """A flag, or else the variables of `run`, so that none is needed in the service's container."""
    brokers = connection.kafka
    if data is None and brokers is None:
        folder, brokers = (os.environ.get(f"SLOTWISE_{name}") for name in ("DATA", "KAFKA"))
        data = Path(folder) if folder else None
    if data and brokers:
        raise UserError("give --data or --kafka, not both")
    return replace(connection, kafka=brokers) if brokers else data or Settings.data


@contextmanager
def open_archive(store: Path | KafkaConnectionOptions) -> Iterator[Archive]:
    if isinstance(store, Path):
        from streams.embedded.archive import open_journal_archive
        from streams.embedded.journal import JournalError

        try:
            with open_journal_archive(store) as archive:
                yield archive
        except JournalError as error:
            raise UserError(str(error)) from error
    else:
        from streams.kafka.archive import open_kafka_archive
        from streams.kafka.errors import KafkaFailure
        from streams.kafka.topics import Topics

        try:
            with open_kafka_archive(store.cluster(), Topics(store.topic_prefix)) as archive:
                yield archive
        except KafkaFailure as error:
            raise UserError(str(error)) from error
