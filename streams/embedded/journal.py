"""The journal's tables, and the lock on its folder. Every call blocks."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from schemas.days import DayEntry
from schemas.rejection import DeadLetter
from streams.transport import Commit, PublishedPlan, StreamRecord

FORMAT = 1
FILE_NAME = "journal.sqlite3"

_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    facility TEXT NOT NULL, position INTEGER NOT NULL, received REAL NOT NULL, json TEXT NOT NULL,
    PRIMARY KEY (facility, position)
);
CREATE TABLE snapshots (
    facility TEXT PRIMARY KEY, position INTEGER NOT NULL, snapshot BLOB NOT NULL
);
CREATE TABLE plans (
    facility TEXT NOT NULL, version INTEGER NOT NULL, position INTEGER NOT NULL, json TEXT NOT NULL,
    PRIMARY KEY (facility, version)
);
CREATE TABLE dead_letters (number INTEGER PRIMARY KEY AUTOINCREMENT, json TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# Added to a journal that lacks it. The format stays, since release 1 ignores the table.
_DAY_ENTRIES = """
CREATE TABLE IF NOT EXISTS day_entries (
    facility TEXT NOT NULL, date TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL,
    json TEXT NOT NULL, PRIMARY KEY (facility, date, kind, name)
)
"""


class JournalError(Exception):
    """The journal cannot be opened, read or written. The message is for an operator."""


class JournalFull(JournalError):
    """The disk refused a write, which was undone. It may be tried again."""


@dataclass(frozen=True, slots=True)
class Retention:
    """How many of the newest rows to retain. An event is retained until a snapshot includes it."""

    events: int = 100_000
    plans: int = 200
    dead_letters: int = 50_000


class JournalCheckpoint(NamedTuple):
    """What a facility resumes from: its last snapshot and plan, and its journal positions."""

    snapshot: bytes | None
    position: int
    """Of the last event in the snapshot. The first event is at 1."""
    head: int
    """The position of the last event in the journal."""
    plan: PublishedPlan | None


class Journal:
    """The SQLite database of events, snapshots, plans, dead letters and day entries.

    Writes belong inside `transaction()`. Use it from the thread that opened it.
    """

    def __init__(self, folder: Path, retention: Retention) -> None:
        self._retention = retention
        try:
            with ExitStack() as opened:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                _lock(opened.enter_context(_connect(folder / "lock", timeout=0)), folder)
                self._db = opened.enter_context(_connect(folder / FILE_NAME, timeout=5))
                _prepare(self._db, folder / FILE_NAME)
                self._opened = opened.pop_all()
        except (OSError, sqlite3.Error) as error:
            raise JournalError(f"cannot open the journal in {folder}: {error}") from error

    def close(self) -> None:
        self._opened.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def add_events(self, facility: str, events: Sequence[str], received: float) -> int:
        """Returns the position of the last."""
        head = self._head(facility)
        rows = ((facility, at, received, json) for at, json in enumerate(events, head + 1))
        self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", rows)
        return head + len(events)

    def add_dead_letters(self, letters: Sequence[DeadLetter]) -> None:
        if not letters:
            return
        rows = ((letter.model_dump_json(),) for letter in letters)
        self._db.executemany("INSERT INTO dead_letters (json) VALUES (?)", rows)
        self._db.execute(
            "DELETE FROM dead_letters WHERE number <= last_insert_rowid() - ?",
            (self._retention.dead_letters,),
        )

    def commit(self, facility: str, commit: Commit, position: int) -> None:
        self._db.execute(
            "INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)",
            (facility, position, commit.snapshot),
        )
        # The last event always stays: the next position is counted from it.
        self._db.execute(
            "DELETE FROM events WHERE facility = ? AND position <= ?",
            (facility, position - max(1, self._retention.events)),
        )
        if commit.plan is not None:
            self._add_plan(commit.plan, position)
        self.add_dead_letters(commit.dead_letters)
        self._record_days(facility, commit.day_entries, commit.first_day_kept)

    def checkpoint(self, facility: str) -> JournalCheckpoint:
        snapshot, position = self._db.execute(
            "SELECT snapshot, position FROM snapshots WHERE facility = ?", (facility,)
        ).fetchone() or (None, 0)
        row = self._db.execute(
            "SELECT version, json FROM plans WHERE facility = ? ORDER BY version DESC LIMIT 1",
            (facility,),
        ).fetchone()
        plan = PublishedPlan(facility, row[0], row[1].encode()) if row else None
        return JournalCheckpoint(snapshot, position, self._head(facility), plan)

    def events_after(self, facility: str, position: int, limit: int) -> list[StreamRecord]:
        rows = self._db.execute(
            "SELECT position, received, json FROM events WHERE facility = ? AND position > ? "
            "ORDER BY position LIMIT ?",
            (facility, position, limit),
        )
        return [
            StreamRecord(json.encode(), origin_of(facility, at), at, received)
            for at, received, json in rows
        ]

    def _add_plan(self, plan: PublishedPlan, position: int) -> None:
        self._db.execute(
            "INSERT INTO plans VALUES (?, ?, ?, ?)",
            (plan.facility, plan.version, position, plan.json.decode()),
        )
        self._db.execute(
            "DELETE FROM plans WHERE facility = ? AND version <= ?",
            (plan.facility, plan.version - self._retention.plans),
        )

    def _record_days(self, facility: str, entries: Sequence[DayEntry], first: date | None) -> None:
        latest = {
            (facility, day.isoformat(), kind, name): json for day, kind, name, json in entries
        }
        self._db.executemany(
            "INSERT INTO day_entries VALUES (?, ?, ?, ?, CAST(? AS TEXT)) "
            "ON CONFLICT (facility, date, kind, name) DO UPDATE SET json = excluded.json",
            ((*key, json) for key, json in latest.items() if json is not None),
        )
        self._db.executemany(
            "DELETE FROM day_entries WHERE facility = ? AND date = ? AND kind = ? AND name = ?",
            (key for key, json in latest.items() if json is None),
        )
        if first is not None:
            query = "DELETE FROM day_entries WHERE facility = ? AND date < ?"
            self._db.execute(query, (facility, first.isoformat()))

    def _head(self, facility: str) -> int:
        query = "SELECT max(position) FROM events WHERE facility = ?"
        return self._db.execute(query, (facility,)).fetchone()[0] or 0


def origin_of(facility: str, position: int) -> str:
    return f"journal:{facility}:{position}"


def _connect(path: Path, timeout: float) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=timeout, isolation_level=None))


def _lock(lock: sqlite3.Connection, folder: Path) -> None:
    """Locks the folder with SQLite's file lock, which the system releases if the process dies.

    The lock is on a file of its own, so that others can still read the journal.
    """
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise JournalError(
            f"{folder} is in use by another Slotwise process; stop it, or use another folder"
        ) from None


def readable_format(db: sqlite3.Connection, path: Path) -> int:
    """0 for a new file. Raises `JournalError` for a format that is too new."""
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise JournalError(
            f"{path} has format {found}, and this release reads up to {FORMAT}; upgrade Slotwise"
        )
    return found


def _prepare(db: sqlite3.Connection, path: Path) -> None:
    found = readable_format(db, path)
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = FULL")
    if found == 0:
        db.executescript(_SCHEMA)
    db.execute(_DAY_ENTRIES)
