"""A report's charts. matplotlib is slow to load, so only the page imports this."""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import partial
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agent.studies.simulation.confidence import Estimate
from agent.studies.simulation.report.findings import Findings
from agent.studies.simulation.report.tables import label

# Okabe and Ito's colours, which stay apart for the colour-blind.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#7f7f7f")
_GREY, _HATCHES, _LINES = "#aaaaaa", ("", "////", "....", "xxxx"), ("-", "--", ":", "-.")
_WIDTH, _COLUMNS = 10, 3
_MAX_RESOURCES, _MAX_DAYS_NAMED = 16, 10


def charts(findings: Findings) -> dict[str, Figure]:
    """By caption."""
    study = findings.study
    note = ", with 95% intervals" if len(study.seeds) > 1 else ""
    means = {policy: partial(study.mean, policy) for policy in findings.policies}
    found = {f"Means{note}": _panels(findings, means)}
    for caption, bases in findings.contrasts:
        gaps = {p: partial(study.difference, p, base=base) for p, base in bases.items()}
        found[f"{caption} on the same days{note}"] = _panels(findings, gaps)
    found["Flow time, day by day"] = _days(findings)
    found["Utilisation of the busiest resources"] = _utilisation(findings)
    return found


def _panels(
    findings: Findings, figure_of: Mapping[str, Callable[[str], Estimate | None]]
) -> Figure:
    """One for each metric that has anything but zeros to show, with a bar for each policy."""
    policies = list(figure_of)
    metrics = [
        metric
        for metric in findings.metrics
        if any((found := figure_of[p](metric)) and (found.mean or found.margin) for p in policies)
    ]
    rows = max(1, math.ceil(len(metrics) / _COLUMNS))
    figure = Figure((_WIDTH, rows * (0.75 + 0.22 * len(policies))), layout="constrained")
    for place, metric in enumerate(metrics, 1):
        axes = _plain(figure.add_subplot(rows, _COLUMNS, place))
        for row, policy in enumerate(policies):
            if found := figure_of[policy](metric):
                axes.barh(row, found.mean, xerr=found.margin, **_fill(findings, policy))
            else:
                axes.text(0, row, " does not apply", color="grey", fontsize=8, va="center")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(range(len(policies)), policies, parse_math=False)
        axes.set_ylim(len(policies) - 0.5, -0.5)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set_title(label(metric), loc="left", fontsize=10, fontweight="bold")
    return figure


def _days(findings: Findings) -> Figure:
    figure = Figure((_WIDTH, 3.2), layout="constrained")
    axes = _plain(figure.add_subplot())
    # Open markers of different shapes, since rules often tie.
    for policy, marker in zip(findings.policies, cycle("osx+^")):
        flows = [math.nan if v is None else v for v in findings.study.values(policy, "flow")]
        line, colour = _LINES[findings.shade(policy)[1] % len(_LINES)], _colour(findings, policy)
        axes.plot(flows, marker + line, color=colour, label=policy, lw=1, fillstyle="none")
    known_by, names = findings.days
    every = math.ceil(len(names) / _MAX_DAYS_NAMED)
    axes.set_xticks(range(0, len(names), every), names[::every])
    axes.set(xlabel=known_by, ylabel=label("flow"))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _utilisation(findings: Findings) -> Figure:
    figure = Figure((_WIDTH, 3.2), layout="constrained")
    axes, width = _plain(figure.add_subplot()), 0.8 / len(findings.policies)
    # A changed facility may have resources that the first arm lacks.
    first = ChainMap(*map(findings.utilisation, findings.policies))
    names = sorted(first, key=lambda name: -first[name])[:_MAX_RESOURCES]
    for n, policy in enumerate(findings.policies):
        shares = findings.utilisation(policy)
        places = [place - 0.4 + (n + 0.5) * width for place in range(len(names))]
        heights = [shares.get(name, 0) for name in names]
        axes.bar(places, heights, width, label=policy, **_fill(findings, policy))
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", parse_math=False)
    axes.set(ylabel=label("utilisation"), ylim=(0, 100))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _colour(findings: Findings, policy: str) -> str:
    number, _ = findings.shade(policy)
    return _GREY if number is None else _COLOURS[number % len(_COLOURS)]


def _fill(findings: Findings, policy: str) -> dict[str, Any]:
    hatch = _HATCHES[findings.shade(policy)[1] % len(_HATCHES)]
    return {"facecolor": _colour(findings, policy), "hatch": hatch, "edgecolor": "white", "lw": 0}


def _plain(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    return axes
