"""One neighbourhood as a CP-SAT model: the list of its constraints, and its objective."""

from collections.abc import Iterator, Mapping
from itertools import product

from solvers.floor.cpsat import objective
from solvers.floor.cpsat.capacity import capacity_is_respected
from solvers.floor.cpsat.case_rules import CaseConstraints
from solvers.floor.cpsat.cases import CaseVars
from solvers.floor.cpsat.changeovers import ChangeoverConstraints
from solvers.floor.cpsat.fixed_part import FixedPart
from solvers.floor.cpsat.hinted_model import Amount, HintedModel, total
from solvers.floor.cpsat.hours import lies_within_one_opening
from solvers.floor.cpsat.idle import idle_seconds
from solvers.floor.cpsat.neighbourhood import Neighbourhood, has_violation
from solvers.floor.cpsat.patients import patients_are_in_one_place
from solvers.floor.cpsat.tracer import KBQ_PER_MBQ, DoseConstraints
from solvers.floor.cpsat.usages import ResourceLoad
from solvers.floor.problem import Route
from solvers.stop import Stop


class FloorModel:
    """The CP-SAT model of one neighbourhood, hinted with the incumbent.

    Building it raises `OutOfTime` if the stop is reached first.
    """

    def __init__(self, fixed_part: FixedPart, neighbourhood: Neighbourhood, stop: Stop) -> None:
        self.hinted = HintedModel(stop)
        self._fixed_part, self._day = fixed_part, fixed_part.day
        self._free = frozenset(neighbourhood.cases)
        self._cases = self._add_cases(neighbourhood)
        self._loads = self._gather_loads()
        self._overtime: list[Amount] = []
        self._doses = DoseConstraints(self.hinted, fixed_part, self._cases)

        self._cases_respect_their_own_rules()
        self._usages_lie_within_opening_hours()
        self._capacities_are_respected()
        self._changeovers_are_respected()
        self._doses_can_be_drawn()
        patients_are_in_one_place(self.hinted, fixed_part, self._cases)
        self._present_patients_stay_ahead_of_overdue_cases()

        self._terms = [objective.CaseTerms(self.hinted, self._day, case) for case in self._cases]
        self._shift = [(terms.share, part) for terms in self._terms for part in terms.shift()]
        self._reassign = [part for terms in self._terms for part in terms.reassign()]
        self._new_gaps = [part for terms in self._terms for part in terms.new_gaps()]
        self.counts = objective.counts(self._cases)
        self.cost = objective.integer_cost(self.hinted, self._prices())

    def unpriced_movement(self) -> Amount:
        """The shifts, reassignments and gaps within visits that the objective does not price.

        They are minimised last, so that no patient is moved or kept waiting without a gain.
        """
        costs = self._day.facility.objective
        shifted = 0 if costs.shift else total(part for _, part in self._shift)
        reassigned = 0 if costs.reassign else 60 * total(self._reassign)
        return shifted + reassigned + total(self._new_gaps)

    def routes(self) -> Mapping[str, Route]:
        """The routes of all the cases, free or fixed, in the current solution."""
        routes = dict(self._fixed_part.routes)
        for case in self._cases:
            if (route := case.read_route()) is None:
                routes.pop(case.visit.id, None)
            else:
                routes[case.visit.id] = route
        return routes

    def _add_cases(self, neighbourhood: Neighbourhood) -> list[CaseVars]:
        day, routes = self._day, self._fixed_part.routes
        cases = [
            CaseVars(self.hinted, day, day.visits[name], routes.get(name), neighbourhood.reach)
            for name in neighbourhood.cases
        ]
        # Leaving a case out can help only if another is left out or has a violation.
        placeable = (case for case in cases if not case.visit.barred)
        optional = any(c.route is None or has_violation(c.visit, c.route) for c in placeable)
        overdue = not day.search_limits.yielding.isdisjoint(neighbourhood.cases)
        for case in cases:
            keeps_its_place = overdue and case.visit.presence == "here" and case.route is not None
            case.add_variables(optional and not keeps_its_place)
        return cases

    def _gather_loads(self) -> dict[str, ResourceLoad]:
        loads: dict[str, ResourceLoad] = {}

        def load_on(name: str) -> ResourceLoad:
            return loads.get(name) or loads.setdefault(name, self._fixed_load(name))

        for case in self._cases:
            for name, usage in case.usages():
                load_on(name).free.append(usage)
            for name, usage in case.open_holds():
                load_on(name).open_holds.append(usage)
        return loads

    def _fixed_load(self, resource: str) -> ResourceLoad:
        fixed, free = self._fixed_part, self._free
        return ResourceLoad(
            [], [], fixed.planned(resource, free), fixed.started_usages(resource, free)
        )

    def _cases_respect_their_own_rules(self) -> None:
        for case in self._cases:
            CaseConstraints(self.hinted, self._day, case).add_all()

    def _usages_lie_within_opening_hours(self) -> None:
        for case in self._cases:
            for requirement in case.all_requirements():
                self._overtime += lies_within_one_opening(
                    self.hinted, self._day, case.visit, requirement
                )

    def _capacities_are_respected(self) -> None:
        for name, load in self._loads.items():
            capacity_is_respected(
                self.hinted, self._day, self._day.facility.resources_by_id[name], load
            )

    def _changeovers_are_respected(self) -> None:
        for name, load in self._loads.items():
            if rule := self._day.facility.resources_by_id[name].changeover:
                ChangeoverConstraints(self.hinted, rule, load).are_respected()

    def _doses_can_be_drawn(self) -> None:
        self._doses.come_from_a_usable_batch()
        self._doses.leave_no_batch_overdrawn()

    def _present_patients_stay_ahead_of_overdue_cases(self) -> None:
        """Nobody who is here goes behind an overdue case, unless the incumbent has them so."""
        model, day = self.hinted, self._day
        if not day.search_limits.yielding:
            return
        for load in self._loads.values():
            usages = load.free + [usage.as_usage() for usage in load.planned]
            overdue = [usage for usage in usages if usage.case in day.search_limits.yielding]
            here = [usage for usage in usages if day.visits[usage.case].presence == "here"]
            for late, present in product(overdue, here):
                lead = late.span.start - present.span.start
                together = model.value(late.taken) and model.value(present.taken)
                if not together or model.value(lead) >= 0:
                    model.require(lead >= 0, late.taken, present.taken)

    def _prices(self) -> Iterator[tuple[float, Amount]]:
        facility = self._day.facility
        costs, weights = facility.objective, dict(facility.priority_weights)
        for case, terms in zip(self._cases, self._terms, strict=True):
            weight = weights[case.visit.priority]
            if costs.flow:
                yield costs.flow * weight * terms.share / 60, terms.flow()
                yield costs.flow * weight / 60, terms.missed_deadline()
            if costs.lateness:
                yield costs.lateness * weight * terms.share / 60, terms.lateness()
            if costs.long_wait:
                yield costs.long_wait * weight * case.rules.weight / 60, terms.long_wait()
            if costs.waiting:
                yield from ((costs.waiting / 60, part) for part in terms.waiting())
            if costs.risk:
                yield from ((costs.risk / 60, part) for part in terms.risk())
        if costs.idle:
            yield from ((costs.idle / 60, part) for part in self._idle())
        if costs.makespan:
            yield costs.makespan / 60, self._makespan()
        for batch, kbq in self._doses.kbq:
            yield costs.tracer * facility.tracers_by_id[batch.tracer].cost / KBQ_PER_MBQ, kbq
        yield from ((costs.overtime / 60, part) for part in self._overtime)
        yield from ((costs.shift * share / 60, part) for share, part in self._shift)
        yield from ((costs.reassign, part) for part in self._reassign)

    def _idle(self) -> Iterator[Amount]:
        for resource in self._day.facility.resources:
            load = self._loads.get(resource.id) or self._fixed_load(resource.id)
            yield idle_seconds(self.hinted, resource, load)

    def _makespan(self) -> Amount:
        fixed = max(
            [self._fixed_part.last_end(self._free), *(t.started_end() for t in self._terms)]
        )
        both = zip(self._cases, self._terms, strict=True)
        ends = ((end, case.placed) for case, terms in both for end in terms.last_ends())
        return self.hinted.at_least(ends, fixed)
