import json
import signal
from pathlib import Path

import pytest

from agent.examples import Example
from schemas.plan import Plan
from tests.support.north import NORTH, edited

REPLAY = ("replay", NORTH, "-", "--budget-ms", 0)
PLAN = ("plan", NORTH, "-", "--seconds", 0)


def line(name, kind, clock="08:00", **fields):
    event = {"id": name, "type": kind, "facility": "north", "time": f"2026-03-02T{clock}:00"}
    return json.dumps(event | fields) + "\n"


def booking(name, case, **fields):
    fields = {"procedure": "pet-body", "appointment": "2026-03-02T09:00:00"} | fields
    return line(name, "case.booked", case=case, **fields)


VIAL = line(
    "vial", "tracer.delivered", tracer="fdg", batch="F1", gbq=2, calibrated_at="2026-03-02T08:00:00"
)
MORNING = VIAL + booking("b1", "A17")


def answers(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(each) for each in done.stdout.splitlines()]


def test_replay_answers_each_line_that_is_not_blank_and_goes_on_after_bad_ones(slotwise):
    bad = [
        "{oops\n",
        "null\n",
        line("x", "case.bokked"),
        line("x", "clock.tick", facility="south"),
        booking("x", "A18", procedure="mri"),
        line("x", "resource.down", resource="pet9"),
        line("x", "step.started", case="A17", step="inject", mbq=float("nan")),
        line("x", "clock.tick", time="2026-03-29T02:30:00"),
        line("x", "clock.tick", time="2027-03-02T08:00:00"),
    ]
    done = slotwise(*REPLAY, stdin=MORNING + "\n  \n" + "".join(bad) + booking("x", "A18"))
    _, before, *rejections, after = answers(done)
    assert {each["rejected"]["line"]: each["rejected"]["reason"] for each in rejections} == {
        5: "invalid_json",
        6: "null_value",
        7: "unknown_type",
        8: "unknown_facility",
        9: "unknown_procedure",
        10: "unknown_resource",
        11: "invalid_event",
        12: "impossible_time",
        13: "future_time",
    }
    assert (after["version"], after["causes"]) == (before["version"] + 1, ["x"])
    assert {step["case"] for step in after["steps"]} == {"A17", "A18"}
    assert done.stderr == ""


def test_replay_prints_the_same_plan_again_when_nothing_changes(slotwise):
    events = MORNING + booking("b1", "other") + line("t1", "clock.tick", "08:05")
    events += line("t2", "clock.tick", "09:10")
    done = slotwise("replay", NORTH, "-", "--budget-ms", 5, stdin=events)
    _, booked, repeated, ticked, overtaken = done.stdout.splitlines()
    assert booked == repeated == ticked
    old, new = json.loads(booked), json.loads(overtaken)
    assert new["version"] == old["version"] + 1
    assert [plan["steps"][0]["start"] for plan in (old, new)] == [
        "2026-03-02T09:00:00+01:00",
        "2026-03-02T09:10:00+01:00",
    ]


