"""What the service sends to its preview process. Light to import."""

import struct
from typing import Any, NamedTuple

from schemas.previews import AddOn

LENGTH = struct.Struct(">I")
"""Comes before each pickled message, either way."""


class Question(NamedTuple):
    snapshot: bytes
    wall: float | None
    """The wall clock, or None on the event clock."""
    search_seconds: float
    token: str
    about: list[Any] | AddOn
    """Events for a what-if, or an add-on for its best slots."""
