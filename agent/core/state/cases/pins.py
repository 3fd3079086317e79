"""Which of a procedure's requirements a pin is about."""

from agent.core.state.cases.matching import match
from agent.core.state.model import Pin
from schemas.facility import Procedure


def pinned_holds(procedure: Procedure, step: str, pin: Pin) -> dict[int, str]:
    """The pinned resource of each hold around the step, by the hold's place in the procedure."""
    around = [h for h, hold in enumerate(procedure.holds) if procedure.spans(hold, step)]
    matched, _ = match(pin.held, [procedure.holds[h].any_of for h in around])
    return {around[index]: name for index, name in matched.items()}


def misfit(procedure: Procedure, step: str, pin: Pin) -> str | None:
    """Why the pin cannot apply to this procedure, if it cannot."""
    if step not in procedure.steps_by_id:
        return f"{procedure.id} has no step {step!r}"
    if left_over := match(pin.resources, procedure.steps_by_id[step].choices)[1]:
        is_held = any(name in hold.any_of for hold in procedure.holds for name in left_over)
        advice = "; name a resource that the case holds under held" if is_held else ""
        return f"{step} cannot take {' and '.join(pin.resources)}{advice}"
    if pin.held and len(pinned_holds(procedure, step, pin)) < len(pin.held):
        return f"no hold around {step} can take {' and '.join(pin.held)}"
    return None
