"""A one-line headline for each event that would catch a coordinator's attention."""

from datetime import datetime

from schemas import events
from schemas.events import Event

_MINUTES_WORTH_SAYING = 5


class Headlines:
    """Words the notable events, and remembers what it needs to tell that something is late."""

    def __init__(self) -> None:
        self._due: dict[tuple[str, str], datetime] = {}
        """When each patient and each batch is expected."""
        self._down: set[tuple[str, str]] = set()

    def of(self, event: Event) -> str | None:
        """None for the routine of the day."""
        return self._patient(event) or self._tracer(event) or self._resource(event) or _work(event)

    def _patient(self, event: Event) -> str | None:
        match event:
            case events.CaseBooked():
                self._due[event.facility, event.case] = event.appointment or event.time
                if event.priority in ("urgent", "emergency"):
                    return f"{event.case} walks in for an {event.priority} {event.procedure} exam"
            case events.PatientDelayed():
                self._due[event.facility, event.case] = event.expected
                return f"{event.case} calls: not here before {event.expected:%H:%M}"
            case events.PatientArrived():
                due = self._due.get((event.facility, event.case), event.time)
                if (late := (event.time - due).total_seconds() / 60) >= _MINUTES_WORTH_SAYING:
                    return f"{event.case} arrives {late:.0f} minutes late"
            case events.CaseNoShow():
                return f"{event.case} does not come"
        return None

    def _tracer(self, event: Event) -> str | None:
        match event:
            case events.TracerExpected():
                promised = self._due.setdefault((event.facility, event.batch), event.arrives_at)
                if event.arrives_at > promised:
                    times = f"{event.arrives_at:%H:%M}, not {promised:%H:%M}"
                    return f"The courier is late: {event.batch} comes at {times}"
            case events.TracerDelivered():
                return f"{event.batch} is delivered: {event.mbq:.0f} MBq of {event.tracer}"
        return None

    def _resource(self, event: Event) -> str | None:
        match event:
            case events.ResourceDown():
                known = (event.facility, event.resource) in self._down
                self._down.add((event.facility, event.resource))
                until = f", until about {event.until:%H:%M}" if event.until else ""
                return f"{event.resource} {'is still down' if known else 'breaks down'}{until}"
            case events.ResourceRestored():
                self._down.discard((event.facility, event.resource))
                return f"{event.resource} is working again"
        return None


def _work(event: Event) -> str | None:
    match event:
        case events.StepDelayed():
            return f"{event.case}'s {event.step} runs over, until {event.expected_end:%H:%M}"
        case events.StepAborted():
            return f"{event.case}'s {event.step} is cut short, and must be done again"
    return None
