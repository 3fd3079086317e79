"""`slotwise blocks`, as a planner uses it."""

import json
import os
import re
import select
import signal

import pytest

from agent.studies.blocks import EXAMPLE, study
from agent.studies.blocks.check import BlockViolation, block_violations, costs
from agent.studies.blocks.job import Job, JobDied
from schemas.blocks import Block
from schemas.facility.resources import minute_of
from solvers.stop import Stop
from streams.files.blocks import load_week
from streams.files.facility import load_facility
from tests.support.paths import ROOT

MANUAL = (ROOT / "docs/blocks.md").read_text(encoding="utf-8")
SMALL = """\
slot_minutes: 60
labs:
  - id: mr1
    open: [{days: [mon], from: "08:00", to: "12:00"}, {days: [tue], from: "08:00", to: "10:00"}]
    reserved: [{days: [tue], to: "09:00"}]
groups:
  - id: neuro
    demand_minutes: 60
    times: [{days: [mon], to: "09:00", penalty: 1}, {from: "11:00", penalty: 4}]
open_time:
  short_factor: 1
  times: [{to: "09:00", penalty: 1}, {from: "11:00", penalty: 9}]
"""


@pytest.fixture
def small(tmp_path):
    (tmp_path / "week.yaml").write_text(SMALL)
    return tmp_path / "week.yaml"


def checked(path, answer):
    """The costs of a printed plan, which must keep every rule."""
    week = load_week(path)
    blocks = [
        Block(b["lab"], b["day"], minute_of(b["from"]), minute_of(b["to"]), b["group"])
        for b in answer["blocks"]
    ]
    assert block_violations(week, blocks) == []
    assert answer["bound"] <= answer["objective"] == pytest.approx(costs(week, blocks).total)
    return costs(week, blocks)


def test_the_grid_the_scores_and_the_picture(slotwise, small, tmp_path):
    done = slotwise("blocks", "solve", small, "--plot", "week.svg")
    assert done.stdout.splitlines() == [
        "mr1         mon         tue",
        "08:00       .           (reserved)",
        "09:00       .           .",
        "10:00       .",
        "11:00       neuro",
        "",
        "group          minutes  blocks  days   cost  score  labs",
        "neuro               60       1     1   9.00   7.75  mr1",
        "open time (.)      240       2     2  16.00   1.00",
        "A score runs from 1, the best that could be had, to 10.",
        "",
        "The plan has objective 25.00, proven optimal.",
    ]
    assert re.search(r"\d s  objective 25.00, proven optimal", done.stderr)
    assert ">neuro<" in (tmp_path / "week.svg").read_text()


def test_the_example_solves_and_its_blocks_paste_into_a_facility(slotwise, tmp_path):
    (tmp_path / "week.yaml").write_text(slotwise("blocks", "example").stdout)
    answer = json.loads(slotwise("blocks", "solve", "week.yaml", "--json").stdout)
    checked(EXAMPLE, answer)
    assert answer["proven"] and answer["bound"] == answer["objective"]
    assert all(1 <= score <= 10 for score in (*answer["scores"].values(), answer["open_score"]))

    facility = next(
        text for text in re.findall("```yaml\n(.*?)```", MANUAL, re.S) if "block_plan" in text
    )
    pasted = f"{facility[: facility.index('  blocks:')]}  blocks: {json.dumps(answer['blocks'])}\n"
    (tmp_path / "facility.yaml").write_text(pasted)
    carried = load_facility(tmp_path / "facility.yaml").block_plan.blocks
    assert [block.model_dump() for block in carried] == answer["blocks"]
    (tmp_path / "facility.yaml").write_text(facility)
    assert load_facility(tmp_path / "facility.yaml").block_plan.blocks[0].group == "neuro"


