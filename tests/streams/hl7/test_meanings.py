import pytest

from harness.hl7_messages import (
    GIVEN_NAME,
    NAME,
    PID,
    RECORD,
    leaks,
    message,
    order,
    orm,
    segment,
    siu,
    stamp,
)
from schemas.rejection import Rejection
from streams.hl7.message import parse
from streams.hl7.settings import DEFAULT_SETTINGS, Hl7Settings
from streams.hl7.translation import facility_of
from tests.support.feeds import at
from tests.support.hl7_reading import events, one, refusal, translation


def kinds(text, **options):
    return [(event["type"], event.get("step")) for event in events(text, **options)]


def test_an_appointment_gives_ids_procedure_start_and_priority_and_nothing_else():
    event = one(siu(sch={1: "P1", 26: "O1", 27: "F1"}, more=["TQ1|||||||||A"]))
    assert event.pop("id").startswith("hl7-")
    assert event == {
        "type": "case.booked",
        "facility": "north",
        "time": at("07:30"),
        "case": "A1",
        "aliases": ["P1", "F1", "O1"],
        "procedure": "ct",
        "appointment": at("08:00"),
        "priority": "urgent",
    }


BOOKED, CANCELLED = ("case.booked", None), ("case.cancelled", None)
ARRIVED, NO_SHOW = ("patient.arrived", None), ("case.no_show", None)
STARTED, COMPLETED = ("step.started", "@first"), ("step.completed", "@last_scan")


@pytest.mark.parametrize(
    ("trigger", "status", "expected"),
    [
        *((trigger, "", [BOOKED]) for trigger in ("S12", "S13", "S14")),
        *((trigger, "Booked", [CANCELLED]) for trigger in ("S15", "S16", "S17")),
        ("S26", "", [NO_SHOW]),
        ("S14", "ARRIVED", [BOOKED, ARRIVED]),
        ("S14", "Checked In", [BOOKED, ARRIVED]),
        ("S14", "Started", [BOOKED, STARTED]),
        ("S14", "Complete", [BOOKED, COMPLETED]),
        ("S14", "no-show", [NO_SHOW]),
        ("S14", "Cancelled", [CANCELLED]),
        ("S12", "Waitlist", []),
    ],
)
def test_what_an_appointment_means(trigger, status, expected):
    assert kinds(siu(trigger, sch={25: status})) == expected


@pytest.mark.parametrize(
    ("action", "status", "expected"),
    [
        ("NW", "SC", [BOOKED]),
        ("XO", "", [BOOKED]),
        ("XO", "IP", [BOOKED, STARTED]),
        ("CA", "", [CANCELLED]),
        ("DC", "", [CANCELLED]),
        ("SC", "SC", [BOOKED]),
        ("SC", "AR", [ARRIVED]),
        ("SC", "IP", [STARTED]),
        ("SC", "CM", [COMPLETED]),
        ("SC", "CA", [CANCELLED]),
    ],
)
def test_what_an_order_means(action, status, expected):
    assert kinds(orm(action, orc={5: status})) == expected


@pytest.mark.parametrize("first", range(4))
def test_the_start_of_an_appointment_is_in_the_first_field_that_has_one(first):
    tq1, ais, ail = (stamp(f"08:0{n + 1}") if n >= first else "" for n in range(3))
    segments = [f"SCH||A1|||||||||^^^{stamp('08:04')}", f"TQ1|||||||{tq1}", "RGS|1"]
    segments += [f"AIS|1||CTHEAD|{ais}", f"AIL|1|||||{ail}"]
    assert one(message("SIU^S12", *segments))["appointment"] == at(f"08:0{first + 1}")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"obr": {27: f"^^^{stamp('09:00')}"}}, "08:00"),
        ({"start": "", "obr": {27: f"^^^{stamp('09:00')}"}}, "09:00"),
        ({"start": "20260309", "obr": {36: stamp("10:00")}}, "10:00"),
    ],
)
def test_the_start_of_an_order(fields, expected):
    assert one(orm(**fields))["appointment"] == at(expected)


@pytest.mark.parametrize(("code", "word"), [("S", "emergency"), ("A", "urgent"), ("R", "routine")])
def test_priorities(code, word):
    assert one(orm(orc={7: f"^^^^^{code}"}))["priority"] == word


