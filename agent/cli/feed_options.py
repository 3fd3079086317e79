"""The options of the HL7 and DICOM feeds, for `run` and `bridge`."""

import math
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from agent.cli.errors import UserError
from agent.cli.option_groups import service_option
from agent.integrations.feeds.settings import FeedSettings

PANEL = "HL7 and DICOM"


def _option(name: str, text: str, metavar: str, **details: Any) -> Any:
    return service_option(name, text, metavar=metavar, rich_help_panel=PANEL, **details)


Hl7SettingsOption = Annotated[
    Path | None, _option("hl7-settings", "This site's choice of fields and codes.", "FILE")
]


@dataclass(frozen=True, kw_only=True)
class FeedOptions:
    """The options of the HL7 and DICOM listeners, and of the messages sent to the RIS."""

    hl7_port: Annotated[
        int | None, _option("hl7-port", "Take HL7 v2 over MLLP here.", "N", min=0, max=65535)
    ] = None
    dicom_port: Annotated[
        int | None, _option("dicom-port", "Take MPPS and images here.", "N", min=0, max=65535)
    ] = None
    host: Annotated[str, _option("link-host", "The address of both ports.", "ADDRESS")] = (
        FeedSettings.host
    )
    peers: Annotated[
        str | None,
        _option("link-allow", "The only addresses that may connect, with commas.", "NETWORKS"),
    ] = None
    timeout_seconds: Annotated[
        float,
        _option("link-timeout-seconds", "The wait for a silent peer.", "N", min=0.1, max=3600),
    ] = FeedSettings.timeout_seconds
    hl7_facility: Annotated[
        str | None, _option("hl7-facility", "For messages whose MSH-6 names no facility.", "ID")
    ] = None
    hl7_settings: Hl7SettingsOption = None
    dicom_allow: Annotated[
        str | None,
        _option("dicom-allow", "Calling AE titles beside the scanners', with commas.", "TITLES"),
    ] = None
    ris: Annotated[
        str | None, _option("ris", "Send SIU^S13 here when a start moves.", "HOST:PORT")
    ] = None
    ris_minutes: Annotated[
        float, _option("ris-minutes", "A start must move by more than this.", "N", min=1)
    ] = FeedSettings.ris_minutes

    def settings(self) -> FeedSettings:
        if not self.host:
            raise UserError("--link-host needs an address, such as 127.0.0.1")
        if math.isnan(self.ris_minutes + self.timeout_seconds):
            raise UserError("--ris-minutes and --link-timeout-seconds must be numbers")
        titles = (title.strip() for title in (self.dicom_allow or "").split(","))
        return FeedSettings(
            hl7_port=self.hl7_port,
            dicom_port=self.dicom_port,
            host=self.host,
            peers=() if self.peers is None else _networks(self.peers),
            timeout_seconds=self.timeout_seconds,
            hl7_facility=self.hl7_facility,
            hl7_settings=self.hl7_settings,
            dicom_allow=tuple(filter(None, titles)),
            ris=None if self.ris is None else _address(self.ris),
            ris_minutes=self.ris_minutes,
        )


def _networks(text: str) -> tuple[IPv4Network | IPv6Network, ...]:
    try:
        return tuple(ip_network(each.strip()) for each in text.split(","))
    except ValueError as error:
        raise UserError(f"--link-allow needs addresses, such as 10.2.0.0/24: {error}") from None


def _address(text: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.port and not parts.path and parts.hostname.encode("idna"):
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UserError(f"--ris needs HOST:PORT, such as ris.example.org:2575, not {text!r}")
