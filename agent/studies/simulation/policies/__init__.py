"""Who decides what starts next."""

from collections.abc import Callable

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.agent import AgentPolicy, SearchEffort
from agent.studies.simulation.policies.base import Policy
from agent.studies.simulation.policies.dispatching import Dispatcher, fifo, slack, spt
from agent.studies.simulation.policies.right_shift import RightShift

__all__ = ["POLICIES", "RULES", "Policy", "SearchEffort"]

POLICIES: dict[str, Callable[[SimulatedFloor, SearchEffort], Policy]] = {
    "agent": AgentPolicy,
    "fifo": lambda floor, _: Dispatcher(floor, fifo),
    "spt": lambda floor, _: Dispatcher(floor, spt),
    "slack": lambda floor, _: Dispatcher(floor, slack),
    "right-shift": RightShift,
}
RULES = ("fifo", "spt", "slack")
