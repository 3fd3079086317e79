"""The record of a day and the reports, from a running service, by its routes and by the command."""

import asyncio
import json
import secrets
from unittest.mock import patch

import pytest

from agent.integrations.reports import processes
from agent.web.access.settings import AccessSettings
from streams.archive import NoDayRecord
from tests.support.service import at, booking, event, running

TOKENS = {role: secrets.token_hex(16) for role in ("operator", "viewer", "display")}
ACCESS = AccessSettings(
    **{f"{role}_tokens": (token,) for role, token in TOKENS.items()},
    token_names={TOKENS["operator"]: "Desk 4"},
)
BASE, WEEK = "/v1/facilities/north", "from=2026-03-02&to=2026-03-08"
DAY = f"{BASE}/days/2026-03-02"


@pytest.fixture
async def client(tmp_path):
    async with running(tmp_path, ["north", "south"], access=ACCESS) as client:
        sign_in(client, "operator")
        statuses = await client.send(
            booking("A", appointment=at(10), patient_key="secret-key", board_note="secret note"),
            booking("B", appointment=at(60)),
            booking("S", appointment=at(60), facility="south"),
            event("patient.arrived", case="A", time=at(5)),
            event("step.started", case="A", step="scan", time=at(30)),
            event("step.completed", case="A", step="scan", time=at(45)),
        )
        assert set(statuses) == {"accepted"}
        yield client


def sign_in(client, role):
    client.session.headers["Authorization"] = f"Bearer {TOKENS[role]}"


async def test_a_day_by_role_and_by_the_command(client, slotwise, tmp_path):
    _, day = await client.get(DAY)
    done, waiting = day["cases"]
    utc = {minutes: at(minutes).replace("+00:00", "Z") for minutes in (5, 10, 30, 45)}
    assert done.items() >= {
        **{"case": "A", "procedure": "ct", "appointment": utc[10], "arrived": utc[5]},
        **{"outcome": "done", "delay_minutes": 20},
        "steps": [{"step": "scan", "resources": ["ct1"], "start": utc[30], "end": utc[45]}],
    }.items()  # fmt: skip
    assert (waiting["outcome"], waiting["arrived"], waiting["delay_minutes"]) == (
        "open",
        None,
        None,
    )
    assert {each["sent_by"] for each in done["history"]} == {"Desk 4"}
    assert "secret" not in json.dumps(day)

    store = ("report", "--data", tmp_path, "--facility", "north", "--day", "2026-03-02")
    files = ("--html", "day.html", "--csv", "day.csv", "--record", "day.json")
    assert json.loads(slotwise(*store, "--json", *files).stdout) == day
    assert "Monday 2 March 2026" in (tmp_path / "day.html").read_text()
    assert len(json.loads((tmp_path / "day.json").read_text())["days"][0]["cases"]) == 2
    assert not any("Desk 4" in file.read_text() for file in tmp_path.glob("day.*"))

    sign_in(client, "viewer")
    for each in (*done["history"], *waiting["history"]):
        del each["sent_by"]
    assert await client.get(DAY) == (200, day)
    async with client.session.get(f"{BASE}/report.csv?{WEEK}") as response:
        assert await response.read() == (tmp_path / "day.csv").read_bytes()
        assert response.content_disposition.filename == "north-2026-03-02-to-2026-03-08-cases.csv"

    sign_in(client, "display")
    reports = [f"{BASE}/report{end}?{WEEK}" for end in ("", ".csv", ".html")]
    for path in (DAY, *reports, f"/board/north/report?{WEEK}", "/board/north/today"):
        assert (await client.get(path))[0] == 403, path


async def test_what_is_refused(client, slotwise, tmp_path):
    for path, status, words in [
        (f"{BASE}/days/2026-02-30", 400, "the day must be a date"),
        (f"{BASE}/days/20260302", 400, "the day must be a date"),
        (f"{BASE}/days/0001-01-01", 400, "the day must be a date"),
        (f"{BASE}/report?from=2026-03-02", 400, "`to` is missing"),
        (f"{BASE}/report?from=2026-03-02&to=2026-03-01", 400, "before it begins"),
        (f"{BASE}/report?from=2020-01-01&to=2026-03-01", 400, "at most 731 days"),
        (f"{DAY}?on_time=-1", 400, "whole minutes from 0 to 240"),
        (f"{BASE}/report.csv?{WEEK}&table=day", 400, "did you mean 'days'?"),
        ("/v1/facilities/east/days/2026-03-02", 404, "no facility 'east'"),
    ]:
        answer = await client.get(path)
        assert answer[0] == status and words in answer[1]["detail"], answer
    for options, words in [
        ("", "say which with --facility: north, south"),
        ("--facility nort", "did you mean 'north'?"),
        ("--day monday", "--day must be a date"),
        ("--day 2026-03-02 --to 2026-03-03", "not both"),
        ("--from 2026-03-02", "--to is missing"),
        ("--table days", "--table goes with --csv"),
        ("--csv - --json", "standard output is taken"),
        ("--html nowhere/day.html", "there is no folder nowhere"),
        ("--html same --csv same", "it is named twice"),
    ]:
        ended = slotwise("report", "--data", tmp_path, *options.split())
        assert ended.returncode == 1 and words in ended.stderr, ended

    with patch.object(processes, "_in_a_child", return_value=NoDayRecord("it has no topic")):
        assert await client.get(DAY) == (404, {"error": "no_record", "detail": "it has no topic"})


async def test_one_report_runs_at_a_time_and_a_few_wait():
    running_now, release = [], asyncio.Event()

    async def slow(request):
        running_now.append(request)
        await release.wait()
        return b"done"

    reports = processes.ReportProcesses()
    with patch.object(processes, "_in_a_child", slow):
        asked = [asyncio.create_task(reports.ask(n)) for n in range(11)]
        with pytest.raises(processes.ReportUnavailable, match="10 other reports"):
            await asked.pop()
        assert running_now == [0]
        release.set()
        assert await asyncio.gather(*asked) == [b"done"] * 10


async def test_a_report_that_takes_too_long_is_ended():
    children, start_child = [], processes.start_child

    async def noted(*arguments):
        children.append(await start_child(*arguments))
        limit.reschedule(0)
        return children[-1]

    limit = asyncio.timeout(None)
    with (
        patch.object(processes, "start_child", noted),
        patch.object(asyncio, "timeout", return_value=limit),
        pytest.raises(processes.ReportUnavailable, match="ask for fewer days"),
    ):
        await processes.ReportProcesses().ask(None)
    assert children[0].returncode == -9
