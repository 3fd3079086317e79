"""`slotwise simulate`, as its user runs it."""

import base64
import json
import re
from xml.etree import ElementTree

import pytest

from agent.examples import Example
from agent.studies.simulation.scenarios import BUILT_IN

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = ("ct", "--patients", 4, "--days", 2, "--iterations", 20)


@pytest.fixture
def simulate(request):
    run = request.getfixturevalue("slotwise")
    return lambda *arguments, **options: run("simulate", *arguments, **options)


def booking(case, time, appointment=None):
    header = {"id": case, "type": "case.booked", "facility": "ct", "time": time}
    return json.dumps(header | {"case": case, "procedure": "head", "appointment": appointment})


def test_the_table_the_json_and_the_page_agree(simulate, tmp_path):
    table = simulate(*SMALL, "--policies", "agent,fifo", "--html", "report.html").stdout
    found = json.loads(simulate(*SMALL, "--policies", "agent,fifo", "--json").stdout)
    agent, fifo = (found["policies"][name]["metrics"] for name in ("agent", "fifo"))
    assert re.search(
        rf"Flow time, min +{agent['flow']['mean']:.1f} ±\S+ +{fifo['flow']['mean']:.1f}", table
    )
    gap = fifo["flow"]["mean"] - agent["flow"]["mean"]
    assert fifo["flow"]["difference"]["mean"] == pytest.approx(gap)
    assert fifo["minutes_moved"] is None and len(agent["minutes_moved"]["days"]) == 2

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<td>{agent['flow']['mean']:.1f} ±" in page and "synthetic" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 4
    for source in sources:
        svg = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(svg).tag.endswith("svg")


def test_two_processes_give_what_one_does(simulate):
    options = (*SMALL, "--policies", "agent,spt", "--json")
    assert json.loads(simulate(*options, "--jobs", 2).stdout) == json.loads(
        simulate(*options).stdout
    )


def served(done):
    return json.loads(done.stdout)["policies"]["fifo"]["metrics"]["served"]["days"]


CALM = ("--days", 1, "--policies", "fifo", "--json", "--no-shows", 0, "--emergencies", 0)


@pytest.mark.parametrize("example", Example)
def test_a_facility_file_gets_a_generated_day(simulate, example):
    assert served(simulate(example.facility_file, "--patients", 9, *CALM)) == [9]


def test_bookings_are_played_and_a_walk_in_is_not_known_ahead(simulate, tmp_path):
    from agent.studies.simulation.scenarios.user_facility import with_bookings
    from streams.files.facility import load_facility

    lines = [booking("A", "2026-03-02T07:00", "2026-03-02T09:00"), booking("B", "2026-03-02T10:00")]
    (tmp_path / "day.jsonl").write_text("\n".join(lines))
    assert served(simulate(Example.CT.facility_file, "day.jsonl", *CALM)) == [2]
    department = with_bookings(load_facility(Example.CT.facility_file), "day.jsonl")
    assert [event.case for event in department.opening_events(1)] == ["A"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "has no booking"),
        ([booking("A", "2026-03-02T07:00"), "oops"], "<stdin>:2: not valid JSON"),
        ([booking("A", "2026-03-02T07:00"), booking("B", "2026-03-09T07:00")], "one day's"),
        (
            [booking(c, "2026-03-01T07:00", f"2026-03-0{c}T09:00") for c in "24"],
            "books 2026-03-02 to 2026-03-04",
        ),
    ],
)
def test_bad_bookings_are_named(simulate, lines, cause):
    done = simulate(Example.CT.facility_file, "-", stdin="\n".join(lines))
    assert done.returncode == 1 and cause in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("cat", "neither a file nor one of " + ", ".join(BUILT_IN)),
        ("north.yaml", "north.yaml: cannot be read"),
        ("ct day.jsonl", "BOOKINGS goes with a facility file"),
        ("pet --patients 99", "pet takes from 1 to 32 patients"),
        ("ct --policies agent,fiffo", "did you mean 'fifo'"),
        ("ct --late nan", "--late"),
        ("ct --days 0", "--days"),
        ("ct --budget-ms 5 --iterations 5", "not both"),
        ("ct --html nowhere/report.html", "there is no folder nowhere"),
    ],
)
def test_bad_options_are_named(simulate, arguments, cause):
    done = simulate(*arguments.split())
    assert done.returncode in (1, 2) and not done.stdout
    assert cause in " ".join(done.stderr.replace("│", " ").split())
