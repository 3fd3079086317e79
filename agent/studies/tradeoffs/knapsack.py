"""Which doses to draw from the batches at hand, so that the least is left to order."""

import math
from collections.abc import Mapping, Sequence

from agent.studies.tradeoffs.doses import PlannedDose
from solvers.floor.problem import Stock

_KBQ_PER_MBQ = 1000
_WORK = 0.05
"""In CP-SAT's deterministic seconds."""


def assign_batches(
    doses: Sequence[PlannedDose], at_hand: Sequence[Stock], order: Stock
) -> Mapping[PlannedDose, str]:
    """A batch for each dose of one tracer. It never orders more than the doses' own batches do."""
    given = {dose: dose.batch for dose in doses}
    if not at_hand or order.id not in given.values():
        return given
    from ortools.sat.python import cp_model  # Slow to load, and a day with no batch needs none.

    model = cp_model.CpModel()
    takes = {
        (dose, batch): model.new_bool_var("")
        for dose in doses
        for batch in (*at_hand, order)
        if batch.arrives_at <= dose.at <= batch.expires_at
        and dose.mbq_drawn(batch.calibrated_at) <= batch.mbq
    }

    def kbq_from(batch: Stock) -> cp_model.LinearExprT:
        return sum(
            math.ceil(dose.mbq_drawn(batch.calibrated_at) * _KBQ_PER_MBQ) * taken
            for (dose, source), taken in takes.items()
            if source is batch
        )

    for dose in doses:
        model.add_exactly_one(taken for (each, _), taken in takes.items() if each is dose)
    for batch in at_hand:
        model.add(kbq_from(batch) <= math.floor(batch.mbq * _KBQ_PER_MBQ))
    for (dose, batch), taken in takes.items():
        model.add_hint(taken, dose.batch == batch.id)
    model.minimize(kbq_from(order))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, _WORK
    solver.parameters.catch_sigint_signal = False
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return given
    found = {dose: batch.id for (dose, batch), taken in takes.items() if solver.value(taken)}

    def ordered(batches: Mapping[PlannedDose, str]) -> float:
        return sum(
            dose.mbq_drawn(order.calibrated_at) for dose in doses if batches[dose] == order.id
        )

    return min(given, found, key=ordered)
