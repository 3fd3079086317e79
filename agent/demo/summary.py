"""How the day went, worked out from its events."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from statistics import mean

from rich.table import Table

from schemas.events import CaseBooked, CaseNoShow, Event, PatientArrived, StepStarted
from schemas.plan import Plan

_HEADINGS = ("Events", "Plans", "Booked", "Finished", "No-shows", "Mean wait", "Last end")


@dataclass
class FacilityTally:
    """One facility's running totals, for the summary at the end of the demo."""

    plan: Plan | None = None
    events: int = 0
    no_shows: int = 0
    ready_at: dict[str, datetime] = field(default_factory=dict)
    """The later of each patient's appointment and arrival."""
    minutes_waited: dict[str, float] = field(default_factory=dict)

    def count(self, event: Event) -> None:
        self.events += 1
        match event:
            case CaseBooked():
                self.ready_at[event.case] = event.appointment or event.time
            case PatientArrived():
                booked = self.ready_at.get(event.case, event.time)  # A visitor may have booked it.
                self.ready_at[event.case] = max(event.time, booked)
            case CaseNoShow():
                self.no_shows += 1
            case StepStarted():
                ready_at = self.ready_at.setdefault(event.case, event.time)
                waited = (event.time - ready_at).total_seconds() / 60
                self.minutes_waited.setdefault(event.case, max(0, waited))


def summary_table(tallies: Mapping[str, FacilityTally]) -> Table:
    table = Table("", box=None, pad_edge=False)
    for heading in _HEADINGS:
        table.add_column(heading, justify="right")
    for facility, tally in sorted(tallies.items()):
        if tally.plan is not None:
            table.add_row(facility.upper(), *map(str, _figures(tally, tally.plan)))
    return table


def _figures(tally: FacilityTally, plan: Plan) -> tuple[object, ...]:
    unfinished = {step.case for step in plan.steps if step.status != "done"}
    unfinished |= {each.case for each in plan.unscheduled}
    return (
        tally.events,
        plan.version,
        len(tally.ready_at),
        len({step.case for step in plan.steps} - unfinished),
        tally.no_shows,
        f"{mean(tally.minutes_waited.values() or [0]):.0f} min",
        f"{max((step.end for step in plan.steps), default=plan.time):%H:%M}",
    )
