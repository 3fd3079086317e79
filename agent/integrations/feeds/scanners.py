"""Which scanner a DICOM request is from."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from schemas.facility import Facility
from schemas.rejection import Rejection


class Scanner(NamedTuple):
    facility: str
    resource: str


def titled(facilities: Iterable[Facility], title: str) -> Iterator[Scanner]:
    for facility in facilities:
        yield from (Scanner(facility.id, r.id) for r in facility.resources if r.ae_title == title)


def scanner_of(facilities: Iterable[Facility], caller: str, station: str) -> Scanner:
    """The caller or, if that only forwards, the station that the request names."""
    found = list(titled(facilities, caller)) or list(titled(facilities, station))
    if not found:
        raise Rejection("unknown_scanner", "no resource has the ae_title of the caller or station")
    if len(found) > 1:
        raise Rejection("unknown_scanner", "resources of several facilities have this ae_title")
    return found[0]
