"""A round of planning, opened up so that any routes can be scored and put before the checker."""

import json
import random

from ortools.sat.python import cp_model

from agent.core.checker import check
from agent.core.planning.engine import Engine
from agent.core.planning.observer import Observer
from agent.core.planning.round import PlanningRound
from agent.core.planning.rows import rows_of_published_plan
from schemas.facility import Facility
from solvers.floor.decoding import solution_of
from solvers.floor.encoding import Encoding
from solvers.floor.search_limits import search_limits_of
from tests.support.random_events import random_events
from tests.support.random_facilities import random_facility


class Trial(PlanningRound):
    def __init__(self, state):
        super().__init__(state, rows_of_published_plan(state), (), Observer())
        self.state, self.problem, self.solver = state, self._problem, self._solver
        self.repaired = self.solver.repair()
        encoding = Encoding(self.problem)
        self.search_limits = search_limits_of(encoding, solution_of(encoding, self.repaired.routes))

    def plan_of(self, schedule):
        return self._plan("cpsat", schedule, self._rows(schedule))

    def violations(self, schedule, standing=None):
        return check(self.state, self.plan_of(schedule), standing and self.plan_of(standing))


def random_trials(seed, events, every, *, tiny=False):
    """The floor after every so many random events, before the repair that they call for."""
    rng = random.Random(seed)
    facility = random_facility(rng, tiny=tiny)
    engine = Engine(Facility.model_validate(facility))
    for number, event in enumerate(random_events(rng, facility, events, lambda: engine.plan), 1):
        engine.take(json.dumps(event), "test")
        if number % every == 0:
            yield Trial(engine.state.copy())
        engine.repair()


def hints_are_a_solution(model):
    """Whether every variable has a hint, and together they keep every constraint."""
    model.hinted.write_hints()
    proto = model.hinted.cp.proto
    free = {i for i, var in enumerate(proto.variables) if len(set(var.domain)) > 1}
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    complete = free <= set(proto.solution_hint.vars)
    return complete and solver.solve(model.hinted.cp) == cp_model.OPTIMAL
