"""The facility that a command is about, at a service or on Kafka."""

import os
from typing import TYPE_CHECKING

import typer

from agent.cli.connection import ConnectionOptions
from agent.cli.errors import UserError

if TYPE_CHECKING:
    from agent.core.state.model import FloorState
    from schemas.facility import Facility
    from streams.http_client.connection import ServiceClient

_WITHOUT_STATE = "so the rows are checked against the facility file alone"


def served_facility(service: "ServiceClient", given: str | None, asked: str) -> str:
    """The id that `--facility` means, by id or by file. It may be left out if one is served."""
    from streams.files.facility import load_facility

    served: list[str] = [entry["id"] for entry in service.ask("/v1/facilities", "facilities")]
    if given is None and len(served) == 1:
        return served[0]
    if given is not None and given not in served and os.path.isfile(given):  # noqa: PTH113
        given = load_facility(given).id
    if given is None or given not in served:
        raise UserError(f"say {asked} with --facility: {', '.join(served)}")
    return given


def last_state(
    facility: "Facility", connection: ConnectionOptions, otherwise: str = _WITHOUT_STATE
) -> "FloorState":
    """As the workers last stored it, or else an empty one."""
    from agent.core.state.model import FloorState
    from agent.core.state.snapshot import SnapshotError, load
    from streams.kafka.errors import KafkaFailure, KafkaUnavailable
    from streams.kafka.last_snapshot import last_snapshot
    from streams.kafka.topics import Topics

    try:
        snapshot = last_snapshot(connection.cluster(), Topics(connection.topic_prefix), facility.id)
        if snapshot is not None:
            return load(snapshot)
        why = f"no worker has stored {facility.id} yet"
    except KafkaUnavailable:
        raise
    except (KafkaFailure, SnapshotError) as error:
        why = f"the floor cannot be read ({error})"
    typer.echo(f"{why}, {otherwise}", err=True)
    return FloorState(facility)
