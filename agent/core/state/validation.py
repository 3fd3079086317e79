"""The checks that several kinds of event share. Each raises `Rejection`."""

from datetime import datetime

from schemas.facility import Facility, Procedure, Resource
from schemas.rejection import Rejection
from schemas.timestamps import ClockChangeError, to_instant


def instant(facility: Facility, moment: datetime, field: str) -> int:
    try:
        return to_instant(moment, facility.zone_info)
    except ClockChangeError as error:
        raise Rejection(f"{error.kind}_time", f"{field}: {error}") from None


def optional_instant(facility: Facility, moment: datetime | None, field: str) -> int | None:
    return None if moment is None else instant(facility, moment, field)


def known_resource(facility: Facility, name: str) -> Resource:
    if name not in facility.resources_by_id:
        raise Rejection("unknown_resource", f"{facility.id} has no resource {name!r}")
    return facility.resources_by_id[name]


def known_procedure(facility: Facility, name: str) -> Procedure:
    """By its id, or else by one of its codes."""
    if name in facility.procedures_by_id:
        return facility.procedures_by_id[name]
    for procedure in facility.procedures:
        if name in procedure.codes:
            return procedure
    raise Rejection("unknown_procedure", f"{facility.id} has no procedure or code {name!r}")
