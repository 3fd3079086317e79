import asyncio
import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime

import pytest

from schemas.rejection import DeadLetter
from streams.embedded.journal import FILE_NAME, FORMAT, Journal, JournalError, Retention
from streams.embedded.journal_thread import JournalThread
from streams.transport import Commit, PublishedPlan


def letter(reason):
    return DeadLetter(reason=reason, detail="", origin="", time=datetime.now(UTC), payload=None)


def plan(version):
    return PublishedPlan("north", version, b'{"version": %d}' % version)


def column(folder, query):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        return [row[0] for row in db.execute(query)]


@pytest.fixture
def journal(tmp_path):
    with closing(Journal(tmp_path, Retention(events=2, plans=2, dead_letters=2))) as journal:
        yield journal


def test_a_reopened_journal_says_where_each_facility_stopped(tmp_path):
    with closing(Journal(tmp_path, Retention())) as journal, journal.transaction():
        journal.add_events("north", ["a", "b", "c"], 10.0)
        journal.add_events("south", ["x"], 11.0)
        journal.commit("north", Commit(b"state", 2, plan(7)), 2)

    with closing(Journal(tmp_path, Retention())) as journal:
        assert journal.checkpoint("north") == (b"state", 2, 3, plan(7))
        assert journal.checkpoint("south") == (None, 0, 1, None)
        assert journal.events_after("north", 2, 10) == [(b"c", "journal:north:3", 3, 10.0)]
    assert column(tmp_path, "PRAGMA journal_mode") == ["wal"]


def test_one_version_never_has_two_contents_and_the_commit_fails_whole(journal, tmp_path):
    with journal.transaction():
        journal.commit("north", Commit(b"first", None, plan(1)), 0)

    with pytest.raises(sqlite3.IntegrityError), journal.transaction():
        journal.commit("north", Commit(b"second", None, plan(1), [letter("x")]), 0)

    assert journal.checkpoint("north").snapshot == b"first"
    assert column(tmp_path, "SELECT json FROM dead_letters") == []


def test_retention_drops_the_oldest_but_no_event_that_is_not_yet_in_a_snapshot(journal, tmp_path):
    with journal.transaction():
        journal.add_events("north", list("abcdefgh"), 0)
        for n in range(1, 5):
            journal.commit("north", Commit(b"", n, plan(n), [letter(f"r{n}")]), n)

    assert column(tmp_path, "SELECT json FROM events") == list("cdefgh")
    assert column(tmp_path, "SELECT version FROM plans") == [3, 4]
    assert column(tmp_path, "SELECT json_extract(json, '$.reason') FROM dead_letters") == [
        "r3",
        "r4",
    ]


def test_positions_go_on_rising_when_nothing_is_retained(tmp_path):
    with closing(Journal(tmp_path, Retention(events=0))) as journal, journal.transaction():
        journal.commit("north", Commit(b"", 2), journal.add_events("north", ["a", "b"], 0))
        assert journal.add_events("north", ["c"], 0) == 3


def test_a_folder_has_one_user_at_a_time(tmp_path):
    with closing(Journal(tmp_path, Retention())), pytest.raises(JournalError, match="in use"):
        Journal(tmp_path, Retention())
    Journal(tmp_path, Retention()).close()


def test_a_new_folder_is_closed_to_other_users(tmp_path):
    Journal(tmp_path / "data", Retention()).close()
    assert (tmp_path / "data").stat().st_mode & 0o777 == 0o700


def test_a_newer_format_is_refused(tmp_path):
    column(tmp_path, f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(JournalError, match=f"format {FORMAT + 1}.*upgrade"):
        Journal(tmp_path, Retention())


def test_what_is_not_a_journal_is_named_and_left_alone(tmp_path):
    file = tmp_path / FILE_NAME
    file.write_text("some notes " * 20)
    with pytest.raises(JournalError, match="not a database"):
        Journal(tmp_path, Retention())
    with pytest.raises(JournalError, match="cannot open the journal"):
        Journal(file, Retention())
    assert file.read_text() == "some notes " * 20


async def together(thread, *changes):
    """Make the writes wait behind a slow read, and return their results and the SQL they ran."""
    gate, statements = threading.Event(), []

    def block(journal):
        journal._db.set_trace_callback(statements.append)
        gate.wait()

    work = asyncio.gather(thread.read(block), *map(thread.write, changes), return_exceptions=True)
    await asyncio.sleep(0)
    gate.set()
    return (await work)[1:], statements


@pytest.fixture
async def thread(tmp_path):
    thread = JournalThread(tmp_path, Retention())
    await thread.open()
    yield thread
    await thread.close()


def add(journal):
    return journal.add_events("north", ["a"], 0)


async def test_writes_that_wait_together_share_one_commit(thread):
    results, statements = await together(thread, add, add, add)

    assert results == [1, 2, 3]
    assert statements.count("COMMIT") == 1


async def test_a_failing_write_does_not_take_its_group_with_it(thread, tmp_path):
    results, _ = await together(thread, add, lambda j: j.add_events("north", ["b", None], 0), add)

    assert (results[0], type(results[1]), results[2]) == (1, JournalError, 2)
    assert column(tmp_path, "SELECT json FROM events") == ["a", "a"]
