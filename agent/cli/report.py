"""`slotwise report`: how a recorded day went, or a range of them."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from agent.cli.connection import KafkaConnectionOptions
from agent.cli.errors import UserError
from agent.cli.exports import check_csv_name, check_destination, write_csv
from agent.cli.operations.archives import DataOption, store_of
from agent.cli.operations.recorded_days import named_period, open_record
from agent.cli.option_groups import with_groups
from agent.cli.output import print_data, writing
from agent.integrations.reports.questions import (
    MAX_ON_TIME_MINUTES,
    ON_TIME_MINUTES,
    CsvTable,
    Period,
    Question,
)


def _date_option(name: str, text: str) -> Any:
    return typer.Option(name, metavar="YYYY-MM-DD", help=text)


@with_groups
def report(
    connection: KafkaConnectionOptions,
    data: DataOption = None,
    facility: Annotated[
        str | None, typer.Option("--facility", metavar="ID", help="Needed if there are several.")
    ] = None,
    day: Annotated[str | None, _date_option("--day", "One date. Yesterday by default.")] = None,
    first: Annotated[str | None, _date_option("--from", "The first date of a range.")] = None,
    last: Annotated[str | None, _date_option("--to", "Its last date.")] = None,
    on_time: Annotated[
        int,
        typer.Option(min=0, max=MAX_ON_TIME_MINUTES, help="Minutes of delay that are on time."),
    ] = ON_TIME_MINUTES,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a summary.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page with charts.")
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write CSV; - prints it."),
    ] = None,
    table: Annotated[
        CsvTable | None, typer.Option(help="The rows of the CSV.", show_default="cases")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the days for `simulate --record`.")
    ] = None,
) -> None:
    """Report on a recorded day, or a range: delays, utilisation, tracer and real lengths."""
    from agent.integrations.reports.reporter import Reporter

    period, prints_csv = named_period(day, first, last) or _yesterday(), csv == Path("-")
    if table and not csv:
        raise UserError("--table goes with --csv")
    if Path("-") in (html, record) or (prints_csv and as_json):
        raise UserError("standard output is taken; name a file")
    check_csv_name(csv)
    _check_files([path for path in (html, csv, record) if path])
    with open_record(store_of(data, connection), facility) as (archive, facility):
        reporter = Reporter(archive, Question(facility, period, on_time, for_operator=True))
    if as_json or not (html or csv or record):
        print_data(reporter.json() if as_json else reporter.text())
    if csv:
        write_csv(reporter.csv(table or CsvTable.CASES), csv)
    for what, path, content in (("page", html, reporter.html), ("record", record, reporter.record)):
        if path:
            with writing(path):
                path.write_bytes(content())
            typer.echo(f"The {what} is in {path}", err=True)


def _yesterday() -> Period:
    day = datetime.now().astimezone().date() - timedelta(days=1)
    return Period(day, day)


def _check_files(paths: list[Path]) -> None:
    for path in paths:
        try:
            with writing(path):
                check_destination(path, ())
            if paths.count(path) > 1:
                raise ValueError("it is named twice")
        except ValueError as error:
            raise UserError(f"cannot write {path}: {error}") from None