def test_an_order_is_known_by_its_accession_number_or_else_its_order_number():
    with_accession = one(orm(accession="ACC1", orc={3: "F1"}))
    assert (with_accession["case"], with_accession["aliases"]) == ("ACC1", ["F1", "O1"])
    assert one(orm())["case"] == "O1"


def test_an_imaging_order():
    timing = segment("TQ1", {7: stamp("09:15"), 9: "S"})
    event = one(message("OMI^O23", PID, "ORC|NW|O1", timing, "OBR|1|O1||MRKNEE", "IPC|ACC1^RIS"))
    assert (event["case"], event["aliases"], event["procedure"]) == ("ACC1", ["O1"], "mri")
    assert (event["appointment"], event["priority"]) == (at("09:15"), "emergency")


def test_an_order_without_a_start_says_so_and_moves_no_appointment():
    event = one(orm(start=""))
    assert "appointment" not in event and event["keep_appointment"]
    assert "due at once" in translation(orm(start="")).notes[0]


def test_an_appointment_with_its_start_one_field_off_is_not_booked_for_now():
    shifted = {10: f"^^^{stamp('08:00')}", 11: ""}
    for trigger, known in [("S12", None), ("S13", "ct"), ("S14", None)]:
        assert refusal(siu(trigger, sch=shifted), known=known).reason == "no_start"
    assert one(siu("S14", start=""), known="ct")["keep_appointment"]
    assert kinds(siu("S14", start="", sch={25: "ARRIVED"})) == [BOOKED, ARRIVED]


def test_a_change_need_not_repeat_the_procedure():
    assert one(siu("S13", code=""), known="mri")["procedure"] == "mri"
    assert kinds(siu("S14", code="", sch={25: "ARRIVED"})) == [ARRIVED]


def test_our_service_is_picked_from_among_other_departments_with_its_own_time():
    lab = ["RGS|1", "AIS|1||BLOOD", f"AIL|1|||||{stamp('07:50')}"]
    ours = ["RGS|2", "AIS|1||MRKNEE", f"AIL|1|||||{stamp('09:00')}"]
    event = one(message("SIU^S12", "SCH||A1", *lab, *ours))
    assert (event["procedure"], event["appointment"]) == ("mri", at("09:00"))


def test_a_service_that_a_change_removes_does_not_count():
    assert one(siu("S14", more=["AIS|2|D|MRKNEE"]))["procedure"] == "ct"


def test_the_alternate_code_finds_the_procedure():
    assert one(orm(obr={4: "X9^Local^L^78815^PET^C4"}))["procedure"] == "pet"


def test_each_order_of_a_message_stands_alone():
    orders = [*order(), *order(number="O2", code="BLOOD"), *order("CA", "O3")]
    found = translation(message("ORM^O01", *orders))
    assert [(e["type"], e["case"]) for e in found.events] == [
        ("case.booked", "O1"),
        ("case.cancelled", "O3"),
    ]
    assert found.rejection.detail.startswith("the other orders were taken; order 2: OBR-4")


def test_a_second_procedure_under_one_order_number_does_not_replace_the_first():
    found = translation(message("ORM^O01", *order(), order(code="MRKNEE")[1]))
    assert [event["procedure"] for event in found.events] == ["ct"]
    assert found.rejection.reason == "several_procedures"


def test_a_second_accession_number_under_one_order_number_does_not_replace_the_first():
    text = message("ORM^O01", *order(accession="ACC1"), *order(accession="ACC2", start="10:00"))
    found = translation(text)
    assert [event["case"] for event in found.events] == ["ACC1"]
    assert "order 2" in found.rejection.detail and "`ids`" in found.rejection.detail
    cured = translation(text, orm={"ids": "OBR-18"})
    assert [event["case"] for event in cured.events] == ["ACC1", "ACC2"]


@pytest.mark.parametrize(
    ("action", "sent", "starts"),
    [
        ("NW", "07:30", False),
        ("NW", "202603020730+0100", False),
        ("NW", "08:00", True),
        ("XO", "07:30", True),
    ],
)
def test_a_new_order_in_process_starts_no_exam_that_is_not_yet_due(action, sent, starts):
    found = translation(orm(action, start="08:00", orc={5: "IP"}, sent=sent))
    assert [event["type"] for event in found.events] == (
        ["case.booked", "step.started"] if starts else ["case.booked"]
    )
    assert bool(found.notes) != starts


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        (orm("ZZ"), "actions"),
        (orm("SC", orc={5: "QQ"}), "statuses"),
        (orm("SC"), "status"),
        (orm(code="BLOOD"), "codes"),
        (orm(code=""), "procedure"),
        (siu(case=""), "ids"),
        (siu(start=""), "start"),
    ],
)
def test_a_refusal_names_the_setting_that_cures_it(text, setting):
    assert f"`{setting}`" in refusal(text).detail


