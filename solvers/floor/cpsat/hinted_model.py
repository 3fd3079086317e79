"""A CP-SAT model in which no variable can be made without a hint.

CP-SAT starts from a hint at once only if it is complete. So each variable is given its value in
the incumbent as it is made, and a derived one works that value out from its operands.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import (
    BoundedLinearExpression,
    FlatIntExpr,
    IntVar,
    LinearExpr,
    Literal,
)

from solvers.stop import Stop

Amount: TypeAlias = LinearExpr | int
Flag: TypeAlias = Literal | int
"""A Boolean. One that is known while building is a plain 0 or 1, at no cost to the solver."""

_Key = TypeVar("_Key")


def negated(flag: Flag) -> Flag:
    return 1 - flag if isinstance(flag, int) else ~flag


def total(amounts: Iterable[Amount]) -> Amount:
    return sum(amounts, 0)


class OutOfTime(Exception):
    """The stop came while the model was being built."""


class HintedModel:
    """A CP-SAT model that also tracks each variable's domain and its current value."""

    def __init__(self, stop: Stop) -> None:
        self.cp, self._stop = cp_model.CpModel(), stop
        self._values: dict[int, int] = {}
        self._ranges: dict[int, tuple[int, int]] = {}
        self._orders: dict[tuple[int, int], Flag] = {}

    def value(self, amount: Amount) -> int:
        """The value in the incumbent, or in the last solution that was adopted."""
        if isinstance(amount, int):
            return amount
        if isinstance(amount, IntVar):
            return self._values[amount.index]
        flat = FlatIntExpr(amount)
        terms = zip(flat.vars, flat.coeffs, strict=True)
        return flat.offset + sum(self._values[var.index] * factor for var, factor in terms)

    def range(self, amount: Amount) -> tuple[int, int]:
        if isinstance(amount, int):
            return amount, amount
        if isinstance(amount, IntVar):
            return self._ranges[amount.index]
        flat = FlatIntExpr(amount)
        low = high = flat.offset
        for var, factor in zip(flat.vars, flat.coeffs, strict=True):
            ends = [factor * bound for bound in self._ranges[var.index]]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def adopt(self, solution: Sequence[int]) -> None:
        self._values = {index: solution[index] for index in self._values}

    def write_hints(self) -> None:
        self.cp.proto.clear_solution_hint()
        self.cp.proto.solution_hint.vars.extend(list(self._values))
        self.cp.proto.solution_hint.values.extend(list(self._values.values()))

    def integer(self, low: int, high: int, hint: int) -> Amount:
        return low if low == high else self._variable(low, high, hint)

    def flag(self, hint: bool) -> Literal:
        return self._variable(0, 1, int(hint))

    def _variable(self, low: int, high: int, hint: int) -> IntVar:
        var = self.cp.new_int_var(low, high, "")
        self._values[var.index], self._ranges[var.index] = hint, (low, high)
        return var

    def require(self, condition: BoundedLinearExpression | bool, *when: Flag) -> None:
        """The condition holds if all of `when` do."""
        if self._stop.seconds_left == 0:
            raise OutOfTime
        if condition is True or any(isinstance(flag, int) and not flag for flag in when):
            return
        unknown = [flag for flag in when if not isinstance(flag, int)]
        if condition is False:
            self.cp.add_bool_or([~flag for flag in unknown])
        else:
            self.cp.add(condition).only_enforce_if(unknown)

    def one_of(self, keys: Sequence[_Key], hint: _Key | None, when: Flag) -> Mapping[_Key, Flag]:
        """A flag for each key. Exactly one is set if `when` is, and otherwise none."""
        if len(keys) == 1:
            return {keys[0]: when}
        wanted = self.value(when)
        flags = {key: self.flag(bool(wanted) and key == hint) for key in keys}
        self.cp.add_exactly_one([*flags.values(), negated(when)])
        return flags

    def any_of(self, exclusive: Sequence[Flag]) -> Flag:
        """The disjunction of flags that are mutually exclusive."""
        if len(exclusive) == 1:
            return exclusive[0]
        flag = self.flag(any(map(self.value, exclusive)))
        self.require(flag == total(exclusive))
        return flag

    def implied_by(self, causes: Sequence[Sequence[Flag]]) -> Flag:
        """Set at least when all the flags of any one cause are."""
        flag = self.flag(any(all(map(self.value, cause)) for cause in causes))
        for cause in causes:
            self.require(False, *cause, ~flag)
        return flag

    def precedes(self, first: Amount, second: Amount) -> Flag:
        """The precedence flag of two starts, shared by all resources. The caller enforces it."""
        if not isinstance(first, IntVar) or not isinstance(second, IntVar):
            return self.flag(self.value(first) < self.value(second))
        if (pair := (first.index, second.index)) not in self._orders:
            self._orders[pair] = self.flag(self.value(first) < self.value(second))
        return self._orders[pair]

    def as_variable(self, amount: Amount) -> Amount:
        """A variable that equals it, since an interval cannot take a sum."""
        var = self.integer(*self.range(amount), self.value(amount))
        self.require(var == amount)
        return var

    def maximum(self, amounts: Sequence[Amount]) -> Amount:
        ranges = [self.range(amount) for amount in amounts]
        low, high = max(low for low, _ in ranges), max(high for _, high in ranges)
        if low == high:
            return low
        contenders = [
            amount for amount, (_, most) in zip(amounts, ranges, strict=True) if most >= low
        ]
        if len(contenders) == 1:
            return contenders[0]
        var = self._variable(low, high, max(map(self.value, contenders)))
        self.cp.add_max_equality(var, contenders)
        return var

    def minimum(self, amounts: Sequence[Amount]) -> Amount:
        return amounts[0] if len(amounts) == 1 else -self.maximum([-amount for amount in amounts])

    def at_least(self, lower_bounds: Iterable[tuple[Amount, Flag]], least: int = 0) -> Amount:
        """An amount no less than `least`, nor than each amount whose flag is set.

        It equals the greatest of them only if the objective minimises it.
        """
        binding = [(amount, flag) for amount, flag in lower_bounds if self.range(amount)[1] > least]
        if not binding:
            return least
        if len(binding) == 1:
            amount, flag = binding[0]
            if self.range(flag)[0] and self.range(amount)[0] >= least:
                return amount
        most = max(self.range(amount)[1] for amount, _ in binding)
        hint = max([least, *(self.value(amount) for amount, flag in binding if self.value(flag))])
        var = self._variable(least, most, hint)
        for amount, flag in binding:
            self.require(var >= amount, flag)
        return var

    def interval(
        self, start: Amount, size: Amount, end: Amount, when: Flag
    ) -> cp_model.IntervalVar:
        if isinstance(when, int) and when:
            return self.cp.new_interval_var(start, size, end, "")
        return self.cp.new_optional_interval_var(start, size, end, when, "")
