"""Protocols that no order and no wait can bring within a scanner's SAR limits."""

from collections.abc import Iterator
from typing import NamedTuple

from schemas.mistakes import Mistake, shown
from schemas.protocol.scans import Protocol
from schemas.sar import Sar

SHORT_SECONDS, LONG_SECONDS = 10, 360
_FLOAT_NOISE = 1e-9


class SarWindow(NamedTuple):
    """A SAR limit, and the length of the sliding window over which it applies."""

    name: str
    seconds: int
    w_per_kg: float
    """The limit on the mean over any span of that length."""


def sar_windows(protocol: Protocol, sar: Sar) -> tuple[SarWindow, SarWindow]:
    """The short one, then the long one."""
    limit = sar.limit(protocol.region)
    return (
        SarWindow("10-second", SHORT_SECONDS, limit * sar.short_term_factor),
        SarWindow("6-minute", LONG_SECONDS, limit),
    )


def impossibilities(protocol: Protocol, sar: Sar) -> Iterator[Mistake]:
    """Paths are within the protocol."""
    for index, scan in enumerate(protocol.scans):
        for name, seconds, limit in sar_windows(protocol, sar):
            mean = (scan.w_per_kg or 0) * min(scan.seconds / seconds, 1)
            if mean > limit + _FLOAT_NOISE:
                yield Mistake(
                    ("scans", index, "w_per_kg"),
                    f"one segment of scan {shown(scan.id)} alone breaks the {name} limit: it "
                    f"averages {mean:g} W/kg, and {sar.mode} mode allows {limit:g} for "
                    f"{protocol.region}; shorten its segments or lower its power",
                )
                break
    if sar.max_kj_per_kg and protocol.region == "whole_body":
        total = sum((s.w_per_kg or 0) * s.seconds * s.segments for s in protocol.scans) / 1000
        if total > sar.max_kj_per_kg + _FLOAT_NOISE:
            cause = f"they deposit {total:g} kJ/kg, and an exam may have {sar.max_kj_per_kg:g}"
            yield Mistake(("scans",), cause)
