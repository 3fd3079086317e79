"""A plan as a Gantt chart. Loading matplotlib is slow, so import this only to draw."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import dates, font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from rich.cells import cell_len

from agent.core.state.model import FloorState
from agent.integrations.export.chart import Bar, Chart, chart_of
from schemas.plan import Plan
from schemas.timestamps import to_moment

# Each differs from the others in more than its colour.
_STYLES: dict[str, dict[str, Any]] = {
    "done": {"facecolor": "#cfcfcf", "edgecolor": "white", "linewidth": 0.7},
    "running": {"facecolor": "#ffcf70", "edgecolor": "#222222", "linewidth": 1.8},
    "planned": {"facecolor": "#a9d3ef", "edgecolor": "#0072b2", "linewidth": 0.7},
    "held": {"facecolor": "white", "edgecolor": "#0072b2", "linewidth": 0.7, "linestyle": "--"},
    "down": {"facecolor": "#fdeee6", "edgecolor": "#eb9a6e", "linewidth": 0, "hatch": "xx"},
    "closed": {"facecolor": "#f6f6f6", "edgecolor": "#d5d5d5", "linewidth": 0, "hatch": "//"},
}
_NOW: dict[str, Any] = {"color": "#c00000", "linewidth": 1.2}
_TEXT_STAYS_TEXT: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
}
# The first comes with matplotlib. The others have the scripts that it lacks.
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Arial Unicode MS")
_TRACK_INCHES, _HOUR_INCHES, _LETTER_INCHES = 0.5, 1.7, 0.062
_MIN_INCHES, _MAX_INCHES = 10, 60
_MAX_LABEL_WIDTH, _MAX_NAMED = 40, 8
_HOUR, _DAY = 3600, 86_400


def save_gantt(plan: Plan, state: FloorState, path: Path) -> bool:
    """Writes the chart. Returns False if the installed fonts lack a character that it needs."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = {"font.family": [*(name for name in _FONTS if name in installed), "sans-serif"]}
    with rc_context(_TEXT_STAYS_TEXT | fonts), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _figure(plan, chart_of(plan, state)).savefig(path, dpi=130)
    lacks_letters = any("missing from" in str(each.message) for each in caught)
    return not lacks_letters or path.suffix.lower() == ".svg"  # Its viewer chooses the fonts.


def _figure(plan: Plan, chart: Chart) -> Figure:
    hours = (chart.end - chart.start) / _HOUR
    width = min(max(_HOUR_INCHES * hours, _MIN_INCHES), _MAX_INCHES)
    height = min(_TRACK_INCHES * sum(len(row.tracks) for row in chart.rows), _MAX_INCHES)
    figure = Figure(figsize=(width + 1.5, height + 1.8), layout="constrained")
    axes = figure.add_subplot()
    _draw_rows(axes, chart, hour_inches=width / hours)
    _time_axis(axes, chart)
    _draw_legend(axes, chart, int(plan.time.timestamp()))
    axes.set_title(f"Plan for {_label(plan.facility)} at {plan.time:%Y-%m-%d %H:%M}", loc="left")
    if names := [_label(each.case) for each in plan.unscheduled]:
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        text = f"Unscheduled: {', '.join(names[:_MAX_NAMED])}{more}"
        axes.set_xlabel(text, loc="left", wrap=True)
    return figure


def _draw_rows(axes: Axes, chart: Chart, hour_inches: float) -> None:
    top, middles = 0, []
    for row in chart.rows:
        for bar in row.background:
            _draw_bar(axes, bar, top, len(row.tracks))
        for place, track in enumerate(row.tracks, top):
            for bar in track:
                _draw_bar(axes, bar, place + 0.08, 0.84)
                _draw_label(axes, bar, place + 0.5, hour_inches * (bar.end - bar.start) / _HOUR)
        middles.append(top + len(row.tracks) / 2)
        top += len(row.tracks)
        axes.axhline(top, color="#cccccc", linewidth=0.6)
    axes.set_yticks(middles, [_label(row.resource or "no resource") for row in chart.rows])
    axes.set_ylim(top, 0)
    axes.tick_params(axis="y", length=0)


def _draw_bar(axes: Axes, bar: Bar, top: float, height: float) -> None:
    corner, width = (bar.start / _DAY, top), (bar.end - bar.start) / _DAY
    axes.add_artist(Rectangle(corner, width, height, in_layout=False, **_STYLES[bar.kind]))


def _draw_label(axes: Axes, bar: Bar, middle: float, inches: float) -> None:
    label = _label(bar.label)
    is_upright = cell_len(label) * _LETTER_INCHES > inches and inches < _TRACK_INCHES
    max_width = int((0.84 * _TRACK_INCHES if is_upright else inches) / _LETTER_INCHES)
    centre = (bar.start + bar.end) / 2 / _DAY
    text = axes.text(centre, middle, _truncated(label, max_width), ha="center", va="center", size=7)
    text.set(rotation=90 if is_upright else 0, in_layout=False)


def _time_axis(axes: Axes, chart: Chart) -> None:
    first, last = (to_moment(each, chart.zone) for each in (chart.start, chart.end))
    layout = "%H:%M" if first.date() == last.date() else "%H:%M\n%d %b"
    locator = dates.AutoDateLocator(chart.zone, minticks=4, maxticks=30)  # type: ignore[no-untyped-call]
    axes.set_xlim(chart.start / _DAY, chart.end / _DAY)  # It counts days from 1970.
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter(layout, chart.zone))  # type: ignore[no-untyped-call]
    axes.set_axisbelow(True)
    axes.grid(axis="x", alpha=0.3)
    axes.spines[["top", "right", "left"]].set_visible(False)


def _draw_legend(axes: Axes, chart: Chart, now: int) -> None:
    drawn = {
        bar.kind for row in chart.rows for track in (*row.tracks, row.background) for bar in track
    }
    handles: list[Patch | Line2D] = [
        Patch(label=kind, **style) for kind, style in _STYLES.items() if kind in drawn
    ]
    if chart.start <= now <= chart.end:
        handles.append(axes.axvline(now / _DAY, label="now", **_NOW))
    axes.legend(handles=handles, ncols=7, frameon=False, loc="lower right", bbox_to_anchor=(1, 1))


def _label(text: str) -> str:
    """A control character would make an SVG file invalid."""
    short = _truncated(text, _MAX_LABEL_WIDTH)
    return "".join(each if each.isprintable() else "\ufffd" for each in short)


def _truncated(text: str, max_width: int) -> str:
    """Cuts the start off a text that is too wide, since ids tend to differ at their ends."""
    if cell_len(text) <= max_width:
        return text
    while text and cell_len(text) >= max_width:
        text = text[1:]
    return f"…{text}"
