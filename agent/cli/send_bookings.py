"""`slotwise send` for a file of bookings, which goes in whole or not at all."""

import time
from dataclasses import dataclass
from typing import Annotated

import typer

from agent.cli.bookings import (
    PANEL,
    FileOptions,
    print_columns,
    print_notes,
    read_file,
    reporting_bad_bookings,
)
from agent.cli.connection import ConnectionOptions
from agent.cli.errors import UserError
from agent.cli.floors import last_state, served_facility
from streams.files.bookings.options import MAX_FILE_BYTES
from streams.files.lines import InputFile


@dataclass(frozen=True, kw_only=True)
class SendFileOptions(FileOptions):
    """The file options of `send`, which also name the facility that the file is for."""

    facility: Annotated[
        str | None,
        typer.Option(
            "--facility",
            metavar="ID|FILE",
            help="Whose bookings or HL7 messages they are, if several are served. "
            "With --kafka, bookings need its file.",
            rich_help_panel=PANEL,
        ),
    ] = None


def send_bookings(
    source: InputFile, options: SendFileOptions, connection: ConnectionOptions, *, dry_run: bool
) -> None:
    send = _to_service if connection.kafka is None else _to_kafka
    with reporting_bad_bookings(source):
        counts = send(source, options, connection, dry_run)
    summary = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    typer.echo(f"{summary} (a dry run: nothing was stored)" if dry_run else summary, err=True)


def _to_service(
    source: InputFile, options: SendFileOptions, connection: ConnectionOptions, dry_run: bool
) -> dict[str, int]:
    from streams.files.bookings.reading import too_large
    from streams.http_client.connection import ClientError
    from streams.http_client.uploading import upload

    content, service = source.content(MAX_FILE_BYTES), connection.service()
    if len(content) > MAX_FILE_BYTES:
        raise too_large()
    try:
        facility = served_facility(service, options.facility, "whose bookings they are")
        uploaded = upload(service, facility, content, options.hints, dry_run=dry_run)
    except ClientError as error:
        raise UserError(str(error)) from error
    if uploaded.columns:
        print_columns(source, uploaded.columns)
    print_notes(source, uploaded.notes)
    return uploaded.counts


def _to_kafka(
    source: InputFile, options: SendFileOptions, connection: ConnectionOptions, dry_run: bool
) -> dict[str, int]:
    from agent.integrations.bookings.importing import first_day, prepare_import, rebooking_events
    from schemas.parsing import event_json
    from streams.files.facility import load_facility
    from streams.kafka.client import send_events
    from streams.kafka.errors import KafkaFailure

    if options.facility is None:
        raise UserError("with --kafka, bookings need their facility file: give --facility FILE")
    facility = load_facility(options.facility)
    bookings = read_file(source, facility, options.hints)
    try:
        state = last_state(facility, connection)
        # The service may be on the wall clock or the event clock. This time advances neither.
        now = state.now or min(int(time.time()), first_day(bookings, facility) or int(time.time()))
        result = prepare_import(bookings, state, now)
        events = rebooking_events(bookings, result.after, is_floor_known=bool(state.now))
        payloads = [event_json(event).encode() for event in events]
        if not dry_run:
            send_events(connection.cluster(), payloads, prefix=connection.topic_prefix)
    except KafkaFailure as error:
        raise UserError(f"{error}; it is safe to send the file again") from error
    print_columns(source, result.columns)
    print_notes(source, result.all_notes)
    queued = sum(event.type != "patient.arrived" for event in events)  # One for each row.
    return {"queued": queued, "left out": len(bookings.locations) - queued}
