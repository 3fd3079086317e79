"""`run`, `send` and `tail` as processes."""

import asyncio
import json
import signal
import socket
import sqlite3
from contextlib import closing, suppress

import aiohttp
import pytest

from streams.http_client import connection
from streams.http_client.sending import send_lines
from tests.support.service import (
    booking,
    cases,
    command,
    connected,
    dead_letters,
    eventually,
    facility_file,
    running,
)


def service(folder, *options):
    usual = ("--clock", "events", "--port", 0, "--tabu-ms", 0, "--cpsat-ms", 0)
    return command(folder, "run", facility_file(folder), *usual, *options)


def printed(tail):
    return [json.loads(line) for line in tail.out.split("\n")[:-1]]


async def test_kill_9_loses_nothing_acknowledged_and_tail_carries_on(tmp_path):
    acknowledged = []

    async def keep_sending(client, name):
        with suppress(aiohttp.ClientError):
            for n in range(1000):
                sent = booking(f"{name}{n}")
                await client.send(sent)
                acknowledged.append(sent)

    with service(tmp_path) as first:
        url = first.ready_url()
        with command(tmp_path, "tail", "--url", url) as tail:
            async with connected(url) as client:
                await client.send(booking("first"))
                await eventually(lambda: printed(tail))
                senders = asyncio.gather(*(keep_sending(client, name) for name in "ABC"))
                await eventually(lambda: len(acknowledged) >= 12)
                first.process.kill()
                await senders

            with service(tmp_path, "--port", url.rpartition(":")[2]) as second:
                async with connected(second.ready_url()) as client:
                    plan = await client.plan()
                    known = cases(plan) | {case["case"] for case in plan["unscheduled"]}
                    assert known >= {sent["case"] for sent in acknowledged}
                    assert set(await client.send(*acknowledged)) == {"duplicate"}

                    await client.send(booking("last", "mri"))
                    await eventually(lambda: "last" in cases(printed(tail)[-1]))

                second.process.terminate()
                assert second.finish() == 0
                assert "Traceback" not in second.err

            versions = [plan["version"] for plan in printed(tail)]
            assert versions == sorted(set(versions))
            tail.process.send_signal(signal.SIGINT)
            assert tail.finish() == 0


def test_a_folder_in_use_is_refused_and_ctrl_c_finishes_cleanly(tmp_path):
    with service(tmp_path) as first:
        first.ready_url()
        with service(tmp_path) as second:
            assert second.finish() != 0
            assert "slotwise-data is in use" in second.err

        first.process.send_signal(signal.SIGINT)
        assert first.finish() == 0
        assert "Traceback" not in first.err + second.err
        assert first.out == ""


def test_or_tools_is_loaded_before_the_service_is_ready(tmp_path):
    options = ("--port", 0, "--clock", "events")
    file = facility_file(tmp_path)
    with command(tmp_path, "run", file, *options, PYTHONPROFILEIMPORTTIME="1") as run:
        run.ready_url()
        assert "ortools.sat.python.cp_model" in run.err.partition("ready: serving")[0]


def test_a_port_in_use_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with service(tmp_path, "--port", port) as run:
            assert run.finish() != 0
    assert f"port {port}: it is already in use" in run.err
    assert "Traceback" not in run.err


async def test_a_failed_journal_ends_the_process_with_an_error(tmp_path):
    with service(tmp_path, "--data", tmp_path) as run:
        async with connected(run.ready_url()) as client:
            with closing(sqlite3.connect(tmp_path / "journal.sqlite3")) as db:
                db.execute("DROP TABLE snapshots")
            assert await client.send(booking("A")) == ["queued"]
        assert run.finish() != 0
    assert "cannot write the journal" in run.err


async def test_send_names_each_rejected_line_and_sends_the_rest(tmp_path):
    lines = [booking("A"), "", '{"id": ', booking("X", "x-ray"), [booking("Y")], booking("B")]
    file = tmp_path / "events.jsonl"
    file.write_text(
        "\n".join(each if isinstance(each, str) else json.dumps(each) for each in lines)
    )

    async with running(tmp_path) as client:
        with command(tmp_path, "send", file, "--url", client.service.url) as send:
            assert await asyncio.to_thread(send.finish) == 1
        assert cases(await client.plan()) == {"A", "B"}

    assert [line.split(": ")[:2] for line in send.err.splitlines()] == [
        ["line 3", "invalid_json"],
        ["line 4", "unknown_procedure"],
        ["line 5", "invalid_event"],
        ["2 accepted, 3 rejected"],
    ]
    assert len(dead_letters(tmp_path)) == 3


async def test_send_accounts_for_the_lines_after_one_that_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr("streams.http_client.sending.bursts", lambda lines: [lines])
    events = [booking("A", note="x" * 1_000_000), booking("X", "x-ray")]
    lines = [(number, json.dumps(each).encode()) for number, each in enumerate(events, 1)]
    async with running(tmp_path) as client:
        sent = await asyncio.to_thread(list, send_lines(client.service.url, lines))
    assert [each.reason for each in sent] == ["too_large", "unknown_procedure"]


async def test_send_streams_standard_input_and_tail_follows_one_facility(tmp_path):
    async with running(tmp_path, ["south", "north"]) as client:
        url = client.service.url
        await client.send(booking("S", facility="south"))
        with (
            command(tmp_path, "send", "-", "--url", url) as send,
            command(tmp_path, "tail", "--url", url, "--facility", "north") as tail,
            command(tmp_path, "tail", "--url", url, "--facility", "atlantis") as lost,
        ):
            for count, case in enumerate("AB", 1):
                send.process.stdin.write(json.dumps(booking(case)).encode() + b"\n")
                send.process.stdin.flush()
                await eventually(lambda count=count: len(printed(tail)) == count)
            send.process.stdin.close()

            assert await asyncio.to_thread(send.finish) == 0
            assert [cases(plan) for plan in printed(tail)] == [{"A"}, {"A", "B"}]
            assert await asyncio.to_thread(lost.finish) != 0
            assert "serves south, north, and not 'atlantis'" in lost.err


def test_send_says_which_lines_are_not_confirmed(monkeypatch):
    monkeypatch.setattr(connection, "RETRY_FOR_SECONDS", 0)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(connection.ClientError, match=r"cannot reach.*Line 7 and later"):
            list(send_lines(url, [(7, b"{}")]))


@pytest.mark.parametrize("url", ["", "http://", "ftp://127.0.0.1", "127.0.0.1:port"])
def test_a_bad_url_is_named(url):
    with pytest.raises(connection.ClientError, match="is not an address"):
        connection.ServiceClient(url)
