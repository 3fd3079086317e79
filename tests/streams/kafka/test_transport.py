"""The transport's ordinary work, against a real broker."""

import asyncio
import json
import signal
import socket
import threading

import pytest
from kafka import OffsetAndMetadata, TopicPartition
from mode.threads import WorkerThread

from schemas.parsing import parse_event
from schemas.rejection import Rejection
from streams.dead_letters import dead_letter
from streams.kafka.faust_app import ConsumerThread
from streams.kafka.reader import SEARCH_WAIT_MS, open_reader, read_latest
from tests.streams.kafka.recording import home, tick, ticks

# north and south share a partition, and east has another.
FACILITIES = ("north", "south", "east")


def test_the_facilities_lie_as_these_tests_assume():
    assert home("north") == home("south") != home("east")


async def test_events_become_plans_and_a_restart_resumes(kafka, start):
    first = await start(*FACILITIES).ready()
    await first.transport.append([parse_event(tick(name, f"{name}-1")) for name in FACILITIES])
    await first.until(lambda: len(first.plans) == 3)
    await first.stop()
    assert not first.stores
    assert not first.transport.ready

    kafka.produce(ticks("north", ["north-2"]))
    second = await start(*FACILITIES).ready()
    assert second.published("south") == ["south-1"]
    await second.until(lambda: second.published("north") == ["north-1", "north-2"])
    assert [len(second.delivered[name]) for name in FACILITIES] == [1, 0, 0]
    assert [plan["version"] for plan in kafka.plans() if plan["facility"] == "north"] == [1, 2]
    assert {(one.key, one.partition) for one in kafka.read(kafka.topics.plans)} == {
        (name.encode(), home(name)) for name in FACILITIES
    }


async def test_offsets_and_lag_wait_for_the_slowest_facility_of_a_partition(kafka, start):
    shared = home("north")
    kafka.produce(ticks("north", "a") + ticks("south", "b") + ticks("north", "cd"))
    first = start("north", "south", holding=["south"])
    await first.until(lambda: first.published("north") == ["a", "c", "d"])
    await first.until(lambda: first.transport.lag().get(str(shared)) == 3)
    await first.stop()
    assert kafka.group_offsets()[shared] == 1

    second = start("north", "south")
    await second.until(lambda: second.published("south") == ["b"])
    await second.caught_up()
    assert not second.delivered["north"]
    await second.until(lambda: kafka.group_offsets()[shared] == 4)


async def test_the_snapshot_and_not_the_group_says_where_to_resume(kafka, start):
    kafka.produce(ticks("north", "ab"))
    first = start("north")
    await first.until(lambda: first.published("north") == ["a", "b"])
    await first.stop()
    kafka.produce(ticks("north", "cd"))
    with kafka.admin() as admin:
        partition = TopicPartition(kafka.topics.events, home("north"))
        admin.alter_group_offsets(kafka.topics.group, {partition: OffsetAndMetadata(4, "", -1)})
    assert kafka.group_offsets()[home("north")] == 4

    second = start("north")
    await second.until(lambda: second.published("north") == ["a", "b", "c", "d"])


async def test_misplaced_records_are_forwarded_exactly_once(kafka, start):
    right, wrong = home("north"), home("east")
    kafka.produce(
        [
            *ticks("east", ["held"]),  # Never committed, so a restart reads the rest again.
            (wrong, b"north", tick("north", "other-partitioner")),
            (wrong, None, tick("north", "no-key")),
            (wrong, b"east", tick("north", "wrong-key")),
            (wrong, None, b"{broken"),
            (right, b"east", tick("north", "wrong-key-right-partition")),
        ]
    )
    expected = ["wrong-key-right-partition", "other-partitioner", "no-key", "wrong-key"]
    first = start("north", "east", holding=["east"])
    await first.until(lambda: first.published("north") == expected)
    assert first.delivered["north"][1].origin == f"{kafka.topics.events}[{wrong}]@1"
    await first.stop()

    second = start("north", "east")
    await second.until(lambda: second.published("east") == ["held"])
    await second.caught_up()
    assert len(kafka.read(kafka.topics.events)) == 6 + 3
    assert len(kafka.dead_letters()) == 1
    assert second.published("north") == expected


async def test_bad_records_are_dead_lettered_and_cost_no_other(kafka, start):
    bad = [
        ("invalid_json", b"{broken"),
        ("invalid_json", b"\xff\x00" * 400_000),
        ("invalid_json", b"[" * 100_000),
        ("null_value", None),
        ("invalid_event", b"[1]"),
        ("invalid_event", tick(None, "nameless")),
        ("too_large", tick("north", "huge", padding="x" * 1_000_000)),
        ("unknown_facility", tick("nowhere", "lost", patient_name="A. Synthetic")),
    ]
    where = home("north")
    records = [(where, b"north", payload) for _, payload in bad]
    kafka.produce(ticks("north", "a") + records + ticks("north", "b"))
    worker = start("north")
    await worker.until(lambda: worker.published("north") == ["a", "b"])

    letters = kafka.dead_letters()
    assert [(letter["reason"], letter["origin"]) for letter in letters] == [
        (reason, f"{kafka.topics.events}[{where}]@{offset}")
        for offset, (reason, _) in enumerate(bad, start=1)
    ]
    assert letters[0]["payload"] == "{broken"
    assert "is cut to" in letters[1]["detail"]
    assert json.loads(letters[-1]["payload"]) == json.loads(tick("nowhere", "lost"))
    assert worker.rejections.total() == len(bad)


