"""What the commands that read a file of bookings share: its options, and its messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from agent.core.printable import printable
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import MAX_FILE_BYTES, DateOrder, ReadOptions
from streams.files.errors import FileMistakes
from streams.files.lines import InputFile
from streams.files.text import known_encoding

if TYPE_CHECKING:
    from schemas.facility import Facility
    from streams.files.bookings.columns import ColumnUse
    from streams.files.bookings.reading import ParsedBookings

PANEL = "Reading the file"


def _encoding(name: str | None) -> str | None:
    try:
        return None if name is None else known_encoding(name)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


FileArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Events as JSON Lines, or bookings as CSV or xlsx; - is standard input.",
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        callback=_encoding,
        help="The code page of a file that is not Unicode.",
        show_default="cp1252",
        rich_help_panel=PANEL,
    ),
]


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """The options that say how to read a file: its encoding and its order of day and month."""

    encoding: EncodingOption = None
    dates: Annotated[
        DateOrder | None,
        typer.Option(
            "--dates",
            case_sensitive=False,
            help="Whether bookings have the day or the month first in 02/03/2026.",
            show_default="what the file proves",
            rich_help_panel=PANEL,
        ),
    ] = None

    @property
    def hints(self) -> ReadOptions:
        return ReadOptions(self.encoding, self.dates)


def read_file(source: InputFile, facility: "Facility", hints: ReadOptions) -> "ParsedBookings":
    from streams.files.bookings.reading import read_bookings

    return read_bookings(source.content(MAX_FILE_BYTES), facility, hints)


def events_of_day(
    source: InputFile, facility: "Facility", hints: ReadOptions
) -> Iterable[tuple[int, bytes]]:
    """The numbered events of a file, or a spreadsheet's rows as they were before the day began."""
    from agent.core.state.model import FloorState
    from agent.integrations.bookings.importing import prepare_import
    from schemas.parsing import event_json
    from streams.files.bookings.reading import read_bookings

    if not source.holds_bookings():
        return source.lines(hints.encoding)
    with reporting_bad_bookings(source):
        bookings = read_bookings(source.content(MAX_FILE_BYTES), facility, hints, is_replayed=True)
        result = prepare_import(bookings, FloorState(facility), None)
    print_columns(source, result.columns)
    print_notes(source, result.notes)
    events = zip(result.places, result.events, strict=True)
    return [(place.row, event_json(event).encode()) for place, event in events]


@contextmanager
def reporting_bad_bookings(source: InputFile) -> Iterator[None]:
    """Ends the command with a line for each bad row, and then the verdict."""
    try:
        yield
    except BadBookings as bad:
        print_notes(source, bad.rows)
        raise FileMistakes.one(source.name, bad.detail) from None


def print_columns(source: InputFile, columns: "ColumnUse") -> None:
    read = (
        header if header.casefold() == column else f"{header} as {column}"
        for header, column in columns.read.items()
    )
    ignored = ", ".join(columns.ignored) or "none"
    lines = f"columns read: {', '.join(read)}", f"columns ignored: {ignored}"
    print_notes(source, (Remark(None, line) for line in lines))


def print_notes(source: InputFile, notes: Iterable[Remark]) -> None:
    for note in notes:
        typer.echo(printable(f"{source.name}: {note}"), err=True)
