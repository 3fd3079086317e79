"""`slotwise send` for a file of HL7 messages. They are translated here, and only events leave."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from agent.cli.connection import ConnectionOptions
from agent.cli.errors import UserError
from agent.cli.feed_options import PANEL, Hl7SettingsOption
from agent.cli.output import print_data
from agent.cli.send_events import send_event_lines
from streams.files.lines import InputFile
from streams.hl7.batches import is_hl7

if TYPE_CHECKING:
    from schemas.facility import Facility

_MAX_FILE_BYTES = 256 * 2**20


@dataclass(frozen=True, kw_only=True)
class Hl7Options:
    """The options of `send` for a file of HL7 messages. `dry_run` applies to bookings too."""

    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="Send nothing: check bookings, or print the events of an HL7 file.",
            rich_help_panel=PANEL,
        ),
    ] = False
    settings: Hl7SettingsOption = None


def holds_hl7(source: InputFile, options: Hl7Options) -> bool:
    found = source.name.lower().endswith(".hl7") or is_hl7(source.head())
    if options.dry_run and not (found or source.holds_bookings()):
        raise UserError(f"--dry-run is for HL7 and bookings, and {source.name} holds neither")
    return found


def send_hl7(
    source: InputFile, given: str | None, options: Hl7Options, connection: ConnectionOptions
) -> None:
    """`given` is a facility's id or file. Exits with 1 if any message is refused."""
    from agent.integrations.feeds.hl7_files import load_hl7_settings, read_messages
    from schemas.parsing import event_json

    settings, facility = load_hl7_settings(options.settings), _facility_file(given)
    if len(content := source.content(_MAX_FILE_BYTES)) > _MAX_FILE_BYTES:
        raise UserError(f"{source.name} is over {_MAX_FILE_BYTES // 2**20} MiB; split it")
    served = [facility.id] if facility else [given] if given else _served(options, connection)
    lines, messages, refused = list[tuple[int, bytes]](), 0, 0
    for read in read_messages(content, settings, served, facility):
        messages += 1
        if read.rejection is not None:
            refused += 1
        lines += ((read.line, event_json(event).encode()) for event in read.events)
        for remark in filter(None, (*read.notes, read.rejection)):
            typer.echo(f"line {read.line}: {remark}", err=True)
    if not messages:
        raise UserError(f"{source.name} holds no message")
    typer.echo(f"messages: {messages - refused} read, {refused} refused", err=True)
    if options.dry_run:
        for _, event_line in lines:
            print_data(event_line)
    elif lines:
        send_event_lines(connection, lines)
    if refused:
        raise typer.Exit(1)


def _facility_file(given: str | None) -> "Facility | None":
    from streams.files.facility import load_facility

    if given and (os.path.isfile(given) or given.endswith((".yaml", ".yml", ".json"))):  # noqa: PTH113
        return load_facility(given)
    return None


def _served(options: Hl7Options, connection: ConnectionOptions) -> list[str] | None:
    """None if there is nobody to ask."""
    from streams.http_client.connection import ClientError

    if connection.kafka is not None or (options.dry_run and connection.url is None):
        return None
    try:
        return [entry["id"] for entry in connection.service().ask("/v1/facilities", "facilities")]
    except ClientError as error:
        raise UserError(str(error)) from error
