"""A page as a tree of elements. Text only ever becomes text, so no name can become markup."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple, TypeAlias

from agent.core.printable import printable


class Element(NamedTuple):
    """As JSON it is `[tag, attributes, children]`."""

    tag: str
    attributes: dict[str, str]
    children: list["Element | str"]


Content: TypeAlias = "Element | str | Iterable[Content] | None"


def el(name: str, *content: Content, **attributes: str | float) -> Element:
    """`name` is a tag with classes, as in `td.name`. In an attribute's name, `_` stands for `-`."""
    tag, *classes = name.split(".")
    written = {"class": " ".join(classes)} if classes else {}
    for key, value in attributes.items():
        written[key.replace("_", "-")] = value if isinstance(value, str) else f"{value:.1f}"
    return Element(tag, written, list(_flattened(content)))


def html_of(node: Element | str) -> str:
    if isinstance(node, str):
        return escape(node)
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in node.attributes.items())
    return f"<{node.tag}{attributes}>{''.join(map(html_of, node.children))}</{node.tag}>"


def _flattened(content: Iterable[Content]) -> Iterator[Element | str]:
    for each in content:
        if isinstance(each, Element):
            yield each
        elif isinstance(each, str):
            yield each if each.isprintable() else printable(each)
        elif each is not None:
            yield from _flattened(each)
