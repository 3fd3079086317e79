"""Charts as SVG elements. matplotlib would take longer to load and draw than a report may."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from agent.integrations.reports.page.elements import Content, Element, el
from agent.integrations.reports.wording import number

FULL_WIDTH, HALF_WIDTH = 920, 448
_HEIGHT, _LEFT, _TOP, _BOTTOM = 190, 44, 16, 24
_LETTER, _WIDEST_COLUMN = 6.6, 44


class Column(NamedTuple):
    """One column of a chart. `tone` is its class in the style sheet."""

    label: str
    value: float | None
    hint: str
    tone: str = "main"


def column_chart(
    caption: str,
    columns: Sequence[Column],
    *,
    width: int = HALF_WIDTH,
    unit: str = "",
    most: float = 0,
    key: Content = None,
) -> Element:
    ticks = _ticks(max(most, *(column.value or 0 for column in columns), 1))
    pitch, floor = (width - _LEFT) / len(columns), _HEIGHT - _BOTTOM
    scale, thickness = (floor - _TOP) / ticks[-1], min(0.76 * pitch, _WIDEST_COLUMN)
    every = math.ceil((_LETTER * max(len(column.label) for column in columns) + 6) / pitch)
    digits = 1 if ticks[-1] < 10 else 0
    values = [number(column.value and round(column.value, digits)) for column in columns]
    has_room = _LETTER * max(len(value.replace(",", "")) for value in values) < pitch + 2
    marks = []
    for tick in ticks:
        y = floor - tick * scale
        marks.append(el("line.grid", x1=_LEFT, x2=width, y1=y, y2=y))
        marks.append(el("text.end", f"{number(tick)}{unit}", x=_LEFT - 6, y=y + 4))
    for place, (label, value, hint, tone) in enumerate(columns):
        x = _LEFT + (place + 0.5) * pitch
        if place % every == 0 and x + _LETTER * len(label) / 2 < width + 4:
            marks.append(el("text.middle", label, x=x, y=floor + 16))
        if value is not None:
            y, left = floor - value * scale, x - thickness / 2
            size = {"width": thickness, "height": floor - y}
            marks.append(el(f"rect.{tone}", el("title", hint), x=left, y=y, **size))
            if has_room:
                marks.append(el("text.middle.value", values[place], x=x, y=y - 4))
    return figure(caption, width, _HEIGHT, marks, key)


def figure(caption: str, width: float, height: float, marks: Content, key: Content) -> Element:
    box = f"0 0 {width:g} {height:g}"
    drawing = el("svg.chart", marks, viewBox=box, role="img", aria_label=caption)
    return el("figure", el("figcaption", el("b", caption), key), drawing)


def bar(*parts: tuple[float | None, str]) -> Element:
    """For a table's cell. Each part is a percentage of its width, with its tone."""
    marks, left = [el("rect.track", width="100%", height="100%")], 0.0
    for percent, tone in parts:
        if percent:
            marks.append(el(f"rect.{tone}", x=f"{left:.1f}%", width=f"{percent}%", height="100%"))
            left += percent
    return el("svg.share", marks, aria_hidden="true")


def legend(tones: Iterable[tuple[str, str]]) -> Element:
    """Each is a tone, with what it means."""
    swatches = (
        el("span", el("svg", el(f"rect.{tone}", width="100%", height="100%")), meaning)
        for tone, meaning in tones
    )
    return el("span.legend", swatches)


def _ticks(most: float) -> list[float]:
    """Three to five round, whole steps from 0."""
    size = 10 ** math.floor(math.log10(max(most / 5, 1)))
    step = next(size * each for each in (1, 2, 5, 10) if 5 * size * each >= most)
    return [step * place for place in range(math.ceil(most / step) + 1)]
