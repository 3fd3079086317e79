"""How much one floor holds, so that a feed gone wild cannot fill the memory or the snapshot.

Only what is new is refused. News of what the floor already has is always taken.
"""

from agent.core.state import limits
from agent.core.state.model import Case, FloorState
from agent.core.state.records import OutageReport
from schemas.events import CaseBooked
from schemas.rejection import Rejection


def check_case_quota(state: FloorState, booking: CaseBooked) -> None:
    spare = limits.SPARE_FOR_EMERGENCIES if booking.priority == "emergency" else 0
    if len(state.cases) >= limits.MAX_CASES + spare:
        cure = "cancel some, or book fewer days ahead"
        raise _full(state.facility.id, limits.MAX_CASES, f"cases; {cure}")


def evictable_cases(state: FloorState) -> list[Case]:
    """A full floor forgets these early, so that cancelling frees the quota."""
    if len(state.cases) < limits.MAX_CASES:
        return []
    return [case for case in state.cases.values() if case.status != "booked" and not case.runs]


def check_outage_quota(state: FloorState, resource: str, report: OutageReport) -> None:
    """One with neither an id nor a `from` is a failure now, and replaces the last such."""
    ahead = sum(
        outage.resource == resource and (outage.end is None or outage.end > state.now)
        for outage in state.outages
    )
    key = report.outage or report.start
    if ahead < limits.MAX_OUTAGES or key is None:
        return
    if not any(
        old.down and (old.outage or old.start) == key for old in state.outage_reports[resource]
    ):
        raise _full(resource, limits.MAX_OUTAGES, "outages that are not over")


def check_batch_quota(state: FloorState, batch: str) -> None:
    """The recall of an unknown batch counts as one, since it is remembered too."""
    if batch in state.batches or batch in state.recalls:
        return
    if len(state.batches.keys() | state.recalls.keys()) >= limits.MAX_BATCHES:
        raise _full(state.facility.id, limits.MAX_BATCHES, "batches")


def _full(holder: str, most: int, what: str) -> Rejection:
    return Rejection("floor_full", f"{holder} is at its limit of {most:,} {what}")
