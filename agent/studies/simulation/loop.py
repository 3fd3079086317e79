"""The closed loop: the day happens, the policy hears of it and decides, and the floor acts."""

from agent.studies.simulation.policies import Policy
from agent.studies.simulation.records import NEVER
from agent.studies.simulation.world import World


def play(world: World, policy: Policy) -> None:
    while (now := world.next_time(policy.next_look())) < NEVER:
        events = world.advance(now)
        if not events and policy.is_overtaken():
            events = [world.tick()]
        if events:
            policy.hear(events)
        for start in policy.starts():
            if event := world.start(start):
                policy.started(event)
