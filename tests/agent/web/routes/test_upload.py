"""The upload route, and `slotwise send`, on a running service."""

import asyncio
import csv
import io
from datetime import UTC, datetime, timedelta

import aiohttp
import pytest

from agent.service.settings import Clock
from streams.files.bookings.options import MAX_FILE_BYTES
from tests.support.broker import PARTITIONS, broker, kafka
from tests.support.service import cases, eventually, facility_file, running, stored
from tests.support.sheets import xlsx

__all__ = ["broker", "kafka"]

DAY = "case;procedure;appointment\n007;ct;02/03/2026 09:00\n=Иван;MRI;02/03/2026 09:30\n"
QUERY = {"dates": "dmy", "encoding": "cp1251"}
OPTIONS = ("--dates", "dmy", "--encoding", "cp1251")
CASES = {"007", "=Иван"}


async def upload(client, text, facility="north", **query):
    body = text.encode("cp1251") if isinstance(text, str) else text
    path = f"/v1/facilities/{facility}/bookings"
    async with client.session.post(path, data=body, params=query) as response:
        return response.status, await response.json()


def counts(answer):
    return [answer[effect] for effect in ("added", "changed", "unchanged")]


async def starts(client):
    status, plan = await client.get("/v1/facilities/north/plan")
    return {step["case"]: step["start"][11:16] for step in plan["steps"]} if status == 200 else {}


async def becomes(client, expected):
    async def is_there():
        return await starts(client) == expected

    await eventually(is_there)


async def test_a_file_is_checked_imported_sent_again_and_edited(tmp_path):
    async with running(tmp_path) as client:
        status, answer = await upload(client, DAY, dry_run="true", **QUERY)
        assert (status, answer["dry_run"], counts(answer)) == (200, True, [2, 0, 0])
        assert await starts(client) == {}

        assert await upload(client, DAY, **QUERY) == (202, answer | {"dry_run": False})
        assert await starts(client) == {"007": "09:00", "=Иван": "09:30"}

        plan = await client.plan()
        assert counts((await upload(client, DAY, **QUERY))[1]) == [0, 0, 2]
        assert await client.plan() == plan

        edit = xlsx(["case", "procedure", "appointment"], [(7, "000"), "ct", "2026-03-02 10:00"])
        assert counts((await upload(client, edit))[1]) == [0, 1, 0]
        assert await starts(client) == {"007": "10:00", "=Иван": "09:30"}

        async with client.session.get("/v1/facilities/north/plan.csv") as response:
            assert "north-plan-2026-03-02.csv" in response.headers["Content-Disposition"]
            rows = csv.DictReader(io.StringIO((await response.read()).decode("utf-8-sig")))
        assert [row["case"] for row in rows] == ["'=Иван", "007"]


async def test_an_export_cancels_and_says_which_columns_were_read(tmp_path, slotwise):
    export = (
        "Accession,Patient,Exam,Scheduled,Status,Board note\n"
        "A,Ada Example,ct,2026-03-02 09:00,Booked,=hoist\n"
        "B,Bo Example,ct,2026-03-02 10:00,Booked,\n"
        "C,Cy Example,ct,2026-03-02 11:00,Cancelled,\n"
    )
    later = export.replace("10:00,Booked", "10:00,Cancelled")
    async with running(tmp_path) as client:
        _, answer = await upload(client, export)
        assert (counts(answer), answer["bookings"], answer["left_out"]) == ([2, 0, 1], 3, 1)
        assert answer["columns_read"][0] == {"header": "Accession", "column": "case"}
        assert answer["columns_ignored"] == ["Patient"]

        arguments = ("send", "-", "--url", client.service.url)
        said = (await asyncio.to_thread(slotwise, *arguments, stdin=later)).stderr.splitlines()
        assert said[1] == "<stdin>: columns ignored: Patient"
        assert said[-1] == "1 cancelled, 1 unchanged, 1 left out"
        assert await starts(client) == {"A": "09:00"}
        async with client.session.get("/v1/facilities/north/plan.csv") as response:
            assert b"hoist" not in await response.read()
    assert not any(b"Example" in file.read_bytes() for file in tmp_path.iterdir())


