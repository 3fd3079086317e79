"""The constraints that concern one case alone."""

from collections import defaultdict

from schemas.facility import Step
from schemas.values import whole_seconds
from solvers.floor import facts
from solvers.floor.cpsat.cases import CaseVars
from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel, negated, total
from solvers.floor.cpsat.neighbourhood import (
    ModelContext,
    longest_wait,
    respects_pin,
    stretch_seconds,
)
from solvers.floor.problem import FOREVER

_MILLION = 1_000_000


class CaseConstraints:
    """Adds the constraints of one case, with a method for each rule.

    The current time, the patient's release time and the search_limits need no constraint, since the
    domains of the start variables already respect them.
    """

    def __init__(self, model: HintedModel, day: ModelContext, case: CaseVars) -> None:
        self._model, self._day, self._case = model, day, case

    def add_all(self) -> None:
        self.starts_within_the_maximum_delay()
        self.minimum_waits_are_respected()
        self.maximum_waits_are_respected_or_counted()
        self.steps_last_as_long_as_they_take()
        self.resources_of_a_step_differ()
        self.pins_are_respected_or_counted()
        self.stays_in_one_zone()

    def starts_within_the_maximum_delay(self) -> None:
        model, case = self._model, self._case
        if not case.visit.started.steps:
            roots = [case.spans[step.id].start for step in case.planned if not step.after]
            deadline = facts.deadline(self._day.problem, case.visit) - self._day.now
            model.require(model.minimum(roots) <= deadline, case.placed)

    def minimum_waits_are_respected(self) -> None:
        case = self._case
        for step in case.planned:
            if step.after:
                min_wait = whole_seconds(step.wait.min_minutes)
                self._model.require(case.waits[step.id] >= min_wait, case.placed)

    def maximum_waits_are_respected_or_counted(self) -> None:
        model, case = self._model, self._case
        for step in case.planned:
            if not step.after or step.wait.max_minutes is None:
                continue
            excess = case.waits[step.id] - longest_wait(step)
            missed: Flag = 0
            if case.visit.started.steps:
                missed = model.flag(case.route is not None and model.value(excess) > 0)
                case.windows_missed.append(missed)
                case.overruns.append(model.at_least([(excess, missed)]))
            model.require(excess <= 0, case.placed, negated(missed))

    def steps_last_as_long_as_they_take(self) -> None:
        model, case = self._model, self._case
        for step in case.planned:
            extra = case.spans[step.id].size - self._unstretched_seconds(step)
            if step.after and step.wait.stretch:
                # The stretch is rounded up to a whole second.
                exact = stretch_seconds(step, _MILLION) * case.waits[step.id]
                model.require(extra * _MILLION >= exact, case.placed)
                model.require(extra * _MILLION < exact + _MILLION, case.placed)
            else:
                model.require(extra == 0, case.placed)

    def _unstretched_seconds(self, step: Step) -> Amount:
        case, length = self._case, self._case.lengths[step.id]
        fixed = length.fixed
        undecided = [
            (case.requirements[step.id][c], extra_seconds)
            for c, extra_seconds in length.by_choice.items()
        ]
        for hold, extra_seconds in length.by_hold.items():
            if hold in case.holds:
                undecided.append((case.holds[hold], extra_seconds))
            else:
                fixed += length.on_hold(hold, case.visit.started.holds.get(hold))
        parts = [
            extra_seconds[name] * chosen
            for requirement, extra_seconds in undecided
            for name, chosen in requirement.options.items()
        ]
        return fixed + total(parts)

    def resources_of_a_step_differ(self) -> None:
        for requirements in self._case.requirements.values():
            claims = defaultdict(list)
            for requirement in requirements:
                for name, taken in requirement.options.items():
                    claims[name].append(taken)
            for flags in claims.values():
                if len(flags) > 1:
                    self._model.require(total(flags) <= 1)

    def pins_are_respected_or_counted(self) -> None:
        model, case = self._model, self._case
        for name, pin in case.visit.pins.items():
            step = case.visit.procedure.steps_by_id[name]
            wanted, at = facts.pinned_resources(case.visit, name), case.incumbent(step)
            if wanted is None:
                continue
            respected = model.flag(at is not None and respects_pin(case.visit, step, at))
            model.require(respected <= case.placed)
            model.require(case.spans[name].start == pin.start - self._day.now, respected)
            for requirement, resource in zip(case.requirements[name], wanted, strict=True):
                if resource is not None:
                    model.require(respected <= requirement.options.get(resource, 0))
            case.pins_respected.append(respected)

    def stays_in_one_zone(self) -> None:
        model, case, resources = self._model, self._case, self._day.facility.resources_by_id
        zoned = [
            (zone, requirement, taken)
            for requirement in case.all_requirements()
            for name, taken in requirement.options.items()
            if (zone := resources[name].zone) is not None
        ]
        if not zoned:
            return
        where = facts.locate_patient(self._day.problem, case.visit)
        in_use = (zone for zone, _, taken in zoned if model.value(taken))
        hinted_zone = next(in_use, where.sent_to or where.zone or zoned[0][0])
        names = list(dict.fromkeys([hinted_zone, *(zone for zone, _, _ in zoned)]))
        zones = model.one_of(names, hinted_zone, case.placed)
        for zone, requirement, taken in zoned:
            model.require(taken <= zones[zone])
            if where.zone not in (None, zone):
                ready = where.ready_there if zone == where.sent_to else where.ready_elsewhere
                model.require(
                    ready < FOREVER and requirement.span.start >= ready - self._day.now, taken
                )
        if where.zone is not None:
            for zone, in_zone in zones.items():
                self._moves_only_for_a_window_or_pin(in_zone, zone in (where.zone, where.sent_to))
            case.transfers += [in_zone for zone, in_zone in zones.items() if zone != hinted_zone]

    def _moves_only_for_a_window_or_pin(
        self, in_zone: Flag, is_current_or_destination: bool
    ) -> None:
        if not is_current_or_destination:
            respected = [*self._case.pins_respected, *map(negated, self._case.windows_missed)]
            self._model.require(total(respected) >= 1, in_zone)
