"""The closed loop: events happen, the policy receives them and decides, and the floor acts."""

from agent.studies.simulation.policies import Policy
from agent.studies.simulation.records import NEVER
from agent.studies.simulation.simulator import Simulator


def play(simulator: Simulator, policy: Policy) -> None:
    """The reports of an instant's starts come in a further round at that instant."""
    while (now := simulator.next_time(policy.next_wakeup())) < NEVER:
        events = simulator.advance(now)
        if not events and policy.needs_tick():
            events = [simulator.tick()]
        if events:
            policy.receive(events)
        for start in policy.starts():
            if simulator.start(start) and policy.forecasts:
                policy.forecasts.started(start.case)
