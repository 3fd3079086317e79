"""`slotwise send`: write events, bookings or HL7 to a service, or straight to Kafka."""

from typing import Annotated

import typer

from agent.cli.connection import ConnectionOptions
from agent.cli.option_groups import with_groups
from agent.cli.send_bookings import SendFileOptions, send_bookings
from agent.cli.send_events import send_event_lines
from agent.cli.send_hl7 import Hl7Options, holds_hl7, send_hl7
from streams.files.lines import InputFile


@with_groups
def send(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="Events as JSON Lines, bookings as CSV or xlsx, or HL7; - is standard input.",
        ),
    ],
    connection: ConnectionOptions,
    options: SendFileOptions,
    hl7: Hl7Options,
) -> None:
    """Send a file to a running service, or to Kafka. Exits with 1 if anything is rejected."""
    source = InputFile(file)
    if holds_hl7(source, hl7):
        send_hl7(source, options.facility, hl7, connection)
    elif source.holds_bookings():
        send_bookings(source, options, connection, dry_run=hl7.dry_run)
    else:
        send_event_lines(connection, source.lines(options.hints.encoding))
