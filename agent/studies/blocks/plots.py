"""A week, or a front, as a picture. Loading matplotlib is slow, so import this only to draw."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from agent.core.printable import printable
from agent.studies.blocks.study import WeekPlan
from agent.studies.blocks.text import open_days, standing
from schemas.blocks import Block, Lab, Week
from schemas.blocks.plan import clock

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#999999"
_OPEN: dict[str, Any] = {"facecolor": "white", "edgecolor": "#bbbbbb", "linewidth": 0.6}
_RESERVED: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": _GREY,
    "hatch": "////",
    "linewidth": 0,
}
_CLOSED = "#dddddd"
_TEXT_STAYS_TEXT: dict[Any, Any] = {"text.parse_math": False, "svg.fonttype": "none"}
_DAY_INCHES, _HOUR_INCHES, _LETTERS = 0.9, 0.42, 13


def save_week(week: Week, plan: WeekPlan, path: Path) -> None:
    """A panel for each lab, with the days across and the hours down."""
    hours = [each for lab in week.labs for each in lab.open]
    first, last = min(each.start for each in hours), max(each.end for each in hours)
    columns = min(len(week.labs), max(3, math.isqrt(len(week.labs)))) if len(week.labs) != 4 else 2
    rows = math.ceil(len(week.labs) / columns)
    width = max(8, columns * (_DAY_INCHES * len(open_days(week)) + 0.6))
    height = rows * (max(2, _HOUR_INCHES * (last - first) / 60) + 0.6) + 0.7
    with _figure(path, width, height) as figure:
        for place, lab in enumerate(week.labs, 1):
            axes = figure.add_subplot(rows, columns, place)
            _lab(axes, week, lab, [block for block in plan.blocks if block.lab == lab.id])
            ticks = range(math.ceil(first / 60) * 60, last + 1, 60)
            axes.set_yticks(ticks, [clock(minute) for minute in ticks])
            axes.set_ylim(last, first)
        figure.suptitle(f"{_title(week, 'Block plan')}: {standing(plan)}")
        key = {"open time": _OPEN, "reserved": _RESERVED, "closed": {"facecolor": _CLOSED}}
        marks = [Patch(label=label, **style) for label, style in key.items()]
        figure.legend(handles=marks, ncols=3, frameon=False, loc="outside lower center")


def save_front(week: Week, front: Sequence[WeekPlan], path: Path) -> None:
    """The points are numbered as in the table."""
    xs, ys = [plan.costs.open for plan in front], [plan.costs.of_groups for plan in front]
    lowest = min(front, key=lambda plan: plan.costs.total)
    kinds: list[tuple[str, list[WeekPlan], dict[str, Any]]] = [
        ("lowest objective", [lowest], {"marker": "D", "color": _ORANGE, "ms": 12, "mfc": "none"}),
        ("proven", [plan for plan in front if plan.is_proven], {"marker": "o"}),
        ("best found", [p for p in front if not p.is_proven], {"marker": "o", "mfc": "white"}),
    ]
    with _figure(path, 7.5, 5) as figure:
        axes = figure.add_subplot()
        # Steps, since no plan is known on the straight line between two points.
        axes.step(xs, ys, where="post", color=_GREY, linewidth=1)
        for label, plans, style in kinds:
            if plans:
                places = [p.costs.open for p in plans], [p.costs.of_groups for p in plans]
                axes.plot(*places, linestyle="", label=label, **{"color": _BLUE, **style})
        for number, place in enumerate(zip(xs, ys, strict=True), 1):
            axes.annotate(str(number), place, (7, 7), textcoords="offset points", fontsize=9)
        axes.set(xlabel="Cost of open time", ylabel="Cost of the groups' blocks")
        axes.set_title(f"{_title(week, 'Trade-offs')}. Lower is better.")
        axes.ticklabel_format(useOffset=False)
        axes.margins(0.1)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper right")


@contextmanager
def _figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    with rc_context(_TEXT_STAYS_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=130)


def _lab(axes: Axes, week: Week, lab: Lab, blocks: Sequence[Block]) -> None:
    days, names = open_days(week), [group.id for group in week.groups]
    for hours in lab.open:  # What no block covers of these is reserved.
        for day in hours.days:
            corner = days.index(day), hours.start
            axes.add_artist(Rectangle(corner, 1, hours.end - hours.start, **_RESERVED))
    for block in sorted(blocks, key=lambda each: each.group is not None):
        column, style = days.index(block.day), _OPEN
        if block.group is not None:
            style = {
                "facecolor": _colour(names.index(block.group)),
                "edgecolor": "#333333",
                "lw": 0.7,
            }
            middle, size = (block.start + block.end) / 2, 8 if block.minutes >= 30 else 6
            label = axes.text(column + 0.5, middle, _short(block.group, _LETTERS), size=size)
            label.set(ha="center", va="center_baseline", in_layout=False)
        axes.add_artist(Rectangle((column, block.start), 1, block.minutes, **style))
    axes.set_title(_short(lab.id, 30), size=11, weight="bold")
    axes.set_xticks([column + 0.5 for column in range(len(days))], days)
    axes.set(xlim=(0, len(days)), facecolor=_CLOSED)
    axes.tick_params(length=0, labelsize=9, labeltop=True, labelbottom=False)


def _colour(group: int) -> tuple[float, ...]:
    """Pale enough for the name, which is what tells groups apart."""
    hues = [n for n in (*range(0, 20, 2), *range(1, 20, 2)) if n not in (14, 15)]  # No greys.
    red, green, blue, _ = colormaps["tab20"](hues[group % len(hues)])
    return tuple(0.4 + 0.6 * each for each in (red, green, blue))


def _title(week: Week, what: str) -> str:
    return f"{what} for {_short(week.id, 30)}" if week.id else what


def _short(name: str, most: int) -> str:
    return printable(name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2) :]}")
