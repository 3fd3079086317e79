"""One window of the floor as a CP-SAT model: the checklist of its rules, and its objective."""

from collections.abc import Iterator, Mapping
from itertools import product

from solvers.floor.cpsat import goals
from solvers.floor.cpsat.background import Background
from solvers.floor.cpsat.capacity import capacity_is_kept
from solvers.floor.cpsat.case_rules import CaseRules
from solvers.floor.cpsat.cases import Case
from solvers.floor.cpsat.changeovers import Changeovers
from solvers.floor.cpsat.hinted import Amount, HintedModel, total
from solvers.floor.cpsat.hours import lies_within_one_opening
from solvers.floor.cpsat.idle import idle_seconds
from solvers.floor.cpsat.tracer import KBQ_PER_MBQ, Doses
from solvers.floor.cpsat.uses import Load
from solvers.floor.cpsat.window import Window, is_harmed
from solvers.floor.problem import Route
from solvers.stop import Stop


class FloorModel:
    """Building one raises `OutOfTime` if the stop comes first."""

    def __init__(self, background: Background, window: Window, stop: Stop) -> None:
        self.hinted = HintedModel(stop)
        self._background, self._day = background, background.day
        self._free = frozenset(window.cases)
        self._cases = self._add_cases(window)
        self._loads = self._gather_loads()
        self._overtime: list[Amount] = []
        self._doses = Doses(self.hinted, background, self._cases)

        self._cases_keep_their_own_rules()
        self._uses_lie_within_opening_hours()
        self._capacities_are_kept()
        self._changeovers_are_kept()
        self._doses_can_be_drawn()
        self._nobody_here_goes_behind_the_overdue()

        self._terms = [goals.CaseTerms(self.hinted, self._day, case) for case in self._cases]
        self._shift = [part for terms in self._terms for part in terms.shift()]
        self._reassign = [part for terms in self._terms for part in terms.reassign()]
        self.counts = goals.counts(self._cases)
        self.cost = goals.in_whole_numbers(self.hinted, self._prices())

    def free_movement(self) -> Amount:
        """Shifts and reassignments that cost nothing, which must still not be made for nothing."""
        costs = self._day.facility.objective
        shifted = 0 if costs.shift else total(self._shift)
        return shifted + (0 if costs.reassign else 60 * total(self._reassign))

    def routes(self) -> Mapping[str, Route]:
        """Of the whole floor, in the present solution."""
        routes = dict(self._background.routes)
        for case in self._cases:
            if (route := case.read_route()) is None:
                routes.pop(case.visit.id, None)
            else:
                routes[case.visit.id] = route
        return routes

    def _add_cases(self, window: Window) -> list[Case]:
        day, routes = self._day, self._background.routes
        cases = [
            Case(self.hinted, day, day.visits[name], routes.get(name), window.reach)
            for name in window.cases
        ]
        # Leaving a case out can pay only where it helps one that is in trouble.
        optional = any(c.route is None or is_harmed(c.visit, c.route) for c in cases)
        overdue = not day.restraints.yielding.isdisjoint(window.cases)
        for case in cases:
            keeps_its_place = overdue and case.visit.presence == "here" and case.route is not None
            case.add_variables(optional and not keeps_its_place)
        return cases

    def _gather_loads(self) -> dict[str, Load]:
        loads: dict[str, Load] = {}

        def load_on(name: str) -> Load:
            return loads.get(name) or loads.setdefault(name, self._fixed_load(name))

        for case in self._cases:
            for name, use in case.uses():
                load_on(name).free.append(use)
            for name, use in case.open_holds():
                load_on(name).open_holds.append(use)
        return loads

    def _fixed_load(self, resource: str) -> Load:
        fixed, free = self._background, self._free
        return Load([], [], fixed.planned(resource, free), fixed.facts(resource, free))

    def _cases_keep_their_own_rules(self) -> None:
        for case in self._cases:
            CaseRules(self.hinted, self._day, case).add_all()

    def _uses_lie_within_opening_hours(self) -> None:
        for case in self._cases:
            for slot in case.all_slots():
                self._overtime += lies_within_one_opening(self.hinted, self._day, case.visit, slot)

    def _capacities_are_kept(self) -> None:
        for name, load in self._loads.items():
            capacity_is_kept(self.hinted, self._day, self._day.facility.resources_by_id[name], load)

    def _changeovers_are_kept(self) -> None:
        for name, load in self._loads.items():
            if rule := self._day.facility.resources_by_id[name].changeover:
                Changeovers(self.hinted, rule, load).are_kept()

    def _doses_can_be_drawn(self) -> None:
        self._doses.come_from_a_usable_batch()
        self._doses.leave_no_batch_overdrawn()

    def _nobody_here_goes_behind_the_overdue(self) -> None:
        """On any resource, unless the incumbent has them so on that one."""
        model, day = self.hinted, self._day
        if not day.restraints.yielding:
            return
        for load in self._loads.values():
            uses = load.free + [use.as_use() for use in load.planned]
            overdue = [use for use in uses if use.case in day.restraints.yielding]
            here = [use for use in uses if day.visits[use.case].presence == "here"]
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
                yield costs.flow * weight / 60, terms.flow()
            if costs.lateness:
                yield costs.lateness * weight / 60, terms.lateness()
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
        yield from ((costs.shift / 60, part) for part in self._shift)
        yield from ((costs.reassign, part) for part in self._reassign)

    def _idle(self) -> Iterator[Amount]:
        for resource in self._day.facility.resources:
            load = self._loads.get(resource.id) or self._fixed_load(resource.id)
            yield idle_seconds(self.hinted, resource, load)

    def _makespan(self) -> Amount:
        fixed = max([self._background.last_end(self._free), *(t.facts_end() for t in self._terms)])
        both = zip(self._cases, self._terms, strict=True)
        ends = ((end, case.placed) for case, terms in both for end in terms.last_ends())
        return self.hinted.at_least(ends, fixed)
