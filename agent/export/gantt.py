"""A plan as a Gantt chart. Loading matplotlib is slow, so import this only to draw."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import dates, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from schemas.facility import Facility
from schemas.plan import Plan

# Each differs from the others in more than its colour.
_STYLES: dict[str, dict[str, Any]] = {
    "done": {"facecolor": "#e2e2e2", "edgecolor": "#e2e2e2"},
    "running": {"facecolor": "#ffcf70", "edgecolor": "#222222", "linewidth": 1.8},
    "planned": {"facecolor": "#a9d3ef", "edgecolor": "#0072b2", "linewidth": 0.7},
    "held": {"facecolor": "white", "edgecolor": "#0072b2", "linewidth": 0.7, "linestyle": "--"},
}
_NOW: dict[str, Any] = {"color": "#c00000", "linewidth": 1.2}
_TEXT_STAYS_TEXT: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
}
_LANE_INCHES, _HOUR_INCHES, _LETTER_INCHES = 0.5, 1.7, 0.062
_LEAST_INCHES, _MOST_INCHES = 10, 60
_LONGEST_LABEL, _MOST_NAMED = 40, 8


class _Bar(NamedTuple):
    case: str
    start: datetime
    end: datetime
    style: str


def save_gantt(plan: Plan, facility: Facility, path: Path) -> None:
    with rc_context(_TEXT_STAYS_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        _figure(plan, facility).savefig(path, dpi=130)


def _figure(plan: Plan, facility: Facility) -> Figure:
    rows = _rows(plan, facility)
    lanes = [lane for row in rows.values() for lane in row]
    bars = [bar for lane in lanes for bar in lane]
    first = min((bar.start for bar in bars), default=plan.time) - timedelta(minutes=15)
    last = max((bar.end for bar in bars), default=plan.time) + timedelta(minutes=15)
    width = min(
        max(_HOUR_INCHES * ((last - first) / timedelta(hours=1)), _LEAST_INCHES), _MOST_INCHES
    )
    height = min(_LANE_INCHES * len(lanes), _MOST_INCHES)
    figure = Figure(figsize=(width + 1.5, height + 1.8), layout="constrained")
    axes = figure.add_subplot()
    for place, lane in enumerate(lanes):
        for bar in lane:
            _draw(axes, bar, place, inches=width * ((bar.end - bar.start) / (last - first)))
    _name_rows(axes, rows)
    _time_axis(axes, facility, first, last)
    marks = [Patch(label=name, **style) for name, style in _STYLES.items()]
    key: list[Patch | Line2D] = [m for m in marks if any(b.style == m.get_label() for b in bars)]
    if first <= plan.time <= last:
        key.append(axes.axvline(_day(plan.time), label="now", **_NOW))
    axes.legend(handles=key, ncols=5, frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    axes.set_title(f"Plan for {_label(plan.facility)} at {plan.time:%Y-%m-%d %H:%M}", loc="left")
    if names := [_label(each.case) for each in plan.unscheduled]:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        axes.set_xlabel(f"Unscheduled: {', '.join(names[:_MOST_NAMED])}{more}", loc="left")
    return figure


def _rows(plan: Plan, facility: Facility) -> dict[str | None, list[list[_Bar]]]:
    """The lanes of each resource. Steps that need no resource are under None."""
    uses: defaultdict[str | None, list[_Bar]] = defaultdict(list)
    uses.update((resource.id, []) for resource in facility.resources)
    for step in plan.steps:
        for resource in step.resources or (None,):
            uses[resource].append(_Bar(step.case, step.start, step.end, step.status))
    for hold in plan.holds:
        uses[hold.resource].append(_Bar(hold.case, hold.start, hold.end, "held"))
    return {resource: _lanes(bars) for resource, bars in uses.items()}


def _lanes(bars: Iterable[_Bar]) -> list[list[_Bar]]:
    lanes: list[list[_Bar]] = []
    for bar in sorted(bars, key=lambda bar: bar.start):
        if free := next((lane for lane in lanes if lane[-1].end <= bar.start), None):
            free.append(bar)
        else:
            lanes.append([bar])
    return lanes or [[]]


def _draw(axes: Axes, bar: _Bar, lane: int, inches: float) -> None:
    left, right = _day(bar.start), _day(bar.end)
    box = Rectangle((left, lane + 0.08), right - left, 0.84, **_STYLES[bar.style])
    axes.add_artist(box)
    label = _label(bar.case)
    is_upright = len(label) * _LETTER_INCHES > inches and inches < _LANE_INCHES
    room = int((0.9 * _LANE_INCHES if is_upright else inches) / _LETTER_INCHES)
    if len(label) > room:  # Ids tend to differ at their ends.
        label = f"…{label[len(label) - room + 1 :]}"
    text = axes.text((left + right) / 2, lane + 0.5, label, ha="center", va="center", size=7)
    text.set(rotation=90 * is_upright, in_layout=False)


def _name_rows(axes: Axes, rows: dict[str | None, list[list[_Bar]]]) -> None:
    top, middles = 0, []
    for lanes in rows.values():
        middles.append(top + len(lanes) / 2)
        top += len(lanes)
        axes.axhline(top, color="#cccccc", linewidth=0.6)
    axes.set_yticks(middles, ["no resource" if name is None else _label(name) for name in rows])
    axes.set_ylim(top, 0)
    axes.tick_params(axis="y", length=0)


def _time_axis(axes: Axes, facility: Facility, first: datetime, last: datetime) -> None:
    zone, is_one_day = facility.zone_info, first.date() == last.date()
    locator = dates.AutoDateLocator(zone, minticks=4, maxticks=30)  # type: ignore[no-untyped-call]
    layout = "%H:%M" if is_one_day else "%H:%M\n%d %b"
    axes.set_xlim(_day(first), _day(last))
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter(layout, zone))  # type: ignore[no-untyped-call]
    axes.set_axisbelow(True)
    axes.grid(axis="x", alpha=0.3)
    axes.spines[["top", "right", "left"]].set_visible(False)


def _day(moment: datetime) -> float:
    return float(dates.date2num(moment))  # type: ignore[no-untyped-call]


def _label(text: str) -> str:
    """A control character would make an SVG file invalid."""
    short = text if len(text) <= _LONGEST_LABEL else f"…{text[1 - _LONGEST_LABEL :]}"
    return "".join(each if each.isprintable() else "\ufffd" for each in short)
