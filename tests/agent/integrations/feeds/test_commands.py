import asyncio
import codecs
import json

import pytest

from harness.hl7_messages import leaks, message, orm, siu
from tests.support.feeds import at, department, facility

DAY = siu() + orm(accession="ACC2", code="MRKNEE") + siu("S13", start="09:00", code="")


@pytest.fixture
def run(slotwise, tmp_path):
    (tmp_path / "north.json").write_text(facility().model_dump_json())
    (tmp_path / "day.hl7").write_bytes(DAY.encode())
    return slotwise


def printed(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_dry_run_prints_the_events(run):
    done = run("send", "day.hl7", "--dry-run", "--facility", "north.json")
    assert [(e["case"], e["procedure"], e["appointment"]) for e in printed(done)] == [
        ("A1", "ct", at("08:00")),
        ("ACC2", "mri", at("08:00")),
        ("A1", "ct", at("09:00")),
    ]
    assert (done.returncode, done.stderr) == (0, "messages: 3 read, 0 refused\n")
    assert not leaks(done.stdout)


def test_without_the_facility_codes_and_local_times_stay_as_they_are(run):
    first = printed(run("send", "-", "--dry-run", stdin=DAY))[0]
    assert (first["procedure"], first["appointment"]) == ("CTHEAD", "2026-03-02T08:00:00")


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(codecs.BOM_UTF8 + DAY.replace("\r", "\r\n").encode(), id="Windows"),
        pytest.param(DAY.replace("\r", "\n").encode("utf-16"), id="UTF-16"),
        pytest.param(DAY.encode("latin-1"), id="Latin-1"),
        pytest.param(f"FHS|^~\\&\rBHS|^~\\&\r{DAY}BTS|3\rFTS|1\r".encode(), id="batch"),
        pytest.param(DAY.replace("MSH", "\x1c\r\x0bMSH")[2:].encode() + b"\x1c\r", id="framed"),
    ],
)
def test_a_file_is_known_by_its_content_however_it_was_saved(run, tmp_path, content):
    (tmp_path / "saved.txt").write_bytes(content)
    assert printed(run("send", "saved.txt", "--dry-run")) == printed(
        run("send", "day.hl7", "--dry-run")
    )


def test_a_refused_message_is_named_by_its_line_and_stops_no_other(run):
    done = run("send", "-", "--dry-run", stdin=siu() + message("ADT^A01") + siu(case="A2"))
    assert done.returncode == 1 and len(printed(done)) == 2
    assert "line 6: unsupported_message" in done.stderr


async def test_a_file_sent_twice_and_then_over_mllp_counts_once(run, tmp_path):
    async with department(tmp_path / "data") as site:
        arguments = ("send", "day.hl7", "--url", site.service.url)
        first, second = [await asyncio.to_thread(run, *arguments) for _ in range(2)]
        assert "3 accepted" in first.stderr and "3 duplicate" in second.stderr
        await site.book("MSH" + DAY.split("MSH")[1])
        assert (await site.step("A1"))["start"] == at("09:00")


def test_mistakes_in_the_settings_have_their_lines(run, tmp_path):
    (tmp_path / "site.yaml").write_text("orm:\n  ids: PID-3\n  strat: OBR-6\nfacility: MSH6\n")
    done = run("send", "day.hl7", "--dry-run", "--hl7-settings", "site.yaml")
    assert done.returncode == 1 and not done.stdout
    ids, start, name = done.stderr.splitlines()
    assert ids.startswith("site.yaml:2") and "PID may describe the patient" in ids
    assert start.startswith("site.yaml:3") and "start" in start
    assert "as in OBR-18" in name


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["send", "north.json", "--dry-run"], "--dry-run is for HL7"),
        (["run", "north.json", "--ris", "nowhere"], "--ris needs HOST:PORT"),
        (["run", "north.json", "--link-allow", "ris"], "--link-allow needs addresses"),
        (["run", "north.json", "--link-host", ""], "--link-host needs an address"),
        (["bridge", "north.json", "--kafka", "unused"], "give --hl7-port, --dicom-port or --ris"),
    ],
)
def test_bad_options(run, arguments, said):
    done = run(*arguments)
    assert done.returncode == 1 and said in done.stderr