@pytest.mark.parametrize("filler", ["0", "0000", "N/A", "unknown", "-", '""'])
def test_a_placeholder_joins_no_cases(filler):
    assert "aliases" not in one(siu(sch={1: filler}))


@pytest.mark.parametrize(
    ("text", "reason", "named"),
    [
        (message("ADT^A04", PID), "unsupported_message", "'ADT'"),
        (siu("S23"), "unsupported_message", "'S23'"),
        (orm("ZZ"), "unknown_action", "ORC-1 is 'ZZ'"),
        (orm("SC", orc={5: "QQ"}), "unknown_status", "'QQ'"),
        (orm(code="BLOOD"), "unknown_procedure", "'BLOOD'"),
        (orm(code=""), "no_procedure", "OBR-4"),
        (siu(case=""), "no_case_id", "SCH-2"),
        (message("ORM^O01", PID), "no_order", "ORC"),
        (siu(more=["AIS|2||MRKNEE"]), "several_procedures", "AIS-3"),
        (siu() + siu(), "invalid_hl7", "several MSH"),
        (siu(more=["SCH||A2"]), "invalid_hl7", "several SCH"),
        (siu(case="A" * 201), "invalid_event", "case"),
        (message("ORM^O01", *order() * 51), "too_large", "50 orders"),
        (siu(more=["NTE|1"] * 5000), "too_large", "segments"),
        (siu(case="A~" * 20_001), "too_large", "repetitions"),
    ],
    ids=lambda value: value[:20] if "|" not in value else "",
)
def test_a_refusal_names_its_cause(text, reason, named):
    refused = refusal(text)
    assert refused.reason == reason and named in refused.detail


def test_a_site_chooses_its_fields_codes_and_steps():
    settings = {
        "orm": {"ids": "ZDS-1", "start": ["OBR-6"]},
        "statuses": {"On table": "started"},
        "priorities": {"H": "urgent"},
        "started_step": "scan",
    }
    segments = order(orc={5: "ON_TABLE"}, obr={5: "H", 6: stamp("11:00")})
    booked, started = events(message("ORM^O01", *segments, "ZDS|Z1"), **settings)
    assert (booked["case"], booked["appointment"]) == ("Z1", at("11:00"))
    assert (booked["priority"], booked["procedure"], started["step"]) == ("urgent", "ct", "scan")


@pytest.mark.parametrize(
    ("named", "served", "usual", "expected"),
    [
        ("south", ["north", "south"], "north", "south"),
        ("HOSP2", ["north", "south"], None, "south"),
        ("elsewhere", ["north", "south"], "north", "north"),
        ("", ["north"], None, "north"),
        ("elsewhere", ["north"], None, "north"),
        ("elsewhere", None, None, "elsewhere"),
    ],
)
def test_the_facility(named, served, usual, expected):
    settings = Hl7Settings.model_validate({"facilities": {"HOSP2": "south"}})
    assert facility_of(parse(siu(msh={6: named}).encode()), settings, served, usual) == expected


def test_no_facility_is_guessed_among_several():
    with pytest.raises(Rejection, match="MSH-6 is 'west'"):
        facility_of(parse(siu(msh={6: "west"}).encode()), DEFAULT_SETTINGS, ["a", "b"], None)


def test_the_record_number_is_no_id_though_the_visit_number_may_be():
    text = siu(case="V20391", sch={1: RECORD}, more=[segment("PV1", {19: "V20391"})])
    event = one(text)
    assert event["case"] == "V20391" and not leaks(str(event))
    assert translation(text).notes == ["SCH-1 identifies the patient, and was dropped"]


@pytest.mark.parametrize("name", [f"{GIVEN_NAME} {NAME}", f"{NAME}, {GIVEN_NAME}".upper()])
def test_a_whole_name_in_the_place_of_an_id_is_dropped(name):
    booked = one(orm(accession=name))
    assert (booked["case"], booked.get("aliases")) == ("O1", None)
