"""Whether a corrected time is possible, which a page asks before it sends one."""

from typing import Literal

from pydantic import BaseModel, Field

from agent.core.state.cases.corrections import corrected
from agent.core.state.model import FloorState
from agent.core.state.records import CaseReport
from schemas.rejection import Rejection


class ProposedTime(BaseModel):
    """The real time of an arrival, a start or an end."""

    type: Literal["patient.arrived", "step.started", "step.completed"]
    case: str
    step: str = ""
    time: int = Field(gt=0, lt=2**33)


def problem_with(state: FloorState, proposed: ProposedTime) -> str | None:
    if (case := state.cases.get(proposed.case)) is None:
        return f"{proposed.case} is no longer on the floor"
    step = "" if proposed.type == "patient.arrived" else proposed.step
    steps = state.facility.procedures_by_id[case.procedure].steps_by_id
    if proposed.type != "patient.arrived" and step not in steps:
        return f"{case.procedure} has no step {step!r}"
    try:
        corrected(state, case, CaseReport(proposed.type, proposed.time, step))
    except Rejection as rejection:
        return rejection.detail
    return None
