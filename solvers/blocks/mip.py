"""An integer program as arrays, and HiGHS to solve it.

MathOpt is given its protocol buffers directly: its Python objects take longer to build than most
of these programs take to solve.
"""

import math
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from ortools.math_opt import (  # type: ignore[import-untyped]
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
)
from ortools.math_opt.core.python import solver  # type: ignore[import-untyped]

from solvers.blocks.problem import Floats, Ints

_LONGEST_SECONDS = 1e8
_SOLUTION, _END = b"# Columns ", b"end\n"
_INFEASIBLE = (
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,
)
HighsOptions = Mapping[str, bool | int | float | str]
"""Options for HiGHS, under its own names."""


class MipResult(NamedTuple):
    """A solution and a bound from the MIP solver."""

    values: Floats | None
    """The best solution found, if any."""
    bound: float
    """No solution costs less. Infinite if there is none."""
    is_finished: bool


class Relaxation(NamedTuple):
    """The solution of a program's linear relaxation."""

    bound: float
    """Infinite if there is no solution, and minus that if time ran out."""
    values: Floats
    reduced_costs: Floats


class BinaryProgram:
    """A minimisation over binary variables, with linear constraints called rows."""

    def __init__(self) -> None:
        self.costs: Floats = np.zeros(0)
        self._lower: Floats = np.zeros(0)
        self._upper: Floats = np.zeros(0)
        self._terms: list[tuple[Ints, Ints, Floats]] = []

    @property
    def row_count(self) -> int:
        return len(self._lower)

    def variables(self, costs: Floats) -> Ints:
        first = len(self.costs)
        self.costs = np.append(self.costs, costs)
        return np.arange(first, len(self.costs))

    def rows(self, count: int, least: ArrayLike = -math.inf, most: ArrayLike = math.inf) -> Ints:
        first = self.row_count
        self._lower = np.append(self._lower, np.broadcast_to(least, count))
        self._upper = np.append(self._upper, np.broadcast_to(most, count))
        return np.arange(first, self.row_count)

    def add(self, rows: ArrayLike, variables: ArrayLike, weights: ArrayLike = 1) -> None:
        """Terms, with the three arguments broadcast against each other."""
        row, variable, weight = map(np.ravel, np.broadcast_arrays(rows, variables, weights))
        self._terms.append((row.astype(np.int64), variable.astype(np.int64), weight.astype(float)))

    def relax(self, seconds: float) -> Relaxation:
        # Presolve doubles the time of these.
        result = _run(self._proto(integer=False), seconds, {"presolve": "off"})
        if result.termination.reason != result_pb2.TERMINATION_REASON_OPTIMAL:
            bound = math.inf if result.termination.reason in _INFEASIBLE else -math.inf
            return Relaxation(bound, np.zeros(0), np.zeros(0))
        primal, dual = result.solutions[0].primal_solution, result.solutions[0].dual_solution
        values, reduced = primal.variable_values.values, dual.reduced_costs.values
        return Relaxation(primal.objective_value, np.array(values), np.array(reduced))

    def solve(
        self, seconds: float, options: HighsOptions | None = None, start: Floats | None = None
    ) -> MipResult:
        """`start` is a solution's values for the first variables."""
        options = {"mip_rel_gap": 0.0, **(options or {})}
        result = _run(self._proto(integer=True), seconds, options, start)
        if result.termination.reason in _INFEASIBLE:
            return MipResult(None, math.inf, True)
        found = (
            np.array(each.primal_solution.variable_values.values)
            for each in result.solutions
            if each.primal_solution.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE
        )
        is_finished = result.termination.reason == result_pb2.TERMINATION_REASON_OPTIMAL
        bound = result.termination.objective_bounds.dual_bound
        return MipResult(next(found, None), bound, is_finished)

    def answers(self, seconds: float, options: HighsOptions, start: Floats) -> Iterator[MipResult]:
        """As `solve`, after each better solution as it is found.

        MathOpt has no callbacks for HiGHS, but HiGHS can write them to a file: here, a pipe.
        """
        source, sink = os.pipe()
        reporting: HighsOptions = {
            "mip_improving_solution_file": f"/dev/fd/{sink}",
            "mip_improving_solution_report_sparse": True,
        }

        def work() -> MipResult:
            try:
                return self.solve(seconds, {**options, **reporting}, start)
            finally:
                with suppress(BrokenPipeError):
                    os.write(sink, _END)
                os.close(sink)

        with ThreadPoolExecutor(1) as pool, os.fdopen(source, "rb") as lines:
            last = pool.submit(work)
            for line in takewhile(lambda each: each != _END, lines):
                if line.startswith(_SOLUTION):
                    values = np.zeros(len(self.costs))
                    for entry in islice(lines, abs(int(line.removeprefix(_SOLUTION)))):
                        *_, value, index = entry.split()
                        values[int(index)] = float(value)
                    yield MipResult(values, -math.inf, False)
            yield last.result()

    def _proto(self, integer: bool) -> model_pb2.ModelProto:
        # HiGHS calls a model with no variables solved whatever its rows ask, so give it one.
        costs = self.costs.tolist() or [0.0]
        model, count = model_pb2.ModelProto(), len(costs)
        model.variables.ids.extend(range(count))
        model.variables.lower_bounds.extend([0.0] * count)
        model.variables.upper_bounds.extend([1.0] * count)
        model.variables.integers.extend([integer] * count)
        model.objective.linear_coefficients.ids.extend(range(count))
        model.objective.linear_coefficients.values.extend(costs)
        model.linear_constraints.ids.extend(range(self.row_count))
        model.linear_constraints.lower_bounds.extend(self._lower.tolist())
        model.linear_constraints.upper_bounds.extend(self._upper.tolist())
        rows, variables, weights = map(np.concatenate, zip(*self._terms, strict=True))
        order = np.argsort(rows * count + variables)
        order = order[weights[order] != 0]
        model.linear_constraint_matrix.row_ids.extend(rows[order].tolist())
        model.linear_constraint_matrix.column_ids.extend(variables[order].tolist())
        model.linear_constraint_matrix.coefficients.extend(weights[order].tolist())
        return model


def is_integral(values: Floats) -> bool:
    return bool(np.all(np.abs(values - values.round()) < 1e-6))


def _run(
    model: model_pb2.ModelProto, seconds: float, options: HighsOptions, start: Floats | None = None
) -> result_pb2.SolveResultProto:
    parameters = parameters_pb2.SolveParametersProto()
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(seconds, _LONGEST_SECONDS)))
    highs = parameters.highs
    for name, value in {"threads": 1, **options}.items():
        if isinstance(value, bool):
            highs.bool_options[name] = value
        elif isinstance(value, int):
            highs.int_options[name] = value
        elif isinstance(value, float):
            highs.double_options[name] = value
        else:
            highs.string_options[name] = value
    hints = model_parameters_pb2.ModelSolveParametersProto()
    if start is not None:
        hint = hints.solution_hints.add().variable_values
        hint.ids.extend(range(len(start)))
        hint.values.extend(start.tolist())
    result: result_pb2.SolveResultProto = solver.solve(
        model,
        parameters_pb2.SOLVER_TYPE_HIGHS,
        parameters_pb2.SolverInitializerProto(),
        parameters,
        hints,
        None,
        callback_pb2.CallbackRegistrationProto(),
        None,
        None,
    )
    return result
