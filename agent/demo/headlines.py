"""A one-line headline for each event that would catch a coordinator's attention."""

from collections.abc import Iterator
from datetime import datetime

from schemas import events
from schemas.events import Event
from schemas.plan import Plan

_MINUTES_WORTH_SAYING = 5


class Headlines:
    """Words the notable events, and remembers what it needs to tell that something is late."""

    def __init__(self) -> None:
        self._due: dict[tuple[str, str], datetime] = {}
        """When each patient and each batch is expected."""
        self._down: set[tuple[str, str]] = set()
        self._only: dict[tuple[str, str], tuple[str, ...]] = {}
        """The resources of each restricted patient who has not yet been said to wait for one."""

    def of(self, event: Event) -> str | None:
        """None for the routine of the day."""
        return self._patient(event) or self._tracer(event) or self._resource(event) or _work(event)

    def waits_in(self, plan: Plan) -> Iterator[str]:
        """The restricted patients who wait for a resource that is down, each once."""
        for step in plan.steps:
            only = self._only.get((plan.facility, step.case), ())
            down = [r for r in step.resources if r in only and (plan.facility, r) in self._down]
            if down and step.status == "planned":
                del self._only[plan.facility, step.case]
                yield f"{step.case} is restricted to {down[0]}, and waits until {step.start:%H:%M}"

    def _patient(self, event: Event) -> str | None:
        match event:
            case events.CaseBooked():
                self._due[event.facility, event.case] = event.appointment or event.time
                if only := event.only_resources:
                    self._only[event.facility, event.case] = only
                    why = f": {event.board_note}" if event.board_note else ""
                    return f"{event.case} may only use {' or '.join(only)}{why}"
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
