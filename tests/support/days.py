"""The record of a day, from an engine that keeps one."""

from unittest.mock import patch

from agent.core.days.reading import read_days
from agent.core.planning.engine import Engine
from agent.studies.simulation.day import SampledDay
from agent.studies.simulation.loop import play
from agent.studies.simulation.policies import POLICIES, SearchEffort
from agent.studies.simulation.simulator import Simulator


def standing(entries):
    """As a store has them: each replaces the last with its date, kind and name."""
    latest = {entry[:3]: entry for entry in entries}
    return [entry for entry in latest.values() if entry.json is not None]


def days_in(entries, facility="north"):
    dates = [entry.date for entry in entries]
    return list(read_days(facility, min(dates), max(dates), standing(entries)))


def recorded_day(scenario, seed, policy="fifo", iterations=0, heard=None):
    """The floor and the entries of a simulated day under `policy`, with Slotwise listening."""
    simulator = Simulator(SampledDay(scenario, seed))
    engine, advance = (
        Engine(simulator.floor.facility, records=True, tiers=["tabu"]),
        simulator.advance,
    )
    effort = SearchEffort(iterations=iterations)

    def overheard(now):
        events = advance(now)
        if heard is not None:
            heard.extend(events)
        for event in events:
            assert engine.take(event, "test", raise_bugs=True).status == "accepted"
        if iterations or not engine.state.morning:
            engine.replan(effort.stop(1))
        return events

    with patch.object(simulator, "advance", overheard):
        play(simulator, POLICIES[policy](simulator.floor, effort))
    return simulator.floor, standing(engine.drain_day_entries())
