"""A report as a page, CSV and text; and a simulated day against the simulator's own figures."""

import csv
import io
import json
from html.parser import HTMLParser

import pytest

from agent.integrations.reports.questions import CsvTable
from agent.studies.simulation.metrics import score
from agent.studies.simulation.scenarios import scenario
from tests.support.days import recorded_day
from tests.support.recorded import batch, case, floor, outage, reporter, resource, step

NAME = '=1+1"><img src=x>&\x1b[2J'
SHOWN = NAME.replace("\x1b", "\\x1b")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


@pytest.fixture(params=[None, "2026-03-08"], ids=["day", "range"])
def awkward(request):
    scan = step("09:00", "09:30", [NAME], NAME, listed_minutes=10, listed_by_resource=True)
    fields = {
        "procedure": NAME,
        "delay": 40,
        "morning_plan": [step("09:20", "09:30", [NAME], NAME)],
    }
    entries = [case(f"{NAME}{n or ''}", scan, **fields) for n in range(10)]
    entries += [floor(resource(NAME, scanner=True) | {"kind": NAME}), floor(day="2026-03-03")]
    entries += [batch("F1", tracer=NAME), outage(NAME, "09:10", "09:20")]
    return reporter(entries, last=request.param, facility=NAME)


def test_the_page_shows_names_as_text_and_loads_nothing(awkward):
    page = Page(awkward.html())
    assert page.texts.count(SHOWN) >= 8
    assert page.tags.isdisjoint({"img", "script", "link"}) and "svg" in page.tags
    assert page.attributes.isdisjoint({"src", "href", "style"})
    assert "\x1b" not in awkward.text()


@pytest.mark.parametrize("table", CsvTable)
def test_no_cell_is_a_formula(awkward, table):
    cells = [cell for row in rows(awkward.csv(table)) for cell in row.values()]
    assert cells and not any(cell.startswith("=") for cell in cells)
    assert (f"'{NAME}" in cells) == (table != CsvTable.DAYS)


def test_a_negative_number_stays_a_number(awkward):
    summary = {row["figure"]: row["value"] for row in rows(awkward.csv(CsvTable.SUMMARY))}
    assert summary["plan_median_shift_minutes"] == "-20.0"


@pytest.mark.parametrize("last", [None, "2026-12-31"])
@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([], "Nothing is recorded"),
        ([floor()], "No visit was booked"),
        ([floor(), case("A", outcome="open")], "Nobody has been seen"),
        ([case("A", step("09:00", None), outcome="open", delay=0)], "1 visit is still open"),
    ],
)
def test_days_with_little_in_them(entries, words, last):
    answer = reporter(entries, last=last)
    assert words in answer.text() and words in answer.html().decode()
    assert json.loads(answer.json())["scanners"]["utilisation_percent"] is None
    assert all(answer.csv(table) for table in CsvTable)


def test_a_simulated_day_has_the_simulators_own_figures():
    pet = scenario("pet", 12)
    simulated, entries = recorded_day(pet, seed=2)
    truth = score(simulated, pet.booked_day(2), None).figures
    report = reporter(entries).report
    assert report.totals.done == truth["served"] > 0
    assert report.totals.missed_windows == truth["missed_windows"]
    drawn = sum(each.used_mbq + each.wasted_mbq for each in report.tracers)
    assert drawn == pytest.approx(truth["tracer"], rel=0.001)
    for each in report.resources:
        used = sum(use.end - use.start for use in simulated.occupancies[each.resource]) / 60
        worked = each.work.busy_minutes + (each.work.overtime_minutes or 0)
        assert worked == pytest.approx(used, abs=0.11), each.resource
