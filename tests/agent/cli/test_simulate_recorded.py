"""`slotwise simulate` on recorded days, as a manager runs it."""

import json
import re
from contextlib import closing

import pytest

from agent.core.planning.engine import Engine
from streams.embedded.journal import Journal, Retention
from streams.files.facility import load_facility
from streams.transport import Commit

FILE = """
id: ward
timezone: Europe/Brussels
resources: [{id: nurses, shifts: [{from: "08:00", to: "17:00", units: 1}]}]
procedures: [{id: scan, steps: [{id: scan, minutes: 20, needs: [[nurses]]}]}]
"""
WEEK = ("--data", "data", "--from", "2026-03-02", "--to", "2026-03-08")
REPLAY = ("ward.yaml", "--changed", "nurse.yaml", "--iterations", 0)


def happenings():
    """On each of two days, two patients are due at nine, and the second waits 40 minutes."""
    for day in ("2026-03-02", "2026-03-03"):
        for name in "AB":
            booking = {"procedure": "scan", "appointment": f"{day}T09:00"}
            yield f"{day}T07:00", "case.booked", name + day, booking
            yield f"{day}T08:50", "patient.arrived", name + day, {}
        for name, start, end in (("A", "09:00", "09:30"), ("B", "09:40", "10:00")):
            yield f"{day}T{start}", "step.started", name + day, {"step": "scan"}
            yield f"{day}T{end}", "step.completed", name + day, {"step": "scan"}


@pytest.fixture(autouse=True)
def department(tmp_path):
    (tmp_path / "ward.yaml").write_text(FILE)
    (tmp_path / "nurse.yaml").write_text(FILE.replace("units: 1", "units: 2"))
    (tmp_path / "east.yaml").write_text(FILE.replace("ward", "east"))
    (tmp_path / "london.yaml").write_text(FILE.replace("Brussels", "London"))
    (tmp_path / "other.yaml").write_text(FILE.replace("[{id: scan, steps", "[{id: xray, steps"))
    engine = Engine(load_facility(tmp_path / "ward.yaml"), records=True)
    for n, (time, kind, case, more) in enumerate(happenings()):
        event = {"id": str(n), "type": kind, "facility": "ward", "time": time, "case": case}
        assert engine.take(json.dumps(event | more), "test").status == "accepted"
    with closing(Journal(tmp_path / "data", Retention())) as journal, journal.transaction():
        journal.commit("ward", Commit(b"", 0, day_entries=engine.drain_day_entries()), 0)


def test_one_more_nurse_stands_beside_the_unchanged_days_and_the_real_ones(slotwise, tmp_path):
    text = slotwise("simulate", *REPLAY, *WEEK, "--html", "week.html").stdout
    assert re.search(r"real +agent +agent \+ nurse +fifo +fifo \+ nurse", text)
    assert "`agent` against `real`: 5.0 min less waiting a patient" in text
    assert "`agent + nurse` against `agent`: 15.0 min less waiting a patient" in text
    page = (tmp_path / "week.html").read_text(encoding="utf-8")
    for report in (text, page):
        assert "2 recorded days, 2026-03-02 to 2026-03-03" in report
        assert "What a replay cannot know" in report and "synthetic" not in report


def test_the_store_and_a_file_give_the_same_figures(slotwise):
    assert slotwise("report", *WEEK, "--record", "week.json").returncode == 0
    stored, filed = (
        json.loads(slotwise("simulate", *REPLAY, "--json", *source).stdout)
        for source in (WEEK, ("--record", "week.json"))
    )
    assert stored == filed and stored["cannot_know"]
    assert stored["policies"]["real"]["metrics"]["waiting"]["days"] == [20, 20]
    assert stored["changes"]["fifo + nurse"]["differences"]["waiting"]["mean"] == -15
    other = slotwise("simulate", "east.yaml", "--record", "week.json")
    assert "week.json: is the record of 'ward', not of 'east'" in other.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ward.yaml --changed nurse.yaml", "say which recorded days"),
        ("ward.yaml --day 2026-03-09", "ward has no record of those dates"),
        ("ward.yaml --day monday", "--day must be a date"),
        ("ward.yaml --from 2026-03-02", "--to is missing"),
        ("ward.yaml --day 2026-03-02 --seed 0", "leave out --seed"),
        ("ward.yaml --day 2026-03-02 --no-shows 0", "leave out --no-shows"),
        ("ct --day 2026-03-02", "recorded days go with a facility file"),
        ("east.yaml --day 2026-03-02", "'east'"),
        ("london.yaml --day 2026-03-02", "was recorded in Europe/Brussels"),
        ("other.yaml --day 2026-03-02", "no patient came on these days for a procedure"),
        ("ward.yaml --day 2026-03-02 --changed other.yaml", "has no procedure 'scan'"),
        ("ward.yaml --record ward.yaml", "is not what `slotwise report --record FILE` writes"),
        ("ward.yaml --record none.json", "none.json: cannot be read"),
        ("ward.yaml --record none.json --data data", "not both"),
    ],
)
def test_bad_requests_are_named(slotwise, monkeypatch, arguments, cause):
    monkeypatch.setenv("SLOTWISE_DATA", "data")
    done = slotwise("simulate", *arguments.split())
    assert done.returncode in (1, 2) and not done.stdout
    assert cause in " ".join(done.stderr.replace("│", " ").split())
