"""The pieces that a report's sections are made of."""

from collections.abc import Iterable, Sequence

from agent.integrations.reports.page.elements import Content, Element, el
from agent.integrations.reports.summary import Headline


def section(heading: str, *content: Content) -> Element:
    return el("section", el("h2", heading), content)


def note(*text: Content) -> Element:
    """How to read the figures above it."""
    return el("p.note", text)


def side_by_side(*figures: Content) -> Element:
    return el("div.pair", figures)


def tiles(figures: Iterable[Headline]) -> Element:
    tile = (el("div", el("dt", a), el("dd", el("b", b), el("small", c))) for a, b, c in figures)
    return el("dl.tiles", tile)


def table(columns: Sequence[str], rows: Iterable[Sequence[Content]], caption: str = "") -> Element:
    """Cells are set as numbers, but those of a column whose name starts with `<` as text.

    A column with no name holds bars.
    """
    kinds = [".text" if name.startswith("<") else "" if name else ".bars" for name in columns]
    head = (
        el(f"th{kind}", name.removeprefix("<"), scope="col")
        for kind, name in zip(kinds, columns, strict=True)
    )
    body = (
        el("tr", (el(f"td{kind}", cell) for kind, cell in zip(kinds, row, strict=True)))
        for row in rows
    )
    title = el("caption", caption) if caption else None
    return el("div.table", el("table", title, el("thead", el("tr", head)), el("tbody", body)))
