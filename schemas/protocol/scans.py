"""A protocol, as it is written."""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from schemas.mistakes import KeyPath, Mistake, as_validation_error, shown, unknown
from schemas.values import Count, Id, Number, Region

MAX_OPEN = 2
"""How many scans a scanner can have begun and not finished."""
MOST_OPEN = MAX_OPEN  # Its name in the first release.
_MAX_SEGMENTS = 50_000


def _true_or_false(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "false", "yes", "no"):
        raise ValueError(f"must be true or false, not {shown(value)}")
    return word in ("true", "yes")


def _at_least_a_millisecond(seconds: float) -> float:
    if seconds < 0.001:
        raise ValueError(f"must be at least 0.001, not {seconds:g}")
    return seconds


Seconds = Annotated[Number, Field(ge=0, le=86_400)]
Flag = Annotated[bool, BeforeValidator(_true_or_false)]


class _ProtocolModel(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, serialize_by_alias=True, use_attribute_docstrings=True
    )


class Scan(_ProtocolModel):
    """A chain of equal segments."""

    id: Id
    segments: Count
    seconds: Annotated[Number, Field(le=86_400), AfterValidator(_at_least_a_millisecond)]
    """The length of one segment."""
    dead_seconds: Seconds = 0
    """How long its resource recovers after each segment."""
    limited_by: Id | None = None
    """The resource that recovers. With none, only this scan's own next segment waits."""
    w_per_kg: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    """The SAR while a segment runs, in the protocol's region."""
    split: Flag = True
    """If false, no other scan runs between its segments."""
    reorder: Flag = True
    """If false, it runs after all the scans listed before it, and before all the others."""
    after: tuple[Id, ...] = ()
    """Scans that end before it starts, all listed earlier."""


class Switch(_ProtocolModel):
    """Overrides `switch_seconds` for an ordered pair of scans."""

    from_: Id = Field(alias="from")
    to: Id
    seconds: Seconds


class Recovery(_ProtocolModel):
    """Overrides the dead time `of` one scan when another runs `during` it."""

    of: Id
    during: Id
    seconds: Seconds


class Protocol(_ProtocolModel):
    """The scans of one MRI exam, and the times that it takes to switch and to recover."""

    id: Id | None = None
    """A label."""
    switch_seconds: Seconds = 0
    """The time to go from one scan to another."""
    scans: tuple[Scan, ...] = Field(min_length=1, max_length=40)
    switches: tuple[Switch, ...] = ()
    recoveries: tuple[Recovery, ...] = ()
    region: Region = "whole_body"
    """The SAR that the scans' `w_per_kg` give, and so the limit that applies."""

    @model_validator(mode="after")
    def _find_contradictions(self) -> Self:
        if mistakes := [*_scan_mistakes(self.scans), *_pair_mistakes(self)]:
            raise as_validation_error(type(self).__name__, mistakes)
        return self

    @property
    def gives_sar(self) -> bool:
        return any(scan.w_per_kg is not None for scan in self.scans)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _scan_mistakes(scans: Sequence[Scan]) -> Iterator[Mistake]:
    ids = [scan.id for scan in scans]
    resources: dict[str, str] = {}
    for index, scan in enumerate(scans):
        if (first := ids.index(scan.id)) < index:
            cause = f"scan {shown(scan.id)} is already given at scans[{first}].id"
            yield Mistake(("scans", index, "id"), cause)
        # Two spellings would be two resources, and one scan would run in the other's dead time.
        name = scan.limited_by
        if name and (other := resources.setdefault(_folded(name), name)) != name:
            cause = f"{shown(name)} is spelt {shown(other)} in an earlier scan; use one spelling"
            yield Mistake(("scans", index, "limited_by"), cause)
        for place, before in enumerate(scan.after):
            path = ("scans", index, "after", place)
            if before not in ids:
                yield Mistake(path, unknown("scan", before, ids))
            elif before not in ids[:index]:
                yield Mistake(path, f"scan {shown(before)} must be listed before this one")
    if (total := sum(scan.segments for scan in scans)) > _MAX_SEGMENTS:
        cause = f"must have at most {_MAX_SEGMENTS:,} segments in all, not {total:,}"
        yield Mistake(("scans",), cause)


def _pair_mistakes(protocol: Protocol) -> Iterator[Mistake]:
    resources = {scan.id: scan.limited_by for scan in protocol.scans}
    pairs: dict[KeyPath, dict[str, str]] = {}
    for index, switch in enumerate(protocol.switches):
        pairs["switches", index] = {"from": switch.from_, "to": switch.to}
    for index, recovery in enumerate(protocol.recoveries):
        pairs["recoveries", index] = {"of": recovery.of, "during": recovery.during}
    seen: dict[KeyPath, KeyPath] = {}
    for path, names in pairs.items():
        one, other = names.values()
        if strangers := {key: name for key, name in names.items() if name not in resources}:
            for key, name in strangers.items():
                yield Mistake((*path, key), unknown("scan", name, resources))
        elif one == other:
            yield Mistake(path, f"must name two different scans, not {shown(one)} twice")
        elif (first := seen.setdefault((path[0], one, other), path)) != path:
            yield Mistake(path, f"this pair is already given at {Mistake(first, '').key}")
        elif "during" in names and resources[one] and resources[one] == resources[other]:
            cause = f"scan {shown(other)} is also limited by {shown(resources[one])}"
            yield Mistake((*path, "during"), f"{cause}, so it cannot run while that recovers")
