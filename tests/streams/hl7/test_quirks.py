"""What real senders do to the bytes and the times. Those of framing are in test_frames.py."""

import codecs
import random

import pytest

from agent.integrations.feeds.hl7_files import read_messages
from harness.hl7_messages import PID, Acknowledgement, leaks, message, order, orm, siu
from schemas.parsing import event_json
from schemas.rejection import Rejection
from streams.hl7.message import parse
from streams.hl7.settings import DEFAULT_SETTINGS
from streams.hl7.writing import acknowledgement
from tests.support.feeds import at
from tests.support.hl7_reading import NORTH, one, refusal, translation

PLAIN = siu(sch={1: "P1"})


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(PLAIN.replace("\r", "\n"), id="LF"),
        pytest.param(PLAIN.replace("\r", "\r\n"), id="CRLF"),
        pytest.param(PLAIN.replace("\r", "\n", 2), id="mixed line ends"),
        pytest.param(PLAIN.replace("\r", "\r\n\r\n"), id="blank lines"),
        pytest.param(PLAIN.rstrip(), id="no last line end"),
        pytest.param(codecs.BOM_UTF8 + PLAIN.encode(), id="byte-order mark"),
        pytest.param(PLAIN.replace("^~\\&", "^~\\\\&"), id="doubled backslash"),
        pytest.param(PLAIN.replace("^~\\&", "^~\\&#"), id="truncation mark"),
        pytest.param(PLAIN.translate(str.maketrans("|^", "!*")), id="other delimiters"),
        pytest.param(PLAIN + "NTE|1||two\nlines\r", id="line feed in a comment"),
    ],
)
def test_it_reads_the_same(data):
    assert one(data) == one(PLAIN)


@pytest.mark.parametrize(
    ("codec", "claim"),
    [("latin-1", "8859/1"), ("latin-1", ""), ("utf-8", "8859/1"), ("latin-1", "UNICODE UTF-8")],
)
def test_text_is_read_as_it_is_whatever_it_claims(codec, claim):
    assert one(siu(case="RÖ-é1", msh={18: claim}).encode(codec))["case"] == "RÖ-é1"


def test_a_letter_whose_second_byte_is_a_delimiter_shifts_no_field():
    assert b"|" in "院".encode("big5")
    text = message("ORM^O01", *order(accession="ACC1", obr={13: "院"}), msh={18: "BIG-5"})
    assert one(text.encode("big5"))["case"] == "ACC1"


def test_escapes():
    assert one(siu(case=r"A\F\1\T\2\E\3\X41\ "))["case"] == "A|1&2\\3A"


def test_a_resend_has_the_same_id_and_another_message_with_its_control_id_has_not():
    same = {10: "1"}
    texts = [siu(msh=same), siu(case="A2", msh=same), siu("S13", msh=same), siu("S15", msh=same)]
    texts += [
        siu(start="09:00", msh=same),
        siu(sent="07:31", msh=same),
        siu(code="78815", msh=same),
    ]
    assert len({one(text)["id"] for text in texts}) == len(texts)
    assert one(texts[0])["id"] == one(siu(msh=same))["id"]


def test_a_resend_has_the_same_id_though_the_cases_procedure_has_changed():
    text = siu("S13", code="")
    assert one(text, known="ct")["id"] == one(text, known="mri")["id"]


def test_an_appointment_without_sch():
    refused = refusal(message("SIU^S12", PID, "RGS|1", "AIS|1||CTHEAD|202603020800"))
    assert (refused.reason, "no SCH segment" in refused.detail) == ("no_case_id", True)


def test_a_segment_that_was_wrapped_is_not_read_in_part():
    assert "OBR is cut in two" in refusal(orm(accession="ACC1").replace("An ", "An\r")).detail


