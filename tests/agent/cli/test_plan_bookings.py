"""`slotwise plan` on a spreadsheet, and what it writes."""

import csv
import io
import json
import sys
from xml.etree import ElementTree

import pytest

from tests.support.north import NORTH
from tests.support.sheets import CLEAN, CONFIG, EXPORT, HEADER, MRI_CONFIG, PRIVATE, SAVED, xlsx

HOSTILE = ["=1+1", "@SUM(A1)", "a;-2", "$x_$", "<b>&", "\x1b[2J\u202e"]


@pytest.fixture
def plan(slotwise, tmp_path):
    (tmp_path / "north.json").write_text(json.dumps(CONFIG))

    def run(content, *options, file="-"):
        if file != "-":
            (tmp_path / file).write_bytes(content)
        return slotwise("plan", "north.json", file, "--seconds", 0, *options, stdin=content)

    return run


def events(*fields):
    usual = {"facility": "north", "time": "2026-03-16T08:00", "procedure": "head"}
    lines = ({"id": str(n), "type": "case.booked"} | usual | each for n, each in enumerate(fields))
    return "".join(json.dumps(line, ensure_ascii=False) + "\r\n" for line in lines)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def texts_of(path):
    return {each.text for each in ElementTree.parse(path).findall(".//{*}text")}


def test_however_it_is_saved_it_is_the_same_plan_from_the_start_of_its_day(plan):
    clean = plan(CLEAN, "--json")
    result = json.loads(clean.stdout)
    assert result["time"] == "2026-03-16T00:00:00+01:00"
    assert clean.stderr == (
        "<stdin>: columns read: case, procedure, appointment, priority, weight_kg\n"
        "<stdin>: columns ignored: none\n"
    )
    assert [(step["case"], step["start"][11:16]) for step in result["steps"]] == [
        ("007", "08:30"),
        ("Zoé", "13:05"),
    ]
    workbook = xlsx(*(line.split(",") for line in CLEAN.splitlines()))
    for content, file in [
        (SAVED["Excel in Germany"].encode("cp1252"), "day.CSV"),
        (SAVED["Unicode text"].encode("utf-16"), "day.txt"),
        (workbook, "day.csv"),
        (workbook, "-"),
    ]:
        assert plan(content, "--json", file=file).stdout == clean.stdout


def test_an_export_is_planned_as_booked_and_nothing_private_is_written(slotwise, tmp_path):
    (tmp_path / "east.json").write_text(json.dumps(MRI_CONFIG))
    done = slotwise("plan", "east.json", "-", "--seconds", 0, "--csv", "-", stdin=EXPORT)
    scans = [row for row in rows_of(done.stdout.lstrip("\ufeff")) if row["step"] == "scan"]
    assert [(r["case"], r["resources"], r["start"][11:16], r["end"][11:16]) for r in scans] == [
        ("A1", "MR-1.5T", "08:10", "09:10"),
        ("A2", "MR-3T", "10:00", "10:20"),
    ]
    assert "columns read: Accession as case, Exam as procedure," in done.stderr
    assert "columns ignored: Patient, MRN, Phone, Comments\n" in done.stderr
    assert not [word for word in (*PRIVATE, "hoist", "k-17") if word in done.stdout + done.stderr]


@pytest.mark.parametrize("when", ["2026-03-16 09:00", ""])
def test_a_file_that_books_nobody_gives_an_empty_plan(plan, when):
    done = plan(f"{HEADER.strip()},status\nA,head,{when},Cancelled\n", "--json")
    assert (done.returncode, json.loads(done.stdout)["steps"]) == (0, [])
    assert "row 2: 'A' is cancelled, and is not booked" in done.stderr


def test_a_bad_row_means_no_plan(plan):
    done = plan(f"{CLEAN}B,hed,2026-03-16 09:00,,\n".encode(), file="day.csv")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == (
        "day.csv: row 4: procedure: unknown id or code 'hed'; did you mean 'head'?\n"
        "day.csv: 1 row is wrong, so nothing was imported\n"
    )


def test_the_option_that_a_message_names_settles_it(plan):
    content = f"{HEADER}Иван,head,02/03/2026 09:00\n".encode("cp1251")
    assert "--encoding cp1251" in plan(content).stderr
    assert "--dates mdy" in plan(content, "--encoding", "cp1251").stderr
    done = plan(content, "--encoding", "windows-1251", "--dates", "MDY")
    assert "at 2026-02-03 00:00" in done.stdout and "Иван  scan  09:00" in done.stdout
    assert plan(content, "--encoding", "rot13").returncode == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_events_on_standard_input_get_the_same_care(plan, encoding):
    done = plan(events({"case": "Иван"}).encode(encoding), "--encoding", "cp1251")
    assert "Иван  scan  08:00" in done.stdout


