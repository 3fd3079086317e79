"""`slotwise learn` and `slotwise learned`: teach a floor its lengths, and see what it knows."""

import time
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from agent.cli.bookings import FileOptions, print_columns, print_notes, reporting_bad_bookings
from agent.cli.connection import ConnectionOptions
from agent.cli.errors import UserError
from agent.cli.floors import last_state, served_facility
from agent.cli.option_groups import with_groups
from agent.cli.output import print_data
from agent.core.printable import printable
from streams.files.bookings.options import MAX_FILE_BYTES, ReadOptions
from streams.files.lines import InputFile

if TYPE_CHECKING:
    from agent.integrations.past_exams import Seeding
    from schemas.facility import Facility
    from schemas.learned import LearnedFloor
    from streams.http_client.uploading import UploadResult

_WhichFacility = Annotated[
    str | None,
    typer.Option(
        "--facility",
        metavar="ID|FILE",
        help="Which facility, if several are served. Without a service, give its file.",
    ),
]
_HEADER = ("procedure", "step", "resource", "runs", "listed", "mean", "8 in 10", "planned")
_TEXT_COLUMNS = 3


@with_groups
def learn(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Past exams as CSV or xlsx; - is standard input.")
    ],
    connection: ConnectionOptions,
    options: FileOptions,
    facility: _WhichFacility = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Read it, and store nothing.")] = False,
    as_events: Annotated[
        bool, typer.Option("--print", help="Print its events, for plan or replay; send nothing.")
    ] = False,
) -> None:
    """Teach a running service, or Kafka's workers, how long past exams took."""
    from streams.http_client.uploading import past_exam_counts

    source = InputFile(file)
    with reporting_bad_bookings(source):
        content = source.content(MAX_FILE_BYTES)
        if connection.kafka is None and not as_events:
            counts, notes, columns = _upload(content, options.hints, facility, connection, dry_run)
        else:
            known = _facility_file(facility, "--print" if as_events else "--kafka")
            if as_events:
                seeding = _print_events(content, options.hints, known)
            else:
                seeding = _to_kafka(content, options.hints, known, connection, dry_run)
            counts = past_exam_counts(seeding.rows, seeding.added, seeding.left_out)
            notes, columns = seeding.notes, seeding.columns
    if columns:
        print_columns(source, columns)
    print_notes(source, notes)
    summary = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    typer.echo(f"{summary} (a dry run: nothing was stored)" if dry_run else summary, err=True)


@with_groups
def learned(
    connection: ConnectionOptions,
    facility: _WhichFacility = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how long steps really take, beside their listed lengths."""
    from agent.core.state.learned_floor import learned_floor
    from schemas.learned import LearnedFloor
    from streams.http_client.connection import ClientError
    from streams.kafka.errors import KafkaFailure

    try:
        if connection.kafka is None:
            service = connection.service()
            name = quote(served_facility(service, facility, "which facility"), safe="")
            answer = service.answer(f"/v1/facilities/{name}/learned", "lengths")
            report = LearnedFloor.model_validate(answer)
        else:
            known = _facility_file(facility, "--kafka")
            report = learned_floor(last_state(known, connection, "so nothing learned is shown"))
    except (ClientError, KafkaFailure) as error:
        raise UserError(str(error)) from error
    print_data(report.model_dump_json() if as_json else _table(report))


def _facility_file(given: str | None, option: str) -> "Facility":
    from streams.files.facility import load_facility

    if given is None:
        raise UserError(f"{option} needs the facility file: give --facility FILE")
    return load_facility(given)


def _upload(
    content: bytes,
    hints: ReadOptions,
    facility: str | None,
    connection: ConnectionOptions,
    dry_run: bool,
) -> "UploadResult":
    from streams.files.bookings.reading import too_large
    from streams.http_client.connection import ClientError
    from streams.http_client.uploading import upload_past_exams

    if len(content) > MAX_FILE_BYTES:
        raise too_large()
    service = connection.service()
    try:
        name = served_facility(service, facility, "whose exams they are")
        return upload_past_exams(service, name, content, hints, dry_run=dry_run)
    except ClientError as error:
        raise UserError(str(error)) from error


def _print_events(content: bytes, hints: ReadOptions, facility: "Facility") -> "Seeding":
    from agent.core.state.model import FloorState
    from agent.integrations.past_exams import prepare_seeding
    from schemas.parsing import event_json

    seeding = prepare_seeding(content, FloorState(facility), hints, int(time.time()))
    print_data("\n".join(map(event_json, seeding.events)))
    return seeding


def _to_kafka(
    content: bytes,
    hints: ReadOptions,
    facility: "Facility",
    connection: ConnectionOptions,
    dry_run: bool,
) -> "Seeding":
    from agent.integrations.past_exams import prepare_seeding
    from schemas.parsing import event_json
    from streams.kafka.client import send_events
    from streams.kafka.errors import KafkaFailure

    try:
        seeding = prepare_seeding(
            content, last_state(facility, connection), hints, int(time.time())
        )
        if not dry_run:
            payloads = [event_json(event).encode() for event in seeding.events]
            send_events(connection.cluster(), payloads, prefix=connection.topic_prefix)
    except KafkaFailure as error:
        raise UserError(f"{error}; it is safe to send the file again") from error
    return seeding


def _table(report: "LearnedFloor") -> str:
    rows = [_HEADER] + [
        (
            *map(printable, (each.procedure, each.step, each.resource or "")),
            *(f"{number:g}" for number in (each.runs, each.listed, each.mean)),
            f"{each.low:g} to {each.high:g}",
            f"{each.planned:g}",
        )
        for each in report.lengths
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if place < _TEXT_COLUMNS else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    seen = report.punctuality
    patients = f"Appointments: {seen.appointments}. No-shows: {seen.no_shows}."
    if (late := seen.median_minutes_late) is not None:
        how = "late" if late > 0 else "early"
        patients += f" The median arrival is {abs(late):g} minutes {how}."
    return "\n".join([*lines, "", f"Lengths are in minutes. {patients}"])