def test_replay_answers_a_line_before_the_next_comes_and_ends_quietly_on_ctrl_c(spawn):
    with spawn.start(*REPLAY) as process:
        for event in MORNING.splitlines():
            print(event, file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["causes"] == [json.loads(event)["id"]]
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (130, "")


def test_replay_applies_a_held_event_or_reports_it(slotwise):
    early = line("d", "patient.delayed", case="A17", expected="2026-03-02T09:30:00")
    done = slotwise(*REPLAY, stdin=early + line("a", "patient.arrived", case="nobody") + MORNING)
    plans = answers(done)
    assert [len(plan["steps"]) for plan in plans] == [0, 0, 0, 2]
    assert plans[-1]["steps"][0]["start"] == "2026-03-02T09:30:00+01:00"
    letter = json.loads(done.stderr)
    assert (letter["reason"], letter["origin"]) == ("unknown_case", "<stdin>:2")


def test_replay_of_nothing_prints_nothing(slotwise):
    assert answers(slotwise(*REPLAY, stdin="\n")) == []


@pytest.mark.parametrize("command", [REPLAY, PLAN], ids=["replay", "plan"])
class TestBoth:
    def test_a_reader_that_has_gone_ends_it_quietly(self, spawn, command):
        with spawn.start(*command) as process:
            process.stdout.close()
            process.stdin.write(MORNING)
            process.stdin.close()
            assert (process.stderr.read(), process.wait()) == ("", 1)

    @pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
    def test_a_full_disk_is_an_error(self, spawn, command):
        with Path("/dev/full").open("wb") as full:
            done = spawn(*command, stdin=MORNING, stdout=full)
        assert done.returncode == 1
        assert done.stderr == "slotwise: cannot write to standard output: No space left on device\n"

    def test_a_missing_file_or_a_bad_facility_is_named(self, slotwise, command, tmp_path):
        done = slotwise(command[0], NORTH, "gone.jsonl")
        assert (done.returncode, done.stdout) == (1, "")
        assert done.stderr == "gone.jsonl: cannot be read: no such file or directory\n"
        edited(tmp_path, {"kind:": "knd:"})
        done = slotwise(command[0], "north.yaml", "-")
        assert (done.returncode, done.stdout) == (1, "")
        assert done.stderr.startswith("north.yaml:5: resources[0].knd: unknown key")

    def test_it_imports_only_what_it_needs(self, spawn, command):
        imported = spawn.packages_imported(*command, stdin=MORNING)
        assert "numba" in imported
        assert not imported & {"ortools", "faust", "aiohttp", "kafka"}


def test_plan_prints_one_plan_in_utf_8_and_names_the_lines_that_it_left_out(spawn, tmp_path):
    (tmp_path / "day.jsonl").write_text(VIAL + "{\n" + booking("b1", "Zoé"), encoding="utf-16")
    options = ("--json", "--seconds", 0.05)
    done = spawn("plan", NORTH, "day.jsonl", *options, env={"PYTHONIOENCODING": "ascii"})
    [plan] = answers(done)
    assert (plan["version"], plan["causes"]) == (1, ["vial", "b1"])
    assert [(step["case"], step["step"]) for step in plan["steps"]] == [
        ("Zoé", "inject"),
        ("Zoé", "scan"),
    ]
    assert done.stderr.startswith("day.jsonl:2: invalid_json: ")


def test_plan_prints_a_table_for_a_person(slotwise):
    too_late = booking("b2", "B\n1", appointment="2026-03-02T14:00:00")
    lines = slotwise(*PLAN, stdin=MORNING + too_late).stdout.splitlines()
    assert lines[0] == "Plan for north at 2026-03-02 08:00. Steps: 2 planned."
    rows = [each.split() for each in lines]
    assert rows[3][:6] == ["A17", "inject", "09:00", "09:10", "planned", "injector,"]
    assert rows[4] == ["A17", "scan", "10:05", "10:25", "planned", "pet2"]
    assert rows[7][:2] == [r"B\n1", "no_tracer"]


@pytest.mark.parametrize("seconds", ["-1", "nan", "inf", "soon"])
def test_plan_refuses_a_time_to_search_that_is_none(slotwise, seconds):
    assert slotwise("plan", NORTH, "-", "--seconds", seconds, stdin=MORNING).returncode == 2


def test_plan_fails_when_no_line_is_usable(slotwise):
    done = slotwise(*PLAN, stdin="{oops\n")
    assert (done.returncode, done.stdout) == (1, "")
    assert "<stdin> has no usable event" in done.stderr


@pytest.mark.parametrize("kind", Example)
def test_every_line_of_an_example_day_is_accepted(slotwise, kind):
    done = slotwise("replay", kind.facility_file, kind.day_file, "--budget-ms", 0)
    plans = [Plan.model_validate(each) for each in answers(done)]
    assert (len(plans), done.stderr) == (len(kind.day_file.read_bytes().splitlines()), "")
    assert {step.status for step in plans[-1].steps} == {"done", "running", "planned"}
    assert plans[-1].unscheduled == ()
    alerts = {alert.kind for plan in plans for alert in plan.alerts}
    assert ("sar_limit" in alerts) == (kind == "mri")
