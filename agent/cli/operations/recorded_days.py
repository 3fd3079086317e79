"""The recorded days of a journal or of Kafka, for `report` and `simulate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from agent.cli.connection import KafkaConnectionOptions
from agent.cli.errors import UserError
from agent.cli.operations.archives import open_archive
from agent.core.printable import printable
from agent.integrations.reports.questions import BadQuestion, Period, date_named
from schemas.mistakes import unknown
from streams.archive import Archive, NoDayRecord

if TYPE_CHECKING:
    from schemas.days import DayRecord


def named_period(day: str | None, first: str | None, last: str | None) -> Period | None:
    """What `--day`, `--from` and `--to` say. None if all are left out."""
    try:
        if first is None and last is None:
            return None if day is None else Period(*[date_named("--day", day)] * 2)
        if day is not None:
            raise BadQuestion("give --day, or --from and --to, not both")
        return Period(date_named("--from", first), date_named("--to", last))
    except BadQuestion as error:
        raise UserError(str(error)) from None


def recorded_days(
    store: Path | KafkaConnectionOptions, facility: str | None, first: date, last: date
) -> "list[DayRecord]":
    """Those of these dates that have a record, in order, without their histories.

    `facility` may be None if the store holds only one.
    """
    from agent.core.days.reading import KINDS_WITHOUT_HISTORY, dates_to_read, read_days

    with open_record(store, facility) as (archive, facility):
        entries = archive.day_entries(facility, *dates_to_read(first, last), KINDS_WITHOUT_HISTORY)
        return list(read_days(facility, first, last, entries))


@contextmanager
def open_record(
    store: Path | KafkaConnectionOptions, facility: str | None
) -> Iterator[tuple[Archive, str]]:
    """The store, and the id of the facility that is meant."""
    try:
        with open_archive(store) as archive:
            yield archive, _stored_facility(archive, facility)
    except NoDayRecord as error:
        raise UserError(str(error)) from None


def _stored_facility(archive: Archive, given: str | None) -> str:
    stored = archive.recorded_facilities()
    if not stored:
        raise UserError("no day has been recorded here yet")
    if given is None and len(stored) > 1:
        raise UserError(f"say which with --facility: {printable(', '.join(stored))}")
    if given is not None and given not in stored:
        raise UserError(printable(unknown("facility", given, stored)))
    return given or stored[0]
