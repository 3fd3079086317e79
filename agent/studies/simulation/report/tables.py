"""The two tables of a report: the means, and each policy less the first."""

from typing import NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text

from agent.studies.simulation.confidence import Estimate
from agent.studies.simulation.metrics import METRICS
from agent.studies.simulation.report.findings import Findings

_WIDE_ENOUGH = 10_000


class ReportTable(NamedTuple):
    """One table of a report, with its cells as text."""

    caption: str
    columns: list[str]
    rows: dict[str, list[str]]
    """By metric."""


def tables(findings: Findings) -> list[ReportTable]:
    study, (base, *others) = findings.study, findings.policies
    several_days = len(study.seeds) > 1
    means = {
        metric: [_mean(study.mean(policy, metric)) for policy in findings.policies]
        for metric in findings.metrics
    }
    caption = "Means over the days, ± the 95% interval" if several_days else "The day's figures"
    found = [ReportTable(caption, findings.policies, means)]
    if others:
        gaps = {m: [study.difference(policy, m) for policy in others] for m in findings.metrics}
        rows = {metric: [*map(_difference, row)] for metric, row in gaps.items() if any(row)}
        note = ", day by day; * marks an interval that is clear of 0" if several_days else ""
        found.append(ReportTable(f"Each less {base}{note}", others, rows))
    return found


def label(metric: str) -> str:
    title, unit, _ = METRICS[metric]
    return f"{title}, {unit}" if unit else title


def as_text(findings: Findings) -> str:
    """Never cut to the terminal's width, since a figure must not lose its digits."""
    console = Console(width=_WIDE_ENOUGH, color_system=None)
    with console.capture() as captured:
        console.print(Text(findings.headline))
        for caption, columns, rows in tables(findings):
            table = Table("", box=None, pad_edge=False)
            for column in columns:
                table.add_column(column, justify="right")
            for metric, cells in rows.items():
                table.add_row(label(metric), *cells)
            console.print(f"\n{caption}", table, sep="\n")
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _mean(found: Estimate | None) -> str:
    return found.text() if found else "-"


def _difference(found: Estimate | None) -> str:
    return found.text("+") + ("*" if found.is_clear_of_zero else " ") if found else "- "
