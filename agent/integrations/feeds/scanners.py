"""Which scanner a DICOM request is from."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from schemas.facility import Facility
from schemas.rejection import Rejection


class ScannerId(NamedTuple):
    """A scanner, by its facility's id and its resource's id."""

    facility: str
    resource: str


def scanners_with_ae_title(facilities: Iterable[Facility], title: str) -> Iterator[ScannerId]:
    for facility in facilities:
        yield from (ScannerId(facility.id, r.id) for r in facility.resources if r.ae_title == title)


def scanner_of(facilities: Iterable[Facility], calling_ae_title: str, station: str) -> ScannerId:
    """The scanner with the calling AE title or, if a router forwards, with the station's title."""
    found = list(scanners_with_ae_title(facilities, calling_ae_title)) or list(
        scanners_with_ae_title(facilities, station)
    )
    if not found:
        raise Rejection("unknown_scanner", "no resource has the ae_title of the caller or station")
    if len(found) > 1:
        raise Rejection("unknown_scanner", "resources of several facilities have this ae_title")
    return found[0]
