"""What the service sends to its preview process. Light to import."""

import struct
from typing import Any, NamedTuple

from schemas.plan import Tier
from schemas.previews import AddOn

LENGTH_PREFIX = struct.Struct(">I")
"""Comes before each pickled message, either way."""


class PreviewRequest(NamedTuple):
    """One what-if or best-slots request, with the snapshot of the floor that it is about."""

    snapshot: bytes
    wall: float | None
    """The wall clock, or None on the event clock."""
    search_seconds: dict[Tier, float]
    """What the service gives each search."""
    id_prefix: str
    subject: list[Any] | AddOn
    """Events for a what-if, or an add-on for its best slots."""
