"""Small days written out by hand, in minutes from opening."""

from agent.studies.simulation.booked_day import BookedDay, PendingEvent, SimulatedBooking
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.loop import play
from agent.studies.simulation.metrics import score
from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.records import StartRequest
from agent.studies.simulation.scenarios import Scenario
from agent.studies.simulation.scenarios.base import OPENING
from agent.studies.simulation.simulator import Simulator
from agent.studies.simulation.uncertainty import Uncertainty
from schemas.facility import Facility


def at(minute):
    return OPENING + round(minute * 60)


def facility(resources, procedures, **settings):
    """`procedures` maps an id to its steps, or to its steps and holds."""
    return Facility.model_validate(
        {
            "id": "ward",
            "timezone": "Europe/Brussels",
            "resources": [{"id": r} if isinstance(r, str) else r for r in resources],
            "procedures": [
                {"id": name, **(parts if isinstance(parts, dict) else {"steps": parts})}
                for name, parts in procedures.items()
            ],
            **settings,
        }
    )


def book(case, procedure, minute=0, priority="routine"):
    return SimulatedBooking(case, procedure, at(minute), priority)


def outage(resource, start, end):
    return [
        PendingEvent(at(start), "resource.down", {"resource": resource, "until": at(end)}),
        PendingEvent(at(end), "resource.restored", {"resource": resource}),
    ]


def simulator(department, bookings, *, orders=(), walk_ins=(), surprises=(), **odds):
    class WrittenDay(SampledDay):
        def pending_events(self):
            return [*super().pending_events(), *surprises]

    booked_day = BookedDay(at(0), at(60), tuple(bookings), tuple(orders), tuple(walk_ins))
    return Simulator(
        WrittenDay(Scenario("ward", department, lambda _: booked_day, Uncertainty(**odds)), 1)
    )


def run_until(simulator, minute):
    events = []
    while (now := simulator.next_time(at(minute))) < at(minute):
        events += simulator.advance(now)
    return events + simulator.advance(at(minute))


def start(simulator, case, step, *resources, held=(), batch=None):
    visit = simulator.floor.visits[case]
    rules = visit.rules.steps[visit.rules.step_ids.index(step)]
    holds = dict(zip(visit.holds_from(rules), held, strict=False))
    started = simulator.start(StartRequest(case, rules, resources, holds, batch))
    simulator.advance(simulator.floor.now)
    return started


def played(simulator, name, iterations=100):
    """The day's figures."""
    policy = POLICIES[name](simulator.floor, SearchEffort(iterations=iterations))
    play(simulator, policy)
    return score(
        simulator.floor, simulator.booked_day, policy.disturbance, policy.forecasts
    ).figures


def timeline(simulator):
    return {
        f"{case} {step}": ((run.start - OPENING) / 60, *run.request.resources)
        for case, visit in simulator.floor.visits.items()
        for step, run in visit.runs.items()
    }


def pet(**settings):
    """Two suites of one chair and one scanner. A scan must start 30 to 50 minutes after."""
    dose = {"tracer": "fdg", "mbq": 100}
    steps = [
        {"id": "inject", "minutes": 10, "needs": [["nurse"]], "dose": dose},
        {
            "id": "scan",
            "minutes": {"pet-a": 20, "pet-b": 25},
            "wait": {"min_minutes": 30, "max_minutes": 50},
        },
    ]
    holds = [{"any_of": ["chair-a", "chair-b"], "from": "inject", "until": "scan"}]
    suites = [{"id": f"{kind}-{zone}", "zone": zone} for zone in "ab" for kind in ("pet", "chair")]
    return facility(
        ["nurse", *suites],
        {"body": {"steps": steps, "holds": holds}},
        tracers=[{"id": "fdg", "half_life_minutes": 60}],
        **settings,
    )
