"""One patient with several cases, which share a `patient_key`."""

from agent.core.state.cases.reports import played_at, standing
from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import local_date
from agent.core.state.records import CaseReport
from schemas.facility.visits import NIGHT_SECONDS

_SHOWS_PRESENCE = ("patient.arrived", "step.started")
_SHOWS_ABSENCE = ("patient.delayed", "case.no_show")


def shared_arrival(state: FloorState, case: Case, key: str, appointment: int) -> int | None:
    """When the patient came for another case of that day, unless this one has had word since."""
    day, since = local_date(state, appointment), _last_absence(case)
    others = (state.cases[name] for name in state.patients.get(key, ()) if name != case.id)
    # Only reports count, or two cases could keep each other's undone arrival alive.
    arrivals = (
        report.time
        for other in others
        if local_date(state, other.appointment) == day
        for report in _presence(other)
        if report.time > since
        and (local_date(state, report.time) == day or appointment - report.time < NIGHT_SECONDS)
    )
    return min(arrivals, default=None)


def track_patient(state: FloorState, name: str, old_key: str | None, key: str | None) -> None:
    if old_key and old_key != key:
        state.patients[old_key] = tuple(each for each in state.patients[old_key] if each != name)
        if not state.patients[old_key]:
            del state.patients[old_key]
    if key and key != old_key:
        state.patients[key] = (*state.patients.get(key, ()), name)


def _presence(case: Case) -> list[CaseReport]:
    """The reports that show the patient to be here. A corrected arrival is the only word."""
    since = _last_absence(case)
    found = [
        report
        for report in case.reports
        if report.kind in _SHOWS_PRESENCE
        and (played_at(report) >= since if report.corrects else report.time > since)
    ]
    return [each for each in found if each.corrects and not each.step][-1:] or found


def _last_absence(case: Case) -> int:
    return max((r.time for r in standing(case.reports) if r.kind in _SHOWS_ABSENCE), default=0)
