"""The preferences that a chain gets when a trial places it again."""

from solvers.floor.kernels.records import NONE, ProblemData, Solution
from solvers.floor.kernels.tabu.records import (
    AS_PUBLISHED,
    NO_EARLIER,
    PUBLISHED_RESOURCES,
    SAME_RESOURCES,
    WITHOUT_WAITS,
    TabuSearch,
)
from solvers.jit import kernel


@kernel
def copy_chain(data: ProblemData, source: Solution, target: Solution, b: int) -> None:
    chain = data.chains[b]
    target.chains[b] = source.chains[b]
    for s in range(chain.first_step, chain.end_step):
        target.steps[s] = source.steps[s]
    for k in range(chain.first_requirement, chain.end_requirement):
        target.requirements[k] = source.requirements[k]


@kernel
def _set_step_preferences(search: TabuSearch, s: int, assignment: int, timing: int) -> None:
    step, placement = search.data.steps[s], search.trial.steps[s]
    if step.frozen:
        assignment = SAME_RESOURCES
    if timing == NO_EARLIER:
        placement.not_before = placement.start
    elif timing == AS_PUBLISHED:
        placement.not_before = step.published
    else:
        placement.not_before = 0
    placement.preferred_batch = placement.batch if assignment == SAME_RESOURCES else NONE
    for k in range(step.first_requirement, step.end_requirement):
        use = search.trial.requirements[k]
        use.preferred = use.resource if assignment == SAME_RESOURCES else NONE
        if assignment == PUBLISHED_RESOURCES:
            use.preferred = search.data.requirements[k].published


@kernel
def touch(search: TabuSearch, b: int, assignment: int, timing: int) -> None:
    """Note that the trial changes the chain, and set its preferences the first time."""
    trial, chain_state, chain = search.trial_state[0], search.chain_states[b], search.data.chains[b]
    if chain_state.touched_in == trial.number:
        return
    chain_state.touched_in = trial.number
    search.touched[trial.touched_count] = b
    trial.touched_count += 1
    placed = search.current.chains[b].placed
    search.trial.chains[b].minimise_waits = timing == WITHOUT_WAITS
    for s in range(chain.first_step, chain.end_step):
        _set_step_preferences(search, s, assignment if placed else NONE, timing if placed else NONE)


@kernel
def force(search: TabuSearch, b: int, assignment: int, timing: int) -> None:
    """Have the trial place the chain again, whether or not anything disturbs it."""
    trial = search.trial_state[0]
    touch(search, b, assignment, timing)
    search.chain_states[b].forced_in = trial.number
    trial.must_reach = max(trial.must_reach, search.chain_states[b].position)


@kernel
def prefer_resource(search: TabuSearch, k: int, resource: int) -> None:
    """Prefer the resource, and clear the chain's preferences for resources in other zones."""
    data, requirements = search.data, search.trial.requirements
    chain = data.chains[data.steps[data.requirements[k].step].chain]
    zone = data.resources[resource].zone
    if zone != NONE:
        for other in range(chain.first_requirement, chain.end_requirement):
            preferred = requirements[other].preferred
            if preferred != NONE and data.resources[preferred].zone not in (NONE, zone):
                requirements[other].preferred = NONE
    requirements[k].preferred = resource


@kernel
def prefer_resources_of(search: TabuSearch, b: int, competitor: int) -> None:
    """Ask for each of the competitor's resources that the chain could use."""
    data, current = search.data, search.current
    chain, other = data.chains[b], data.chains[competitor]
    if not current.chains[competitor].placed:
        return
    count = chain.end_requirement - chain.first_requirement
    for i in range(min(count, other.end_requirement - other.first_requirement)):
        requirement = data.requirements[chain.first_requirement + i]
        resource = current.requirements[other.first_requirement + i].resource
        for o in range(requirement.first_option, requirement.end_option):
            if data.options[o].resource == resource and not data.steps[requirement.step].frozen:
                prefer_resource(search, chain.first_requirement + i, resource)
