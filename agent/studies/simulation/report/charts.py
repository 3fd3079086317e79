"""A report's charts. matplotlib is slow to load, so only the page imports this."""

import math
from collections.abc import Callable, Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agent.studies.simulation.confidence import Estimate
from agent.studies.simulation.report.findings import Findings
from agent.studies.simulation.report.tables import label

# Okabe and Ito's colours, which stay apart for the colour-blind.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#7f7f7f")
_WIDTH, _COLUMNS = 10, 3
_MAX_RESOURCES = 16


def charts(findings: Findings) -> dict[str, Figure]:
    """By caption."""
    study, (base, *others) = findings.study, findings.policies
    found = {"Means, with 95% intervals": _panels(findings, findings.policies, study.mean)}
    if others:
        caption = f"Each less {base} on the same days, with 95% intervals"
        found[caption] = _panels(findings, others, study.difference)
    found["Flow time, day by day"] = _days(findings)
    found["Utilisation of the busiest resources"] = _utilisation(findings)
    return found


def _panels(
    findings: Findings, policies: Sequence[str], figure_of: Callable[[str, str], Estimate | None]
) -> Figure:
    """One for each metric that has anything but zeros to show."""
    metrics = [
        metric
        for metric in findings.metrics
        if any((found := figure_of(p, metric)) and (found.mean or found.margin) for p in policies)
    ]
    rows = max(1, math.ceil(len(metrics) / _COLUMNS))
    figure = Figure((_WIDTH, rows * (0.75 + 0.22 * len(policies))), layout="constrained")
    for place, metric in enumerate(metrics, 1):
        axes = _plain(figure.add_subplot(rows, _COLUMNS, place))
        for row, policy in enumerate(policies):
            if found := figure_of(policy, metric):
                axes.barh(row, found.mean, xerr=found.margin, color=_colour(findings, policy))
            else:
                axes.text(0, row, " does not apply", color="grey", fontsize=8, va="center")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(range(len(policies)), policies)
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
        seeds, colour = findings.study.seeds, _colour(findings, policy)
        axes.plot(seeds, flows, f"{marker}-", color=colour, label=policy, lw=1, fillstyle="none")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Seed of the day", ylabel=label("flow"))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _utilisation(findings: Findings) -> Figure:
    figure = Figure((_WIDTH, 3.2), layout="constrained")
    axes, width = _plain(figure.add_subplot()), 0.8 / len(findings.policies)
    base = findings.utilisation(findings.study.base)
    names = sorted(base, key=lambda name: -base[name])[:_MAX_RESOURCES]
    for n, policy in enumerate(findings.policies):
        shares = findings.utilisation(policy)
        places = [place - 0.4 + (n + 0.5) * width for place in range(len(names))]
        heights = [shares[name] for name in names]
        axes.bar(places, heights, width, color=_colour(findings, policy), label=policy)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", parse_math=False)
    axes.set(ylabel=label("utilisation"), ylim=(0, 100))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _colour(findings: Findings, policy: str) -> str:
    return _COLOURS[findings.policies.index(policy) % len(_COLOURS)]


def _plain(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    return axes
