"""The report as one HTML file, which loads nothing else."""

import base64
import io
import re
from collections.abc import Mapping
from html import escape

from matplotlib.figure import Figure

from agent.studies.simulation.metrics import METRICS
from agent.studies.simulation.report.charts import charts
from agent.studies.simulation.report.findings import Findings
from agent.studies.simulation.report.tables import ReportTable, label, tables

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: white;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem } h2 { font-size: 1.05rem; margin-top: 2.2rem }
div { overflow-x: auto } img { width: 100% } table { border-collapse: collapse }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: right; white-space: pre;
         font-variant-numeric: tabular-nums }
th[scope=row] { text-align: left; font-weight: normal; padding-left: 0 }
ul { padding-left: 1.2rem } li { margin: .3rem 0 }
dl { display: grid; grid-template-columns: max-content auto; gap: .2rem 1.5rem } dd { margin: 0 }
"""


def as_html(findings: Findings) -> str:
    title = escape(findings.headline)
    meanings = {label(metric): METRICS[metric].meaning for metric in findings.metrics}
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Slotwise: {title}</title><style>{_STYLE}</style><h1>{title}</h1>",
        "<p>Every policy met the same patients, durations and failures, and none saw them coming.",
        _list(findings.summary),
        *map(_table, tables(findings)),
        *(f"<h2>{escape(name)}</h2>{_list(each)}" for name, each in findings.caveats.items()),
        *(_chart(caption, figure) for caption, figure in charts(findings).items()),
        _definitions("What the figures are", meanings),
        *(_definitions(heading, entries) for heading, entries in findings.settings.items()),
        "</html>\n",
    ]
    return "\n".join(parts)


def _list(sentences: list[str]) -> str:
    """A name in backticks is a column's."""
    items = ["<li>" + re.sub("`(.*?)`", r"<b>\1</b>", escape(each)) for each in sentences]
    return f"<ul>{''.join(items)}</ul>" if items else ""


def _table(figures: ReportTable) -> str:
    head = "".join(f'<th scope="col">{escape(column)}' for column in figures.columns)
    rows = "".join(
        f'<tr><th scope="row">{escape(label(metric))}' + "".join(f"<td>{cell}" for cell in cells)
        for metric, cells in figures.rows.items()
    )
    return f"<h2>{escape(figures.caption)}</h2><div><table><tr><td>{head}{rows}</table></div>"


def _chart(caption: str, figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return f'<h2>{escape(caption)}</h2><img alt="{escape(caption)}" src="{source}">'


def _definitions(heading: str, entries: Mapping[str, object]) -> str:
    rows = (f"<dt>{escape(name)}<dd>{escape(str(value))}" for name, value in entries.items())
    return f"<h2>{heading}</h2><dl>{''.join(rows)}</dl>"
