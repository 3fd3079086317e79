import json
from xml.etree import ElementTree

import pytest

from agent.core.checker import check, totals
from agent.examples import Example
from agent.studies.tradeoffs.plots import plot_front
from agent.studies.tradeoffs.study import front_of
from schemas.parsing import event_json
from schemas.plan import Plan
from solvers.stop import Stop
from tests.agent.studies.tradeoffs.days import clinic, clinic_bookings, day_of, engine_for

PLAN = ("plan", "clinic.json", "day.jsonl")
FRONT = (*PLAN, "--pareto", "makespan,tracer")


@pytest.fixture(autouse=True)
def counted_search(monkeypatch):
    monkeypatch.setattr(Stop, "after", lambda seconds: Stop(iterations=3000))


@pytest.fixture
def write(tmp_path):
    def files(*batches, **settings):
        facility, booked_day = clinic(**settings), clinic_bookings("ae", *batches)
        (tmp_path / "clinic.json").write_text(facility.model_dump_json(exclude_none=True))
        (tmp_path / "day.jsonl").write_text("\n".join(map(event_json, booked_day.events(facility))))
        return engine_for(facility, booked_day).state

    return files


def rows(done):
    return [line.split() for line in done.stdout.splitlines()]


def test_a_front_is_a_table_and_a_plot(slotwise, write, tmp_path):
    write(9000)
    done = slotwise(*FRONT)
    assert rows(done)[3] == ["1", "153.0", "514.2", "09:48", "makespan,", "balanced"]
    assert rows(done)[4] == ["2", "163.0", "467.3", "09:58", "tracer"]
    assert rows(done)[-4:] == [["Batch", "B0"], ["Calibrated", "08:00"], ["1", "514"], ["2", "467"]]
    assert done.stderr == "The plot is in slotwise-front.png\n"
    assert (tmp_path / "slotwise-front.png").read_bytes().startswith(b"\x89PNG")


def test_json_has_every_plan_with_the_checkers_totals_and_writes_no_file(slotwise, write, tmp_path):
    state = write(9000)
    front = json.loads(slotwise(*FRONT, "--json").stdout)
    assert (front["terms"], front["found"], front["balanced"]) == (["makespan", "tracer"], 2, 1)
    for point in front["points"]:
        plan = Plan.model_validate(point["plan"])
        assert check(state, plan) == []
        assert point["totals"] == pytest.approx(totals(state, plan), abs=0.001)
        assert [draw["mbq"] for draw in point["draws"]] == [point["totals"]["tracer"]]
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(("which", "makespan"), [("2", 163), ("tracer", 163), ("balanced", 153)])
def test_one_point_is_printed_as_a_plan(slotwise, write, which, makespan):
    write(9000)
    plan = Plan.model_validate_json(slotwise(*FRONT, "--point", which, "--json").stdout)
    assert plan.kpis["makespan"] == makespan


def test_a_point_past_the_last_fails_but_the_front_is_not_lost(slotwise, write):
    write(9000)
    done = slotwise(*FRONT, "--point", 3, "--json")
    assert (done.returncode, len(json.loads(done.stdout)["points"])) == (1, 2)
    assert "there is no point 3: the last is 2" in done.stderr


def test_saving_replaces_an_earlier_front_and_nothing_else(slotwise, write, tmp_path):
    write(9000)
    out = tmp_path / "out"
    out.mkdir()
    for name in ("point-7.json", "point-of-view.txt"):
        (out / name).touch()
    assert slotwise(*FRONT, "--save", "out", "--plot", "out/f.svg").returncode == 0
    points = {f"point-{n}.{kind}" for n in (1, 2) for kind in ("json", "txt")}
    others = {"f.svg", "front.json", "point-of-view.txt"}
    assert {file.name for file in out.iterdir()} == points | others
    assert Plan.model_validate_json((out / "point-2.json").read_text()).kpis["makespan"] == 163
    assert ElementTree.parse(out / "f.svg").getroot().tag.endswith("svg")


