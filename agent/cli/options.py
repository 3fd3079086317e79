"""Single options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from agent.cli.option_groups import service_option

FacilityFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FACILITY...", envvar="SLOTWISE_FACILITY", help="Facility files."),
]
TopicPrefix = Annotated[
    str, service_option("topic-prefix", "What the Kafka topics' names start with.")
]
Partitions = Annotated[
    int, service_option("partitions", "For Kafka topics that must be created.", min=1)
]
Replication = Annotated[
    int | None, service_option("replication", "For Kafka topics that must be created.", min=1)
]
