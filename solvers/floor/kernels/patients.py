"""The patient's own time: what they wait for, for how long, and when another case has them."""

from solvers.floor.kernels.records import NONE, ProblemData, Row, Solution
from solvers.jit import kernel


@kernel
def last_predecessor(data: ProblemData, solution: Solution, s: int) -> int:
    """Of the steps that `s` comes after, the one that ends last. NONE if there are none."""
    step, latest = data.steps[s], NONE
    for arc in range(step.first_arc, step.end_arc):
        before = s - data.arcs[arc]
        if latest == NONE or solution.steps[before].end > solution.steps[latest].end:
            latest = before
    return latest


@kernel
def delay_seconds(data: ProblemData, solution: Solution, case: Row) -> int:
    """All that the patient waits during the visit, less the required waits."""
    delay, free_from = 0, case.delay_from
    for s in range(case.first_step, case.end_step):
        step, placement = data.steps[s], solution.steps[s]
        if step.in_visit:
            before = last_predecessor(data, solution, s)
            if before != NONE:
                free_from = max(free_from, solution.steps[before].end + step.min_wait)
            delay += max(0, placement.start - free_from)
            free_from = max(free_from, placement.end)
    return delay


@kernel
def patient_free_from(
    data: ProblemData, solution: Solution, c: int, span: tuple[int, int], is_wait: bool
) -> int:
    """The last end of what the patient's other cases have within the span; NONE if nothing.

    Waits inside a hold count too. Between two cases that are both under way they do not, since each
    could then be kept waiting by the other for ever.
    """
    free, other = NONE, data.cases[c].same_patient
    while other != c:
        case = data.cases[other]
        waits_count = not (case.under_way and data.cases[c].under_way)
        for s in range(case.first_step, case.end_step):
            step, start = data.steps[s], solution.steps[s].start
            if step.with_patient and (step.started or step.allocated):
                if step.waits_held and waits_count and not step.started:
                    start = solution.steps[last_predecessor(data, solution, s)].end
                overlaps = start < span[1] and span[0] < solution.steps[s].end
                if overlaps and (waits_count or not is_wait):
                    free = max(free, solution.steps[s].end)
        other = case.same_patient
    return free