def test_a_later_day_does_not_vanish_without_a_word(plan):
    done = plan(f"{CLEAN}B,head,2026-03-17 09:00,,\n")
    assert done.returncode == 0 and "horizon of 24 hours (2026-03-17 00:00): 'B'" in done.stderr


def test_simulate_plays_an_export_from_the_start_of_its_day(slotwise, tmp_path):
    (tmp_path / "east.json").write_text(json.dumps(MRI_CONFIG))
    past = EXPORT.replace("Confirmed", "Completed").replace("Scheduled", "Completed")
    options = ("--days", 1, "--policies", "fifo", "--json")
    done = slotwise("simulate", "east.json", "-", *options, stdin=past)
    assert done.returncode == 0 and json.loads(done.stdout)
    assert done.stderr.splitlines()[1:3] == [
        "<stdin>: columns ignored: Patient, MRN, Phone, Comments",
        "<stdin>: row 4: 'A3' is cancelled, and is not booked",
    ]


def test_replay_points_a_spreadsheet_to_plan(slotwise, tmp_path):
    (tmp_path / "day.csv").write_bytes(CLEAN.encode())
    assert "use slotwise plan" in slotwise("replay", NORTH, "day.csv").stderr


def test_the_csv_has_steps_with_their_holds_and_the_unscheduled(slotwise, tmp_path):
    day = f"{HEADER}007,78815,2026-03-16 09:00\n"
    command = ("plan", NORTH, "-", "--seconds", 0, "--csv")
    dry = slotwise(*command, "-", stdin=day)
    [row] = rows_of(dry.stdout)
    assert (row["case"], row["status"], row["reason"]) == ("007", "unscheduled", "no_tracer")
    assert "--order --point balanced" in dry.stderr

    slotwise(*command, "out.csv", "--order", "--point", "balanced", stdin=day)
    content = (tmp_path / "out.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbfcase,step,status,start,end,resources,holds,batch,")
    inject, scan = rows_of(content.decode("utf-8-sig"))
    assert (inject["start"], inject["end"]) == ("2026-03-16 09:00:00", "2026-03-16 09:10:00")
    assert inject["holds"].endswith(f"until {scan['start']}") and inject["batch"] == "order-fdg"


def test_users_text_stays_text_in_the_table_the_csv_and_the_chart(plan, tmp_path, monkeypatch):
    times = (f"2026-03-16T{hour:02}:00" for hour in range(8, 24))
    hostile = events(*({"case": c, "appointment": next(times)} for c in HOSTILE))
    done = plan(hostile, "--csv", "out.csv", "--gantt", "out.svg")
    cases = [line.split()[0] for line in done.stdout.splitlines()[3:9]]
    assert cases == [*HOSTILE[:-1], r"\x1b[2J\u202e"]
    rows = rows_of((tmp_path / "out.csv").read_bytes().decode("utf-8-sig"))
    assert [row["case"] for row in rows] == ["'=1+1", "'@SUM(A1)", "a;'-2", *HOSTILE[3:]]
    assert {"=1+1", "$x_$", "<b>&", "\ufffd[2J\ufffd"} <= texts_of(tmp_path / "out.svg")

    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    on_a_terminal = plan(hostile, "--csv", "-").stdout
    assert "\x1b" not in on_a_terminal and r"\x1b[2J" in on_a_terminal


def test_times_across_a_clock_change_carry_their_offsets(plan):
    night = f"{HEADER}A,head,2026-10-25 02:50+02:00\n"
    assert "02:50+0200  02:05+0100" in plan(night).stdout
    [row] = rows_of(plan(night, "--csv", "-").stdout)
    assert (row["start"], row["end"]) == ("2026-10-25 02:50:00+02:00", "2026-10-25 02:05:00+01:00")


def test_a_chart_with_nothing_planned_names_who_is_unscheduled(slotwise, tmp_path):
    day = f"{HEADER}007,78815,2026-03-16 09:00\n"
    for name in ("out.svg", "out.PNG"):
        assert slotwise("plan", NORTH, "-", "--seconds", 0, "--gantt", name, stdin=day).stdout
    assert {"Unscheduled: 007", "pet1", "closed"} <= texts_of(tmp_path / "out.svg")
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--csv", "day.csv"], "would be lost"),
        (["--csv", "plan.xlsx"], "it writes CSV"),
        (["--csv", "gone/plan.csv"], "no folder"),
        (["--csv", "."], "is a folder"),
        (["--csv", "-", "--json"], "standard output is taken"),
        (["--gantt", "plan.txt"], "must end in"),
        (["--gantt", "plan.png", "--pareto", "flow,idle"], "it needs one plan"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_search(plan, tmp_path, options, cause):
    done = plan(CLEAN.encode(), *options, file="day.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in " ".join(done.stderr.replace("│", "").split())
    assert (tmp_path / "day.csv").read_bytes() == CLEAN.encode()
