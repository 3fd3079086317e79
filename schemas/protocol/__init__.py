"""The scans of an MRI exam, and the timeline of their segments."""

from schemas.protocol.limits import LONG_SECONDS, SHORT_SECONDS, impossibilities, sar_windows
from schemas.protocol.scans import MAX_OPEN, MOST_OPEN, Protocol, Recovery, Scan, Switch
from schemas.protocol.timeline import Progress, Segment, Timeline

__all__ = [
    "LONG_SECONDS",
    "MAX_OPEN",
    "MOST_OPEN",
    "SHORT_SECONDS",
    "Progress",
    "Protocol",
    "Recovery",
    "Scan",
    "Segment",
    "Switch",
    "Timeline",
    "impossibilities",
    "sar_windows",
]