@pytest.mark.parametrize(
    ("sent", "start", "expected"),
    [
        ("202603020730", "202603020800", at("08:00")),
        ("202603020730  ", "20260302080000   ", at("08:00")),
        ("202603020130-0500", "202603020300", at("09:00")),
        ("202603020130-0500", "202603020800+0000", at("09:00")),
        ("", "202607020800", "2026-07-02T08:00:00+02:00"),
        ("202603020730", "20260302081530.1234", at("08:15:30")),
        ("202603020730", "2026030208", at("08:00")),
        ("202603020730", "2026-03-02T08:15:00", at("08:15")),
    ],
)
def test_a_start_takes_its_own_offset_else_that_of_msh_7_else_the_zone(sent, start, expected):
    assert one(siu(sch={11: f"^^^{start}"}, sent=sent))["appointment"] == expected


def test_an_offset_lent_across_a_clock_change_is_remarked_and_can_be_turned_off():
    text = siu(start="202604020900", sent="202603020730+0100")
    assert one(text)["appointment"] == "2026-04-02T10:00:00+02:00"
    assert "local_starts" in translation(text).notes[0]
    assert one(text, local_starts=True)["appointment"] == "2026-04-02T09:00:00+02:00"
    assert not translation(siu(sent="202603020730+0100")).notes


def test_without_msh_7_the_time_is_that_of_receipt():
    assert one(siu(sent=""))["time"] == at("07:45")


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ("2026-03-09", "invalid_time"),
        ("20260309", "invalid_time"),
        ("202602300800", "invalid_time"),
        ("03/02/2026", "invalid_time"),
        ("2026030208001", "invalid_time"),
        ("202603290230", "impossible_time"),
        ("202610250230", "ambiguous_time"),
    ],
)
def test_a_doubtful_start_is_refused(start, reason):
    assert refusal(orm(start=start)).reason == reason


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(data) + 1)
        match rng.randrange(5):
            case 0:
                del data[place : place + rng.choice([1, 1, 5, 40])]
            case 1:
                data[place:place] = bytes([rng.choice(b'|^~\\&\r\n\0\x0b\x1c "+-')])
            case 2:
                data[place : place + 1] = rng.randbytes(1)
            case 3:
                start = rng.randrange(len(data) + 1)
                data[place:place] = data[start : start + rng.randrange(60)]
            case 4:
                data[place:place] = rng.choice(
                    [rb"\XFF\ ", rb"\X0B1C\ ", b"9999", b"+2459", b"MSH"]
                )
    return bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_any_damage_gives_events_or_a_refusal_and_an_answer_that_can_be_read(seed):
    rng, outcomes = random.Random(seed), set()
    samples = [PLAIN, orm(accession="ACC1", sent="202603020730+0100"), siu(sch={25: "ARRIVED"})]
    for _ in range(400):
        data = mutated(rng, rng.choice(samples).encode())
        for read in read_messages(data, DEFAULT_SETTINGS, ["north"], NORTH):
            outcomes.add(read.rejection.reason if read.rejection else "taken")
        try:
            parsed = parse(data)
        except Rejection:
            continue
        answer = acknowledgement(parsed, Rejection("unknown_status", "a|b\r"))
        assert not set(answer) & {0x0B, 0x1C} and Acknowledgement(answer).code == "AE", data
    assert {"taken", "invalid_hl7", "invalid_time", "unknown_procedure"} <= outcomes


@pytest.mark.parametrize("value", PID.replace("^^^", "|").replace("^", "|").split("|"))
def test_the_patient_stays_out_whichever_field_they_are_put_in(value):
    fields = [{n: value} for n in range(1, 28)] + [{7: f"^^^{value}"}, {11: f"^^^{value}"}]
    texts = [siu(sch=f) for f in fields] + [orm(orc=f) for f in fields]
    texts += [orm(obr=f) for f in fields] + [siu(code=value), siu(value), siu(msh={6: value})]
    for read in read_messages("".join(texts).encode(), DEFAULT_SETTINGS, None, None):
        assert not leaks(f"{[*map(event_json, read.events)]} {read.notes} {read.rejection}")
