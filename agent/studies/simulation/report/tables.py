"""The tables of a report: the means, and the differences between policies."""

import textwrap
from typing import NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text

from agent.studies.simulation.confidence import Estimate
from agent.studies.simulation.metrics import METRICS
from agent.studies.simulation.report.findings import Findings

_WIDE_ENOUGH, _LINE = 10_000, 100


class ReportTable(NamedTuple):
    """One table of a report, with its cells as text."""

    caption: str
    columns: list[str]
    rows: dict[str, list[str]]
    """By metric."""


def tables(findings: Findings) -> list[ReportTable]:
    study = findings.study
    several_days = len(study.seeds) > 1
    means = {
        metric: [_mean(study.mean(policy, metric)) for policy in findings.policies]
        for metric in findings.metrics
    }
    caption = "Means over the days, ± the 95% interval" if several_days else "The day's figures"
    found = [ReportTable(caption, findings.policies, means)]
    for caption, bases in findings.contrasts:
        gaps = {m: [study.difference(p, m, bases[p]) for p in bases] for m in findings.metrics}
        rows = {metric: [*map(_difference, row)] for metric, row in gaps.items() if any(row)}
        note = ", day by day; * marks an interval that is clear of 0" if several_days else ""
        found.append(ReportTable(caption + note, list(bases), rows))
    return found


def label(metric: str) -> str:
    title, unit, _ = METRICS[metric]
    return f"{title}, {unit}" if unit else title


def as_text(findings: Findings) -> str:
    """Never cut to the terminal's width, since a figure must not lose its digits."""
    console = Console(width=_WIDE_ENOUGH, color_system=None)
    with console.capture() as captured:
        console.print(Text("\n".join([findings.headline, *_listed(findings.summary)])))
        for caption, columns, rows in tables(findings):
            table = Table("", box=None, pad_edge=False)
            for column in columns:
                table.add_column(Text(column), justify="right")
            for metric, cells in rows.items():
                table.add_row(label(metric), *cells)
            console.print(Text(f"\n{caption}"), table, sep="\n")
        for heading, sentences in findings.caveats.items():
            console.print(Text("\n".join(["", heading, *_listed(sentences)])))
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _listed(sentences: list[str]) -> list[str]:
    return [
        textwrap.fill(
            each, _LINE, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        )
        for each in sentences
    ]


def _mean(found: Estimate | None) -> str:
    return found.text() if found else "-"


def _difference(found: Estimate | None) -> str:
    return found.text("+") + ("*" if found.is_clear_of_zero else " ") if found else "- "
