"""The constraints that concern one case alone."""

from collections import defaultdict
from collections.abc import Iterator

from schemas.facility import Step
from schemas.values import whole_seconds
from solvers.floor import facts
from solvers.floor.cpsat.cases import CaseVars
from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel, negated, total
from solvers.floor.cpsat.neighbourhood import (
    ModelContext,
    has_pinned_resources,
    longest_wait,
    stretch_seconds,
)
from solvers.floor.kernels.placing import ACCEPTED_GAP_SECONDS
from solvers.floor.problem import FOREVER

_MILLION = 1_000_000


class CaseConstraints:
    """Adds the constraints of one case, with a method for each rule.

    The current time, the patient's release time and the search limits need no constraint, since the
    domains of the start variables already respect them.
    """

    def __init__(self, model: HintedModel, day: ModelContext, case: CaseVars) -> None:
        self._model, self._day, self._case = model, day, case

    def add_all(self) -> None:
        self.is_left_out_if_barred()
        self.starts_within_the_maximum_delay()
        self.minimum_waits_are_respected()
        self.maximum_waits_are_respected_or_counted()
        self.no_wait_spans_a_night()
        self.gaps_in_the_visit_do_not_widen()
        self.steps_last_as_long_as_they_take()
        self.resources_of_a_step_differ()
        self.pinned_starts_are_kept_or_counted()
        self.no_step_moves_ahead_of_its_pinned_start()
        self.pinned_resources_are_kept_or_counted()
        self.stays_in_one_zone()

    def is_left_out_if_barred(self) -> None:
        if self._case.visit.barred and self._case.planned:
            self._model.require(False, self._case.placed)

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

    def no_wait_spans_a_night(self) -> None:
        case = self._case
        if not case.visit.started.steps:
            for name, limit in case.rules.wait_limits.items():
                self._model.require(case.waits[name] <= limit, case.placed)

    def gaps_in_the_visit_do_not_widen(self) -> None:
        """A case that the incumbent leaves out may have an hour: a place with a gap beats none."""
        model, case = self._model, self._case
        if case.visit.started.steps:
            return
        for step in case.planned:
            if step.id in case.rules.closing_up:
                wait = case.waits[step.id]
                accepted = whole_seconds(step.wait.min_minutes) + ACCEPTED_GAP_SECONDS
                # Or one that is left out would get in by a first step in the small hours.
                had = model.value(wait) if case.route else accepted + 3 * ACCEPTED_GAP_SECONDS
                model.require(wait <= max(accepted, had), case.placed)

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

    def pinned_starts_are_kept_or_counted(self) -> None:
        model, case = self._model, self._case
        for start, pinned in self._pinned_starts():
            kept = model.flag(case.route is not None and model.value(start) == pinned)
            model.require(kept <= case.placed)
            model.require(start == pinned, kept)
            case.pinned_starts_kept.append(kept)

    def no_step_moves_ahead_of_its_pinned_start(self) -> None:
        """Once the start is lost, nothing else would keep the step from going hours early."""
        model, case = self._model, self._case
        for start, pinned in self._pinned_starts():
            if case.route is not None and model.value(start) >= pinned:
                model.require(start >= pinned, case.placed)

    def _pinned_starts(self) -> Iterator[tuple[Amount, int]]:
        for name, pin in self._case.visit.pins.items():
            if pin.start is not None:
                yield self._case.spans[name].start, pin.start - self._day.now

    def pinned_resources_are_kept_or_counted(self) -> None:
        for name, pin in self._case.visit.pins.items():
            if pin.resources or pin.holds:
                step = self._case.visit.procedure.steps_by_id[name]
                self._case.pinned_resources_kept.append(self._keeps_pinned_resources(step))

    def _keeps_pinned_resources(self, step: Step) -> Flag:
        model, case, visit = self._model, self._case, self._case.visit
        if (wanted := facts.pinned_resources(visit, step.id)) is None:
            return 0
        kept = model.flag(case.route is not None and has_pinned_resources(visit, step, case.route))
        held = ((case.holds[h], name) for h, name in visit.pins[step.id].holds.items())
        for requirement, name in (*zip(case.requirements[step.id], wanted, strict=True), *held):
            if name is not None:
                model.require(kept <= requirement.options.get(name, 0))
        return kept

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
            case = self._case
            kept = [*case.pinned_starts_kept, *case.pinned_resources_kept]
            kept += map(negated, case.windows_missed)
            self._model.require(total(kept) >= 1, in_zone)