async def test_the_hosts_dead_letters_are_kept(kafka, start):
    worker = await start("north").ready()
    letters = [dead_letter(Rejection("invalid_json", "x"), b"{", at) for at in ("http", "fold")]
    await worker.transport.append([], letters[:1])
    assert await worker.commit("north", letters[1:])
    assert [letter["origin"] for letter in kafka.dead_letters()] == ["http", "fold"]


async def test_a_blocked_facility_holds_up_no_other_even_on_its_partition(
    kafka, start, monkeypatch
):
    monkeypatch.setattr("streams.kafka.facility_buffer.MAX_QUEUED_BYTES", 1000)
    worker = await start(*FACILITIES).ready()
    deliver, gate = worker.deliver, asyncio.Event()

    async def deliver_north_late(facility, records):
        if facility == "north":
            await gate.wait()
        await deliver(facility, records)

    async def append(facility, names):
        await worker.transport.append([parse_event(tick(facility, name)) for name in names])

    worker.deliver = deliver_north_late
    flood = [str(number) for number in range(12_000)]
    await append("north", flood[:6000])
    await append("south", "a")
    await append("north", flood[6000:-1000])
    await append("south", "b")
    await append("east", "a")
    await worker.until(lambda: worker.published("south") == ["a", "b"] and worker.published("east"))
    assert not worker.delivered["north"]

    gate.set()
    for first in range(11_000, 12_000, 50):  # These come while it is catching up, and after.
        await append("north", flood[first : first + 50])
    await worker.until(lambda: worker.published("north") == flood)
    assert worker.published("south") == ["a", "b"]


async def test_it_is_not_ready_until_the_host_has_been_given_the_backlog(kafka, start):
    kafka.produce(ticks("north", "ab"))
    worker = start("north")
    worker.accepting.clear()
    behind = f"partitions of {kafka.topics.events} are recovering: {home('north')}"
    await worker.until(lambda: worker.transport.waiting_for == behind)
    await worker.until(lambda: worker.transport.lag().get(str(home("north"))) == 2)
    assert worker.transport.waiting_for == behind

    worker.accepting.set()
    await worker.ready()
    assert worker.states["north"]["ids"] == ["a", "b"]


async def test_the_latest_records_are_found_from_the_end_however_far_back_they_lie(kafka):
    old = [(0, b"quiet", b"old"), (0, b"deleted", b"old"), (0, b"quiet", b"last")]
    busy = [(0, b"busy", b"%d" % number) for number in range(500)]
    kafka.produce([*old, *busy, (0, b"deleted", None)], kafka.topics.snapshots)
    keys = [b"quiet", b"busy", b"deleted", b"absent"]
    async with open_reader(kafka.cluster, SEARCH_WAIT_MS) as reader:
        latest, _ = await read_latest(reader, {TopicPartition(kafka.topics.snapshots, 0): keys})
    assert {key: each.value for key, each in latest.items()} == {b"quiet": b"last", b"busy": b"499"}


async def test_faust_leaves_nothing_behind(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
    handlers, tasks = list(map(signal.getsignal, stops)), asyncio.all_tasks()
    listeners = []
    monkeypatch.setattr(socket.socket, "listen", lambda *args: listeners.append(args))
    worker = await start("north").ready()
    assert list(map(signal.getsignal, stops)) == handlers
    await worker.stop()
    assert not listeners
    assert not list(tmp_path.iterdir())
    assert asyncio.all_tasks() <= tasks
    assert not faust_threads()


async def test_a_stop_while_faust_starts_leaves_no_thread(start, monkeypatch):
    serve, launched, go_on = ConsumerThread._serve, threading.Event(), threading.Event()

    async def serve_late(thread):
        launched.set()
        go_on.wait()
        await serve(thread)

    monkeypatch.setattr(ConsumerThread, "_serve", serve_late)
    worker = start("north")
    await worker.until(launched.is_set)
    stop = ConsumerThread.stop

    async def stop_first(thread):
        asyncio.get_running_loop().call_soon(go_on.set)
        await stop(thread)

    monkeypatch.setattr(ConsumerThread, "stop", stop_first)
    await worker.stop()
    assert not faust_threads()


def faust_threads():
    return [thread for thread in threading.enumerate() if isinstance(thread, WorkerThread)]


async def test_missing_topics_are_created_to_match_the_events_topic(kafka):
    with kafka.admin() as admin:
        admin.create_topics({kafka.topics.events: {"num_partitions": 5}}, wait_for_metadata=True)
        counts = kafka.create_topics()
        assert [counts[kafka.topics.snapshots], counts[kafka.topics.plans]] == [5, 5]
    with pytest.raises(Exception, match=r"without a key|[Ii]nvalid ?[Rr]ecord"):
        kafka.produce([(0, None, b"only a compacted topic refuses this")], kafka.topics.plans)
