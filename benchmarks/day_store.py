"""How fast each store gives back a day and a year of the record, and what writing costs Kafka."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import typer

from agent.core.days.reading import KINDS_WITHOUT_HISTORY, dates_to_read
from agent.core.planning.engine import Engine
from deploy.kafka.throwaway import running_broker
from harness.rig.days import SyntheticDays, department
from schemas.days import DayEntry
from streams.archive import ArchiveOpener
from streams.embedded.archive import open_journal_archive
from streams.embedded.journal import Journal, Retention
from streams.kafka.archive import open_kafka_archive
from streams.kafka.day_writer import recover_day_writers
from streams.kafka.days_topic import DaysTopic
from streams.kafka.producer import open_producer
from streams.kafka.topics import Cluster, Topics, ensure_topics
from streams.transport import Commit

_FACILITY, _CASES, _DAYS, _REPEATS = "north", 100, 365, 5
Commits = Sequence[Sequence[DayEntry]]


def _one_day() -> Commits:
    """The entries of a synthetic day, with a commit for each event."""
    engine, commits = Engine(department(_FACILITY), records=True), []
    for event in SyntheticDays(_FACILITY, 0, cases=_CASES, readings=0).day(0):
        engine.take(json.dumps(event), "benchmark", raise_bugs=True)
        if event["type"] == "patient.arrived" and not engine.state.morning:
            engine.repair()
        commits.append(engine.drain_day_entries())
    return commits


def _year(day: Commits) -> Iterator[Commit]:
    """Earlier days as compaction leaves them, and then this one with every version."""
    standing = {entry[:3]: entry for entries in day for entry in entries}.values()
    for back in range(_DAYS - 1, 0, -1):
        earlier = [entry._replace(date=entry.date - timedelta(back)) for entry in standing]
        yield Commit(b"", None, day_entries=earlier)
    yield from (Commit(b"", None, day_entries=entries) for entries in day)


def _time_reading(store: str, opener: ArchiveOpener, today: date) -> None:
    def read(days: int) -> list[DayEntry]:
        dates = dates_to_read(today - timedelta(days - 1), today)
        with opener() as archive:
            return list(archive.day_entries(_FACILITY, *dates, KINDS_WITHOUT_HISTORY))

    year = read(_DAYS)
    megabytes = sum(len(entry.json or b"") for entry in year) / 1e6
    print(
        f"{store}: a day in {_seconds(partial(read, 1)):.3f} s, and a year "
        f"({len(year):,} entries, {megabytes:.0f} MB) in {_seconds(partial(read, _DAYS)):.2f} s"
    )


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


async def _write_to_kafka(topic: DaysTopic, day: Commits) -> None:
    await topic.check()
    writer, costs = (await recover_day_writers(topic, [_FACILITY], 0))[_FACILITY], []
    async with open_producer(topic.cluster, "benchmark") as producer:
        for commit in _year(day):
            began = time.thread_time()
            pages = await writer.changed_pages(commit)
            costs.append((time.thread_time() - began, sum(len(p or b"") for p in pages.values())))
            await producer.write_atomically(writer.messages(pages))
            writer.mark_stored(pages)
    seconds, size = map(median, zip(*costs[-len(day) :], strict=True))
    print(
        f"Kafka: the median commit takes {seconds * 1e3:.1f} ms of CPU and {size / 1e3:.0f} kB "
        f"more, and a compacted day is {costs[0][1] / 1e3:.0f} kB"
    )


def main() -> None:
    day = _one_day()
    today = day[-1][0].date
    with TemporaryDirectory() as name:
        with closing(Journal(Path(name), Retention())) as journal, journal.transaction():
            for commit in _year(day):
                journal.commit(_FACILITY, commit, 0)
        _time_reading("journal", partial(open_journal_archive, Path(name)), today)
    with running_broker() as broker:
        cluster, topics = Cluster(broker.address), Topics()
        ensure_topics(cluster, topics, partitions=1)
        topic = DaysTopic(cluster, topics, 1, None)
        asyncio.run(_write_to_kafka(topic, day))
        _time_reading("Kafka", partial(open_kafka_archive, cluster, topics), today)
        seconds = _seconds(lambda: asyncio.run(recover_day_writers(topic, [_FACILITY], 0)))
        print(f"Kafka: a worker that takes the facility over reads its pages in {seconds:.2f} s")


if __name__ == "__main__":
    typer.run(main)
