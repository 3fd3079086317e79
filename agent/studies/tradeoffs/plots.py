"""A front as a figure. Loading matplotlib is slow, so import this only to draw."""

from collections.abc import Sequence
from itertools import combinations, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agent.studies.tradeoffs.study import ParetoFront
from agent.studies.tradeoffs.terms import LABELS
from schemas.facility import Term

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#999999"
_PANEL_INCHES = 3.6
_LABEL_SIZE = 0.055
"""As a share of an axis."""


def plot_front(front: ParetoFront) -> Figure:
    """One panel for each pair of terms. The points are numbered as in the table."""
    side = len(front.terms) - 1
    size = (7.5, 5.0) if side == 1 else (1.2 * _PANEL_INCHES * side, _PANEL_INCHES * side)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(side, side)
    for (column, x), (row, y) in combinations(enumerate(front.terms), 2):
        axes = figure.add_subplot(grid[row - 1, column])
        _panel(axes, front, x, y)
    plan = front.points[0].point.plan
    title = f"Trade-offs for {plan.facility}, {plan.time:%Y-%m-%d %H:%M}. Lower is better."
    figure.suptitle(title, parse_math=False)
    if side == 1:
        axes.legend(frameon=False, loc="upper right")
    else:
        corner = figure.add_subplot(grid[0, -1])
        corner.axis("off")
        corner.legend(*axes.get_legend_handles_labels(), frameon=False, loc="center")
    return figure


def _panel(axes: Axes, front: ParetoFront, x: Term, y: Term) -> None:
    xs, ys = ([each.point.totals[term] for each in front.points] for term in (x, y))
    if len(front.terms) == 2:
        # Steps, since no plan is known on the straight line between two points.
        axes.step(xs, ys, where="post", color=_GREY, linewidth=1)
    axes.plot(xs, ys, "o", color=_BLUE, label="a plan that no other found beats")
    label = "best by the facility's objective"
    axes.plot(xs[front.balanced], ys[front.balanced], "D", color=_ORANGE, ms=8, label=label)
    for cluster in _clusters(xs, ys):
        corner = max(xs[i] for i in cluster), max(ys[i] for i in cluster)
        axes.annotate(_numbers(cluster), corner, (5, 5), textcoords="offset points", fontsize=9)
    axes.set(xlabel=LABELS[x], ylabel=LABELS[y])
    axes.ticklabel_format(useOffset=False)
    axes.margins(0.1)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _clusters(xs: Sequence[float], ys: Sequence[float]) -> list[list[int]]:
    """Points whose labels would overlap share one."""
    places = np.column_stack([xs, ys])
    places = places / np.maximum(np.ptp(places, axis=0), 1e-9)
    clusters: list[list[int]] = []
    for i, place in enumerate(places):
        near = (c for c in clusters if np.abs(places[c[0]] - place).max() < _LABEL_SIZE)
        if cluster := next(near, None):
            cluster.append(i)
        else:
            clusters.append([i])
    return clusters


def _numbers(cluster: Sequence[int]) -> str:
    """As in `1–3, 7`."""
    groups = groupby(enumerate(cluster), key=lambda pair: pair[1] - pair[0])
    runs = ([i + 1 for _, i in run] for _, run in groups)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
