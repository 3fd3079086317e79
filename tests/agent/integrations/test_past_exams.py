"""Sheets of past exams: reading them, and sending them to a service."""

import asyncio
import json
from datetime import datetime

import pytest

from agent.core.state.model import FloorState
from agent.integrations.past_exams import prepare_seeding
from streams.files.bookings.errors import BadBookings
from streams.files.bookings.options import ReadOptions
from tests.support.broker import PARTITIONS, broker, kafka
from tests.support.service import MORNING, booking, eventually, facility, facility_file, running
from tests.support.sheets import xlsx

__all__ = ["broker", "kafka"]

SHEET = "Patient,Exam,Scanner,Minutes\n" + "Ada Example,ct,ct1,20\n" * 12 + "Bo Example,x,ct1,9\n"


def read(content):
    content = content.encode() if isinstance(content, str) else content
    state = FloorState(facility())
    return prepare_seeding(content, state, ReadOptions(), int(MORNING.timestamp()))


def runs(seeding):
    return [
        (run.procedure, run.step, run.minutes, run.start and f"{run.start:%d %H:%M}")
        for event in seeding.events
        for run in event.runs
    ]


@pytest.mark.parametrize(
    "content",
    [
        "procedure,start,minutes\nct,2026-02-13 23:50,20.5\n",
        "Last month\n\nProtocol;Date;Started;Ended\nCT;13.02.2026;23:50;00:10:30\n",
        "exam,step,duration,start,end\nct,Scan,15,2/13/2026 11:50 PM,2026-02-14 00:10:30\n",
        xlsx(["procedure", "start", "minutes"], ["ct", datetime(2026, 2, 13, 23, 50), 20.5]),  # noqa: DTZ001
    ],
    ids=["minutes", "times", "both", "xlsx"],
)
def test_a_length_is_its_minutes_or_better_its_real_times(content):
    assert runs(read(content)) == [("ct", "scan", 20.5, "13 23:50")]


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("A,ct,ct1,2026-02-13 09:00,20,done", "repeats an earlier row"),
        (",ct,ct1,2026-02-13 09:00,20,done", "repeats an earlier row"),
        ("B,x-ray,ct1,2026-02-13 10:00,20,done", "procedure: "),
        ("B,ct,ct9,2026-02-13 10:00,20,done", "scanner: 'ct9' is not a resource"),
        ("B,ct,ct1,2026-02-13 10:00,20,cancelled", "status is not done"),
        ("B,ct,ct1,2026-03-13 10:00,20,done", "in the future"),
        ("B,ct,ct1,2026-02-13 10:00,soon,done", "minutes: 'soon' is not a length"),
        ("B,ct,ct1,2026-02-13 10:00,,done", "neither minutes nor"),
        ("B,ct,ct1,2026-02-13 10:00,400,done", "too far from the listed length"),
        ("Example, Ada,ct,ct1,2026-02-13 10:00,20,done", "more cells than the header"),
    ],
)
def test_a_row_that_teaches_nothing_is_left_out_with_its_reason(row, why):
    head = "case,procedure,scanner,start,minutes,status\nA,ct,ct1,2026-02-13 09:00,20,done\n"
    seeding = read(head + row)
    [note] = seeding.notes
    assert (seeding.added, seeding.left_out, note.row) == (1, 1, 3) and why in note.detail


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("case,procedure,appointment\nA,ct,2026-02-13 09:00\n", "minutes or else start and end"),
        ("procedure,minutes\nx-ray,12\n", "no row with a length"),
        ("procedure,minutes,minutes\nct,12,14\n", "rename the column"),
        ("procedure,start,minutes\nct,01/02/2026 09:00,12\n", "day and month are ambiguous"),
    ],
)
def test_a_sheet_that_cannot_be_used_is_refused(content, why):
    with pytest.raises(BadBookings, match=why):
        read(content)


def test_only_the_latest_runs_are_sent():
    rows = (
        f"ct,2025-{m:02}-{d:02} 09:00,{10 + m}\n" for m in range(9, 0, -1) for d in range(1, 21)
    )
    sent = runs(read("procedure,start,minutes\n" + "".join(rows)))
    assert (len(sent), {run[2] for run in sent}) == (80, {16, 17, 18, 19})


async def scan_of_ct(client):
    _, answer = await client.get("/v1/facilities/north/learned")
    return [answer["lengths"][0][key] for key in ("runs", "listed", "planned")]


async def test_a_sheet_is_learned_once_and_survives_a_restart(tmp_path, slotwise):
    async def run(*arguments, stdin=SHEET):
        arguments += ("--url", client.service.url)
        return await asyncio.to_thread(slotwise, *arguments, stdin=stdin)

    async with running(tmp_path) as client:
        assert "nothing was stored" in (await run("learn", "-", "--dry-run")).stderr
        assert await scan_of_ct(client) == [0, 15, 15]
        said = (await run("learn", "-")).stderr.splitlines()
        assert (said[1], said[-1]) == (
            "<stdin>: columns ignored: Patient",
            "12 learned, 1 left out",
        )
        refused = await run("learn", "-", stdin="procedure,minutes\nx,1\n")
        assert refused.returncode == 1 and "row 2: is left out" in refused.stderr
    async with running(tmp_path) as client:
        assert (await run("learn", "-")).stderr.splitlines()[-1].startswith("12 known already")
        assert await client.send(booking("A")) == ["accepted"]
        assert await scan_of_ct(client) == [12, 15, 20]
        table = (await run("learned")).stdout.splitlines()
        assert table[1].split()[:6] == ["ct", "scan", "ct1", "12", "15", "20"]
    assert not any(b"Example" in file.read_bytes() for file in tmp_path.iterdir())


def test_its_events_can_be_printed_with_no_service(tmp_path, slotwise):
    assert "give --facility FILE" in slotwise("learn", "-", "--print", stdin=SHEET).stderr
    done = slotwise("learn", "-", "--print", "--facility", facility_file(tmp_path), stdin=SHEET)
    run = {"procedure": "ct", "step": "scan", "minutes": 20, "resource": "ct1"}
    assert json.loads(done.stdout)["runs"] == [run] * 12


@pytest.mark.kafka
@pytest.mark.timeout(600)
async def test_on_kafka(tmp_path, slotwise, kafka):
    options = ("--kafka", kafka.address, "--topic-prefix", kafka.prefix)
    options += ("--facility", facility_file(tmp_path))
    assert (await asyncio.to_thread(slotwise, "learn", "-", *options, stdin=SHEET)).returncode == 0

    async def is_learned():
        shown = await asyncio.to_thread(slotwise, "learned", "--json", *options)
        return json.loads(shown.stdout)["lengths"][0]["runs"] == 12

    settings = {"kafka": kafka.address, "topic_prefix": kafka.prefix, "partitions": PARTITIONS}
    async with running(tmp_path, **settings):
        await eventually(is_learned)
