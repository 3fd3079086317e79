"""The variables of one free case: whether it is placed, and when and where each step is."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from schemas.facility import Hold, Step
from schemas.values import whole_seconds
from solvers.floor import chains, facts
from solvers.floor.cpsat.fixed_part import label_of, started_end
from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel, negated
from solvers.floor.cpsat.neighbourhood import (
    ModelContext,
    has_violation,
    longest_wait,
    planned_steps,
    stretch_seconds,
)
from solvers.floor.cpsat.usages import ChangeoverLabel, IntervalVars, OptionalUsage
from solvers.floor.problem import Placement, Route, Visit


class RequirementVars(NamedTuple):
    """The choice of one resource from a list of alternatives, for a planned step or a hold."""

    step: Step
    span: IntervalVars
    options: Mapping[str, Flag]
    published: str | None
    booked: str | None


class CaseVars:
    """The decision variables of one case that the model may move.

    If the case is left out, its time variables are arbitrary, and no constraint may depend on them.
    """

    def __init__(
        self,
        model: HintedModel,
        day: ModelContext,
        visit: Visit,
        route: Route | None,
        reach: int | None,
    ) -> None:
        self._model, self._day = model, day
        self.visit, self.route, self.planned = visit, route, planned_steps(visit)
        self.lengths, self.rules = day.lengths[visit.id], day.visit_rules[visit.id]
        self._reach = None if has_violation(visit, route) else reach
        self.placed: Flag = 1
        self.spans: dict[str, IntervalVars] = {
            name: IntervalVars.fixed(at.start - day.now, at.end - day.now)
            for name, at in visit.started.steps.items()
        }
        self.waits: dict[str, Amount] = {}
        """The wait before each step that has a predecessor."""
        self.requirements: dict[str, list[RequirementVars]] = {}
        self.holds: dict[int, RequirementVars] = {}
        self.batches: dict[str, Mapping[str, Flag]] = {}
        self.pinned_starts_kept: list[Flag] = []
        self.pinned_resources_kept: list[Flag] = []
        self.windows_missed: list[Flag] = []
        self.overruns: list[Amount] = []
        self.transfers: list[Flag] = []

    def add_variables(self, optional: bool) -> None:
        optional = optional or self.visit.barred
        if optional and self.planned and not any(map(self._is_frozen, self.planned)):
            self.placed = self._model.flag(self.route is not None)
        for step in self.visit.procedure.steps:
            ends = [self.spans[before].end for before in step.after]
            ready = self._model.maximum(ends) if ends else None
            if step.id not in self.spans:
                self.spans[step.id] = self._step_span(step, ready)
                self.requirements[step.id] = self._step_requirements(step)
            if ready is not None:
                self.waits[step.id] = self.spans[step.id].start - ready
        for h, hold in enumerate(self.visit.procedure.holds):
            if hold.from_ in self.requirements:
                self.holds[h] = self._hold_requirement(h, hold)

    def incumbent(self, step: Step) -> Placement | None:
        return None if self.route is None else self.route.steps[step.id]

    def published(self, step: Step) -> Placement | None:
        return None if self.visit.published is None else self.visit.published.steps.get(step.id)

    def all_requirements(self) -> list[RequirementVars]:
        return [
            *(
                requirement
                for requirements in self.requirements.values()
                for requirement in requirements
            ),
            *self.holds.values(),
        ]

    def usages(self) -> Iterator[tuple[str, OptionalUsage]]:
        for requirement in self.all_requirements():
            for name, taken in requirement.options.items():
                labels = self._labels(name, requirement.step)
                yield (
                    name,
                    OptionalUsage(self.visit.id, self._span_on(requirement, name), taken, labels),
                )

    def open_holds(self) -> Iterator[tuple[str, OptionalUsage]]:
        model, known = self._model, self._day.facility.resources_by_id
        for h, name in self.visit.started.holds.items():
            hold = self.visit.procedure.holds[h]
            if hold.last not in self.requirements or name not in known:
                continue
            start, end = self.spans[hold.from_].start, self._hold_end(hold)
            if not isinstance(self.placed, int):
                if_placed, if_left_out = end, started_end(self._day, self.visit)
                low, high = model.range(if_placed)
                hint = if_left_out if self.route is None else model.value(if_placed)
                end = model.integer(min(low, if_left_out), max(high, if_left_out), hint)
                model.require(end == if_placed, self.placed)
                model.require(end == if_left_out, negated(self.placed))
            labels = self._labels(name, self.visit.procedure.steps_by_id[hold.from_])
            yield (
                name,
                OptionalUsage(
                    self.visit.id, IntervalVars.of(model, start, end - start, end), 1, labels
                ),
            )

    def read_route(self) -> Route | None:
        """The route in the current solution. If unchanged, it is the incumbent's own object."""
        value, now = self._model.value, self._day.now
        if not value(self.placed):
            return None
        steps = {}
        for step in self.visit.procedure.steps:
            span = self.spans[step.id]
            steps[step.id] = self.visit.started.steps.get(step.id) or Placement(
                now + value(span.start),
                now + value(span.end),
                tuple(
                    self._chosen(requirement.options) for requirement in self.requirements[step.id]
                ),
                self._chosen(self.batches[step.id]) if step.id in self.batches else None,
            )
        holds = {h: self._chosen(requirement.options) for h, requirement in self.holds.items()}
        route = Route(steps, {**self.visit.started.holds, **holds})
        return self.route if route == self.route else route

    def _chosen(self, options: Mapping[str, Flag]) -> str:
        return next(name for name, flag in options.items() if self._model.value(flag))

    def _is_frozen(self, step: Step) -> bool:
        return self.route is not None and (self.visit.id, step.id) in self._day.search_limits.frozen

    def _start_range(self, step: Step, ready: Amount | None) -> tuple[int, int]:
        day, visit, at = self._day, self.visit, self.incumbent(step)
        first, last = max(0, visit.release - day.now), day.horizon
        if ready is not None:
            low, high = self._model.range(ready)
            first = max(first, low + whole_seconds(step.wait.min_minutes))
            last = last if visit.started.steps else min(last, high + longest_wait(step))
        elif sum(not other.after for other in visit.procedure.steps) == 1:
            last = min(last, facts.deadline(day.problem, visit) - day.now)
        if at is None:
            return first, max(first, last)
        start = at.start - day.now
        if self._is_frozen(step):
            return start, start
        last = last if self._reach is None else min(last, start + self._reach)
        return start if visit.id in day.search_limits.yielding else first, max(start, last)

    def _step_span(self, step: Step, ready: Amount | None) -> IntervalVars:
        model, at = self._model, self.incumbent(step)
        first, last = self._start_range(step, ready)
        start = model.integer(first, last, first if at is None else at.start - self._day.now)
        least, most = self.lengths[step.id].shortest, self.lengths[step.id].longest
        if ready is not None:
            wait = max(0, last - model.range(ready)[0])
            wait = wait if self.visit.started.steps else min(wait, longest_wait(step))
            least += stretch_seconds(step, min(wait, whole_seconds(step.wait.min_minutes)))
            most += stretch_seconds(step, wait)
        size = model.integer(least, most, least if at is None else at.end - at.start)
        end = start + size if isinstance(size, int) else model.as_variable(start + size)
        return IntervalVars.of(model, start, size, end)

    def _step_requirements(self, step: Step) -> list[RequirementVars]:
        at, before, count = self.incumbent(step), self.published(step), len(step.choices)
        unassigned = (None,) * count
        taken = unassigned if at is None else at.resources
        published_resource = (
            before.resources if before and len(before.resources) == count else unassigned
        )
        return [
            self._requirement(step, self.spans[step.id], *choice)
            for choice in zip(step.choices, taken, published_resource, strict=True)
        ]

    def _hold_requirement(self, h: int, hold: Hold) -> RequirementVars:
        model, procedure, published = self._model, self.visit.procedure, self.visit.published
        start, end = self.spans[hold.from_].start, self._hold_end(hold)
        least = chains.shortest_hold(procedure, hold, self.lengths)
        most, hint = model.range(end - start)[1], model.value(end - start)
        size = model.integer(least, max(least, most), max(least, hint))
        model.require(size == end - start, self.placed)
        return self._requirement(
            procedure.steps_by_id[hold.from_],
            IntervalVars.of(model, start, size, end),
            hold.any_of,
            None if self.route is None else self.route.holds[h],
            None if published is None else published.holds.get(h),
        )

    def _requirement(
        self,
        step: Step,
        span: IntervalVars,
        names: Sequence[str],
        taken: str | None,
        published_resource: str | None,
    ) -> RequirementVars:
        booked = facts.booked_among(self.visit, names)
        names = [taken] if taken and self._is_frozen(step) else list(dict.fromkeys(names))
        return RequirementVars(
            step, span, self._model.one_of(names, taken, self.placed), published_resource, booked
        )

    def _hold_end(self, hold: Hold) -> Amount:
        return self.spans[hold.last].start if hold.until else self.spans[hold.last].end

    def _span_on(self, requirement: RequirementVars, resource: str) -> IntervalVars:
        """The interval on one resource: of fixed size if the resource decides it, to prune more."""
        step, start = requirement.step, requirement.span.start
        length = self.lengths[step.id]
        if len(length.by_choice) != 1 or length.by_hold or step.wait.stretch:
            return requirement.span
        ((choice, extra_seconds),) = length.by_choice.items()
        if requirement is not self.requirements[step.id][choice]:
            return requirement.span
        seconds = length.fixed + extra_seconds[resource]
        return IntervalVars.of(self._model, start, seconds, start + seconds)

    def _labels(self, resource: str, step: Step) -> Mapping[ChangeoverLabel, Flag]:
        rule = self._day.facility.resources_by_id[resource].changeover
        if rule is not None and rule.by == "room":
            room = chains.room_hold(self.visit.procedure, step.id)
            if room is not None and room in self.holds:
                return cast(Mapping[ChangeoverLabel, Flag], self.holds[room].options)
        return {label_of(rule, self.visit, step, self.visit.started): 1}