async def test_a_refused_file_leaves_no_trace(tmp_path):
    form = aiohttp.FormData()
    form.add_field("file", DAY.encode(), filename="day.csv")
    async with running(tmp_path) as client:
        status, answer = await upload(client, DAY + "B;x-ray;2026-03-02 10:00\n", name="a", **QUERY)
        assert (status, answer["error"]) == (422, "bad_rows")
        assert answer["detail"] == "a: 1 row is wrong, so nothing was imported"
        assert [row["row"] for row in answer["rows"]] == [4]
        refusals = [
            await upload(client, DAY, encoding="cp1251"),
            await upload(client, b""),
            await upload(client, form),
            await upload(client, io.BytesIO(b" " * (MAX_FILE_BYTES + 1))),
            await upload(client, DAY, dates="ymd"),
            await upload(client, DAY, encoding="idna"),
            await upload(client, DAY, dry_run="maybe"),
            await upload(client, DAY, "atlantis"),
        ]
    assert [(status, answer["error"]) for status, answer in refusals] == [
        (422, "ambiguous_dates"),
        *[(422, "bad_file")] * 2,
        (413, "too_large"),
        *[(400, "bad_request")] * 3,
        (404, "unknown_facility"),
    ]
    assert stored(tmp_path, "SELECT * FROM events") == []


async def test_two_uploads_at_once_on_the_wall_clock_book_each_case_once(tmp_path):
    soon = datetime.now(UTC) + timedelta(hours=1)
    text = f"case,procedure,appointment,name\nA,ct,{soon:%Y-%m-%d %H:%M},Ada Example\n"
    async with running(tmp_path, clock=Clock.WALL) as client:
        answers = await asyncio.gather(upload(client, text), upload(client, text))
        assert sorted(counts(answer) for _, answer in answers) == [[0, 0, 1], [1, 0, 0]]
        assert await starts(client) == {"A": f"{soon:%H:%M}"}
    assert not any(b"Ada Example" in file.read_bytes() for file in tmp_path.iterdir())


async def test_send_uploads_to_the_facility_that_it_is_told(tmp_path, slotwise):
    async with running(tmp_path, ("north", "south")) as client:

        async def send(*options, text=DAY):
            arguments = ("send", "-", "--url", client.service.url, *OPTIONS, *options)
            done = await asyncio.to_thread(slotwise, *arguments, stdin=text.encode("cp1251"))
            return done.returncode, done.stderr.splitlines()[-2:]

        code, lines = await send()
        assert code == 1 and lines[-1].endswith("with --facility: north, south")
        code, lines = await send("--facility", "south", text=DAY + "B;ct;\n")
        assert code == 1 and lines[0].startswith("<stdin>: row 4: appointment: is empty")
        code, lines = await send("--facility", "south", "--dry-run")
        assert (code, lines[-1]) == (0, "2 added (a dry run: nothing was stored)")
        code, lines = await send("--facility", facility_file(tmp_path, "south"))
        assert (code, lines[-1]) == (0, "2 added")
        assert (cases(await client.plan("south")), await starts(client)) == (CASES, {})


@pytest.mark.kafka
@pytest.mark.timeout(600)
async def test_on_kafka_send_and_an_upload_act_on_the_same_cases(tmp_path, slotwise, kafka):
    brokers = ("--kafka", kafka.address, "--topic-prefix", kafka.prefix)

    async def send(text, *options):
        arguments = ("send", "-", *brokers, *OPTIONS, *options)
        return await asyncio.to_thread(slotwise, *arguments, stdin=text.encode("cp1251"))

    north = ("--facility", facility_file(tmp_path))
    assert "give --facility FILE" in (await send(DAY)).stderr
    assert (await send(DAY + "B;x-ray;2026-03-02 10:00\n", *north)).returncode == 1
    assert (await send(DAY, *north)).stderr.endswith("2 queued\n")

    settings = {"kafka": kafka.address, "topic_prefix": kafka.prefix, "partitions": PARTITIONS}
    async with running(tmp_path, **settings) as client:
        await becomes(client, {"007": "09:00", "=Иван": "09:30"})
        status, answer = await upload(client, DAY.replace("09:00", "10:00"), **QUERY)
        assert (status, counts(answer), answer["notes"]) == (202, [0, 1, 1], [])
        await becomes(client, {"007": "10:00", "=Иван": "09:30"})
        done = await send(DAY, *north)
        assert done.stderr.endswith("2 queued\n") and "facility file alone" not in done.stderr
        await becomes(client, {"007": "09:00", "=Иван": "09:30"})
    assert kafka.dead_letters() == []
