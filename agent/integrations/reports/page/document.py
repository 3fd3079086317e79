"""The whole page, and the HTML file of it, which loads nothing else."""

from agent.integrations.reports.page import floor, patients
from agent.integrations.reports.page.blocks import tiles
from agent.integrations.reports.page.elements import Element, el, html_of
from agent.integrations.reports.page.style import STYLE_SHEET
from agent.integrations.reports.summary import findings, headlines, nothing_recorded
from agent.integrations.reports.wording import counted, period
from schemas.reports import DayReport, Report

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


def page_of(report: Report) -> Element:
    header = el("header", el("p", report.facility), el("h1", period(report)), _coverage(report))
    if nothing := nothing_recorded(report):
        return el("article.report", header, el("p.nothing", nothing))
    stands_out = [el("li", finding) for finding in findings(report)]
    zone = f" Times are those of {report.timezone}." if report.timezone else ""
    return el(
        "article.report",
        header,
        tiles(headlines(report)),
        el("ul.findings", stands_out) if stands_out else None,
        patients.trend(report),
        patients.delays(report),
        floor.resources(report),
        floor.tracers(report),
        floor.morning_plan(report),
        floor.forecasts(report),
        floor.lengths(report),
        patients.visits(report) if isinstance(report, DayReport) else None,
        el("footer", f"Made by Slotwise from the events that it was sent.{zone}"),
    )


def as_html(report: Report) -> str:
    title = html_of(el("title", f"{report.facility}, {period(report)}"))
    style = STYLE_SHEET.read_text(encoding="utf-8")
    return f"{_HEAD}{title}\n<style>\n{style}</style>\n{html_of(page_of(report))}\n</html>\n"


def _coverage(report: Report) -> Element | None:
    days, worked = (
        (report.last - report.first).days + 1,
        [d for d in report.days if d.totals.visits],
    )
    if days == 1 or not worked:
        return None
    return el("small", f"Visits on {len(worked):,} of {counted(days, 'day')}")
