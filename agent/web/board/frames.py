"""A view on the wire: named pieces of JSON, of which a page is sent those that changed."""

import json
from collections.abc import Iterable, Mapping
from functools import cached_property

Pieces = Mapping[str, str]
"""JSON texts, by name."""

to_piece = json.JSONEncoder(separators=(",", ":")).encode


class ViewFrame:
    """A view at one moment. It is serialised once, however many pages are open."""

    def __init__(self, pieces: Pieces, before: "ViewFrame | None") -> None:
        self.number: int = before.number + 1 if before else 0
        self._pieces = pieces
        self._before: Pieces = before._pieces if before else {}

    def message_after(self, number: int | None) -> bytes:
        """The server-sent event for a page whose last frame had that number."""
        return self._difference if number == self.number - 1 else self._whole

    @cached_property
    def _whole(self) -> bytes:
        return _message(self._pieces, (), whole=True)

    @cached_property
    def _difference(self) -> bytes:
        old, new = self._before, self._pieces
        changed = {name: text for name, text in new.items() if old.get(name) != text}
        return _message(changed, old.keys() - new.keys(), whole=False)


def _message(pieces: Pieces, dropped: Iterable[str], *, whole: bool) -> bytes:
    members = ",".join(f"{to_piece(name)}:{text}" for name, text in pieces.items())
    is_whole, drop = to_piece(whole), to_piece(sorted(dropped))
    return f'data: {{"whole":{is_whole},"set":{{{members}}},"drop":{drop}}}\n\n'.encode()