def test_a_plot_has_every_point_in_a_panel_for_each_pair_of_terms():
    terms = ("makespan", "tracer", "flow")
    front = front_of(
        day_of(clinic(), clinic_bookings("ace", 9000)), terms, Stop(iterations=300), 12
    )
    panels = [axes for axes in plot_front(front).axes if axes.lines]
    assert len(panels) == 3
    for axes in panels:
        x, y = (label.split()[0] for label in (axes.get_xlabel(), axes.get_ylabel()))
        shown = [[each.point.totals[x], each.point.totals[y]] for each in front.points]
        assert axes.lines[0].get_xydata().tolist() == shown


def test_a_day_with_no_batch_is_pointed_to_the_order(slotwise, write):
    write()
    done = slotwise(*FRONT)
    assert "Every point has unscheduled cases: 2." in done.stdout
    assert "short of t; --order" in done.stderr
    assert rows(slotwise(*FRONT, "--order"))[-2:] == [["1", "515"], ["2", "468"]]


def test_the_order_is_a_table(slotwise, write):
    write()
    table = rows(slotwise(*PLAN, "--order", "--arrives-at", "07:45", "--calibrated-at", "08:00"))
    assert table[3] == ["least", "t", "468", "08:00", "07:45", "2", "08:00", "08:10", "09:58"]
    assert table[4][:3] == ["balanced", "t", "515"]


@pytest.mark.parametrize("which", ["least", "balanced"])
def test_an_order_sent_as_an_event_serves_the_day(slotwise, write, tmp_path, which):
    write(100)
    answer = json.loads(slotwise(*PLAN, "--order", "--json").stdout)
    (order,) = answer[which]["orders"]
    event = {"id": "x", "type": "tracer.expected", "facility": "clinic", "time": answer["time"]}
    day = f"{(tmp_path / 'day.jsonl').read_text()}\n{json.dumps(event | order)}"
    plan = json.loads(slotwise("plan", "clinic.json", "-", "--json", stdin=day).stdout)
    assert (len(plan["steps"]), plan["unscheduled"]) == (4, [])


def test_cases_beyond_the_horizon_are_not_silently_left_out_of_an_order(slotwise, write):
    write(horizon_hours=0.5)
    assert "Not counted: 2 of the booked cases" in slotwise(*PLAN, "--order").stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--pareto makespan,tracr", "unknown term 'tracr'; did you mean 'tracer'?"),
        ("--pareto throughput,flow", "did you mean 'makespan'?"),
        ("--pareto flow,Flow", "'flow' is named twice; try flow,makespan"),
        ("--pareto makespan", "at least two terms; try makespan,tracer"),
        ("--pareto ,", "at least two terms"),
        ("--pareto flow,shift", "'shift' compares with an earlier plan"),
        ("--pareto flow,idle --point tracer", "choose from flow, idle, balanced"),
        ("--pareto flow,idle --point 0", "numbered from 1"),
        ("--pareto flow,idle,tracer --points 2", "3 terms need 3"),
        ("--pareto flow,idle --plot front.doc", "must end in one of .png"),
        ("--pareto flow,idle --plot no/front.png", "there is no folder no"),
        ("--plot front.png", "it needs --pareto"),
        ("--arrives-at 08:00", "it needs --order"),
        ("--order --arrives-at 25:00", "'25:00' is not a time"),
        ("--order --arrives-at 06:00", "it is 2026-03-02 07:15 already"),
        ("--order --arrives-at 08:00 --arrives-at 09:00", "two times are given"),
        ("--order --calibrated-at fdg=08:00", "unknown tracer 'fdg'"),
        ("--order --calibrated-at 2025-03-02T08:00", "check the date"),
    ],
)
def test_a_wrong_option_is_named_with_what_to_write(slotwise, write, options, cause):
    write()
    done = slotwise(*PLAN, *options.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in " ".join(done.stderr.replace("│", " ").split())


@pytest.mark.parametrize("options", [["--order"], ["--pareto", "flow,tracer"]])
def test_a_facility_without_tracers_has_none_to_trade_or_order(slotwise, options):
    done = slotwise("plan", Example.CT.facility_file, Example.CT.day_file, *options)
    assert done.returncode == 2
    assert "no tracers" in done.stderr


def test_a_single_plan_does_not_load_the_plotting_library(spawn, write):
    write(9000)
    assert "matplotlib" not in spawn.packages_imported(*PLAN, "--seconds", 0)
