"""Where the commands that look back find what the service kept."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from agent.cli.connection import KafkaConnection
from agent.cli.errors import UserError
from agent.cli.groups import service_option
from agent.service.settings import Settings
from streams.history import History

DataOption = Annotated[
    Path | None,
    service_option(
        "data", "The folder of the journal.", metavar="DIR", show_default=str(Settings.data)
    ),
]


@contextmanager
def open_history(data: Path | None, connection: KafkaConnection) -> Iterator[History]:
    """As for `run`, `--kafka` wins over a folder that only the environment names."""
    if connection.kafka and data not in (None, Path(os.environ.get("SLOTWISE_DATA", ""))):
        raise UserError("give --data or --kafka, not both")
    if connection.kafka is None:
        from streams.embedded.history import open_journal_history
        from streams.embedded.journal import JournalError

        try:
            with open_journal_history(data or Settings.data) as history:
                yield history
        except JournalError as error:
            raise UserError(str(error)) from error
    else:
        from streams.kafka.errors import KafkaFailure
        from streams.kafka.history import open_kafka_history
        from streams.kafka.topics import Topics

        try:
            with open_kafka_history(connection.cluster(), Topics(connection.topic_prefix)) as kept:
                yield kept
        except KafkaFailure as error:
            raise UserError(str(error)) from error
