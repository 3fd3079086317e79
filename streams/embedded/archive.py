"""Reading a journal without its lock, and without changing it."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

from schemas.days import DayEntry, EntryKind
from streams.archive import NoDayRecord, StoredPlan, StoredRecord
from streams.embedded.journal import FILE_NAME, JournalError, origin_of, readable_format

_PAGE = 1000


class JournalArchive:
    """The `Archive` of an embedded journal.

    Rows are fetched before they are yielded, since a slow reader's open cursor would make the WAL
    grow.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def dead_letters(self) -> Iterator[bytes]:
        first, last = self._db.execute(
            "SELECT min(number), max(number) FROM dead_letters"
        ).fetchone()
        query = "SELECT json FROM dead_letters WHERE number BETWEEN ? AND ? ORDER BY number"
        for start in range(first, last + 1, _PAGE) if last else ():
            rows = self._db.execute(query, (start, min(start + _PAGE - 1, last))).fetchall()
            yield from (json.encode() for (json,) in rows)

    def plans(self) -> Iterator[StoredPlan]:
        query = "SELECT version, position, json FROM plans WHERE facility = ? ORDER BY version"
        names = self._db.execute("SELECT DISTINCT facility FROM plans ORDER BY facility")
        for (facility,) in names.fetchall():
            for version, position, json in self._db.execute(query, (facility,)).fetchall():
                yield StoredPlan(facility, version, position, json.encode())

    def records_back_from(self, facility: str, position: int) -> Iterator[StoredRecord]:
        query = (
            "SELECT position, json FROM events WHERE facility = ? AND position <= ? "
            "ORDER BY position DESC LIMIT ?"
        )
        while rows := self._db.execute(query, (facility, position, _PAGE)).fetchall():
            for at, json in rows:
                yield StoredRecord(at, origin_of(facility, at), json.encode())
            position = rows[-1][0] - 1

    def day_entries(
        self, facility: str, first: date, last: date, kinds: Collection[EntryKind]
    ) -> Iterator[DayEntry]:
        """One query, so that a case that moves to another date meanwhile is read exactly once."""
        self._require_day_entries()
        rows = self._db.execute(
            "SELECT date, kind, name, CAST(json AS BLOB) FROM day_entries WHERE facility = ? "
            f"AND date BETWEEN ? AND ? AND kind IN ({', '.join('?' * len(kinds))})",
            (facility, first.isoformat(), last.isoformat(), *kinds),
        ).fetchall()
        return (
            DayEntry(date.fromisoformat(day), kind, name, json) for day, kind, name, json in rows
        )

    def recorded_facilities(self) -> list[str]:
        self._require_day_entries()
        rows = self._db.execute("SELECT DISTINCT facility FROM day_entries ORDER BY facility")
        return [facility for (facility,) in rows]

    def _require_day_entries(self) -> None:
        if not self._db.execute("PRAGMA table_info(day_entries)").fetchall():
            raise NoDayRecord(
                "this journal was written by a release that kept no record of the days. "
                "The record begins once this release runs on it"
            )


@contextmanager
def open_journal_archive(folder: Path) -> Iterator[JournalArchive]:
    """Raises `JournalError`, also for what goes wrong while it is read."""
    path = folder / FILE_NAME
    try:
        if not path.is_file():
            raise JournalError(f"{folder} holds no journal; give the service's --data or --kafka")
        with closing(sqlite3.connect(_read_only(path), uri=True)) as db:
            readable_format(db, path)
            yield JournalArchive(db)
    except (PermissionError, sqlite3.Error) as error:
        raise JournalError(f"cannot read the journal in {folder}: {error}") from error


def _read_only(path: Path) -> str:
    """Unless told that nobody writes, SQLite makes a WAL for a journal that has none.

    That fails in a read-only backup, and elsewhere leaves files that the service may not own.
    """
    at_rest = not path.with_name(f"{path.name}-wal").exists()
    return f"{path.resolve().as_uri()}?mode=ro&immutable={at_rest:d}"