def test_the_front_and_its_files(slotwise, small, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/point-7.json").write_text("{}")
    done = slotwise("blocks", "pareto", small, "--points", 5, "--json", "--save", "out")
    points = json.loads(done.stdout)["points"]
    assert [(p["groups_cost"], p["open_cost"]) for p in points] == [(9, 16), (6, 24)]
    assert [checked(small, point).open for point in points] == [16, 24]
    assert [point["scores"]["neuro"] for point in points] == [7.75, 1]
    assert json.loads((tmp_path / "out/point-2.json").read_text()) == points[1]
    saved = {f"point-{n}.{kind}" for n in (1, 2) for kind in ("json", "txt", "png")}
    assert {each.name for each in (tmp_path / "out").iterdir()} == {
        *saved,
        "slotwise-blocks-front.png",
    }


def test_the_front_as_text_has_each_plan(slotwise, small, tmp_path):
    lines = slotwise("blocks", "pareto", small).stdout.splitlines()
    assert lines.index("Point 1") < lines.index("11:00       neuro") < lines.index("Point 2")
    assert lines[-2].split()[:7] == ["1", "9.00", "16.00", "25.00", "7.75", "7.75", "1.00"]
    assert lines[-2].endswith("lowest objective")
    assert (tmp_path / "slotwise-blocks-front.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_gives_the_best_so_far(slotwise, spawn, tmp_path):
    (tmp_path / "w.yaml").write_text(slotwise("blocks", "generate", "m6_p16_q30_t2_s1").stdout)
    with spawn.start("blocks", "solve", "w.yaml", "--json") as process:
        next(line for line in process.stderr if "objective" in line)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 0 and "Traceback" not in err
    checked(tmp_path / "w.yaml", answer := json.loads(out))
    assert not answer["proven"] and len(answer["scores"]) == 16


def test_a_week_from_standard_input(slotwise, small):
    checked(small, json.loads(slotwise("blocks", "solve", "-", "--json", stdin=SMALL).stdout))
    done = slotwise("blocks", "pareto", "-", stdin=SMALL.replace("demand_minutes", "demand"))
    assert done.returncode == 1 and "<stdin>:8: groups[0].demand" in done.stderr


def test_ctrl_c_ends_a_wait_for_the_week(spawn, tmp_path):
    os.mkfifo(pipe := tmp_path / "week.yaml")
    with spawn.start("blocks", "solve", pipe) as process, pipe.open("w"):  # Once it reads.
        process.send_signal(signal.SIGINT)
        if not select.select([process.stdout], [], [], 20)[0]:
            process.send_signal(signal.SIGINT)  # Python misses one that comes just before a read.
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (130, "") and "Traceback" not in err


def test_with_no_time_there_is_still_a_first_plan(slotwise, small):
    answer = json.loads(slotwise("blocks", "solve", small, "--seconds", 0, "--json").stdout)
    checked(small, answer)
    assert (answer["bound"], answer["proven"]) == (0, False)


@pytest.mark.parametrize("command", ["solve", "pareto"])
def test_demand_that_cannot_fit(slotwise, small, command):
    small.write_text(SMALL.replace("demand_minutes: 60", "demand_minutes: 180\n    min_days: 3"))
    done = slotwise("blocks", command, small, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert (
        "neuro: 180 minutes a week (demand_minutes); on at least 3 days (min_days)" in done.stderr
    )


def test_a_plan_that_fails_its_check_is_not_shown(slotwise, small, monkeypatch):
    monkeypatch.setattr(study, "block_violations", lambda *_: [BlockViolation("gap", "somewhere")])
    done = slotwise("blocks", "solve", small)
    assert (done.returncode, done.stdout) == (1, "")
    assert "a fault in Slotwise: gap: somewhere" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("solve missing.yaml", "missing.yaml: cannot be read"),
        ("solve week.yaml --plot week.doc", "must end in .png"),
        ("solve week.yaml --plot no/week.png", "there is no folder no"),
        ("solve week.yaml --seconds nan", "--seconds"),
        ("pareto week.yaml --save week.yaml", "cannot write week.yaml"),
        ("generate hospital", "is not a name such as"),
    ],
)
def test_bad_arguments(slotwise, small, arguments, told):
    done = slotwise("blocks", *arguments.split())
    assert done.returncode != 0 and told in done.stderr


def test_a_solver_that_dies_is_noticed():
    with Job(os._exit, 3) as job, pytest.raises(JobDied, match="code 3"):
        list(job.results(Stop()))


def test_so_is_one_that_is_refused_memory():
    with Job(bytearray, 1 << 60) as job, pytest.raises(JobDied):
        list(job.results(Stop()))


def test_help_loads_no_solver(spawn):
    assert not {"ortools", "matplotlib"} & spawn.packages_imported("blocks", "solve", "--help")
