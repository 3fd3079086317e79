"""The feeds' settings. Light to import, since `--help` shows the defaults."""

from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class FeedSettings:
    """Which feeds are on, where they listen, and who may connect."""

    hl7_port: int | None = None
    """None is off, and 0 takes any free port."""
    dicom_port: int | None = None
    host: str = "127.0.0.1"
    peers: tuple[IPv4Network | IPv6Network, ...] = ()
    """Who may connect. Without any, all who reach `host` may."""
    timeout_seconds: float = 15
    """How long to wait for a connection's first message, a frame's end, or the RIS's answer."""
    hl7_facility: str | None = None
    hl7_settings: Path | None = None
    dicom_allow: tuple[str, ...] = ()
    """Calling AE titles to allow besides the scanners' own, such as a router's."""
    ris: tuple[str, int] | None = None
    ris_minutes: float = 10

    @property
    def any_on(self) -> bool:
        return (self.hl7_port, self.dicom_port, self.ris) != (None, None, None)
