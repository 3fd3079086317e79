"""From a problem to the kernels' arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from schemas.facility import TERMS
from schemas.values import whole_seconds
from solvers.floor import calendar, facts, packing
from solvers.floor.facility_tables import ProcedureTemplate, table, tables_of
from solvers.floor.kernels import records
from solvers.floor.kernels.initialisation import initialise
from solvers.floor.kernels.records import FOREVER, MILLION, NONE, Array, ProblemData, Solution
from solvers.floor.problem import Problem, Route, Visit
from solvers.floor.speed_classes import ScannerRequirement, SpeedClasses


def copy_solution(solution: Solution) -> Solution:
    return Solution(*(copy_table(array) for array in solution))


def copy_table(array: Array) -> Array:
    # As plain bytes, since numpy copies a record array field by field.
    return array.view(np.uint8).copy().view(array.dtype)


def _expand(source: Array, firsts: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Each case's copy of its template's rows; the case of each row; each case's first row."""
    starts = np.cumsum(counts) - counts
    case = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(case)) + (firsts - starts)[case]
    as_bytes = source.view(np.uint8).reshape(len(source), source.dtype.itemsize)
    return as_bytes[rows].reshape(-1).view(source.dtype), case, starts


def _shift(rows: Array, field: str, offset: Array) -> None:
    rows[field] += np.where(rows[field] == NONE, 0, offset)


def _lists_by_requirement(visit: Visit, template: ProcedureTemplate) -> dict[int, Sequence[str]]:
    holds = (hold.any_of for hold in visit.procedure.holds)
    lists: dict[int, Sequence[str]] = dict(zip(template.hold_requirements, holds, strict=True))
    for step, (first, _) in zip(visit.procedure.steps, template.step_requirements, strict=True):
        lists |= enumerate(step.choices, first)
    return lists


class Encoding:
    """A problem as arrays. One thread at a time may use it, since kernels write to its `data`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tables = tables = tables_of(problem.facility, [v.procedure for v in problem.visits])
        self.packed = packing.pack_visits(tables, problem.visits)
        self.templates = [each.template for each in self.packed]
        self.stock = sorted(problem.stock, key=lambda batch: batch.arrives_at)
        self.batch_numbers = {batch.id: b for b, batch in enumerate(self.stock)}
        self._steps, self._requirements = self._rows_from_templates()
        self._cases = self._case_table()
        self._note_pins_and_bookings()
        self._steps["chain"] = np.cumsum(self._steps["opens_chain"]) - 1
        chains = np.zeros(np.count_nonzero(self._steps["opens_chain"]), records.CHAIN)

        self.published = self._blank_solution(len(chains))
        """The last plan, with started steps as they really ran. Other solutions begin as copies."""
        routes = [each.published for each in self.packed]
        packing.write_routes(self.published, routes, self.first_steps, self.batch_numbers)
        self._note_published()
        started_uses = self._note_started_steps()
        self.outages = outages = self._outage_table()
        self.data = self._problem_data(chains, started_uses, outages)
        initialise(self.data, self.published, started_uses, outages)
        self.published = self.published._replace(order=np.flatnonzero(chains["planned"]))
        self.speed_classes = SpeedClasses(self.data, self.published, self._scanner_requirements())

    def _scanner_requirements(self) -> list[tuple[int, int, ScannerRequirement]]:
        cases = zip(self.first_steps, self.first_requirements, self.templates, strict=True)
        return [
            (s, k, requirement)
            for s, k, template in cases
            for requirement in template.scanner_requirements
        ]

    def _rows_from_templates(self) -> tuple[Array, Array]:
        sizes = self.tables.sizes[[template.number for template in self.templates]]
        self._procedures = sizes[:, 0]
        steps, case, first_steps = _expand(self.tables.steps, sizes[:, 1], sizes[:, 2])
        requirements, requirement_case, first_requirements = _expand(
            self.tables.requirements, sizes[:, 3], sizes[:, 4]
        )
        self.first_steps: list[int] = first_steps.tolist()
        self.first_requirements: list[int] = first_requirements.tolist()
        self.requirement_cases = requirement_case
        steps["case"] = case
        for field in ("first_requirement", "first_hold", "end_requirement", "room_requirement"):
            _shift(steps, field, first_requirements[case])
        for field in ("step", "last_step"):
            _shift(requirements, field, first_steps[requirement_case])
        for visit, template, first in zip(
            self.problem.visits, self.templates, self.first_steps, strict=True
        ):
            for place in template.dosed_steps:
                dose = visit.procedure.steps[place].dose
                steps["mbq"][first + place] = dose.mbq_for(visit.weight_kg) if dose else 0
        return steps, requirements

    def _case_table(self) -> Array:
        problem, visits, labels = self.problem, self.problem.visits, self.tables.labels
        weights, yielding = dict(problem.facility.priority_weights), facts.yielding_cases(problem)
        cases = np.zeros(len(visits), records.CASE)
        cases["procedure"], cases["first_step"] = self._procedures, self.first_steps
        cases["end_step"] = cases["first_step"] + self.tables.sizes[self._procedures, 2]
        cases["key"] = [labels.get(v.id, key) for key, v in enumerate(visits, len(labels))]
        own = packing.unpacked([each.case for each in self.packed], len(packing.CASE_FIELDS))
        for field, column in zip(packing.CASE_FIELDS, own.T, strict=True):
            cases[field] = column
        cases["release"], finish_by = np.maximum(cases["release"], problem.now), cases["finish_by"]
        max_delay = whole_seconds(problem.facility.max_delay_minutes)
        cases["deadline"] = np.maximum(cases["appointment"], finish_by) + max_delay
        cases["finish_by"] = np.where(finish_by, finish_by, FOREVER)
        cases["visit_weight"] = [template.visit.weight for template in self.templates]
        cases["same_patient"] = NONE
        for places in facts.same_patient(problem):
            cases["same_patient"][places] = [*places[1:], places[0]]
        cases["weight"] = [weights[v.priority] for v in visits]
        cases["emergency"] = cases["unscheduled_penalty"] == records.UNSCHEDULED_EMERGENCY
        if yielding:
            cases["yields"] = [v.id in yielding for v in visits]
        cases["zone"] = cases["moved_zone"] = NONE
        if problem.reservations:
            groups = self._group_numbers()
            cases["group"] = [groups.get(v.procedure.group or "", NONE) for v in visits]
            cases["privileged"] = [v.privileged for v in visits]
        return cases

    def _group_numbers(self) -> dict[str, int]:
        groups = dict.fromkeys(r.group for r in self.problem.reservations)
        return {group: number for number, group in enumerate(groups)}

    def _note_pins_and_bookings(self) -> None:
        for c, visit in enumerate(self.problem.visits):
            if visit.pins:
                self._note_pins(c, visit)
            if visit.booked:
                lists = _lists_by_requirement(visit, self.templates[c])
                booked = {k: facts.booked_among(visit, names) for k, names in lists.items()}
                self._write_resources("booked", c, booked)

    def _note_pins(self, c: int, visit: Visit) -> None:
        template, first = self.templates[c], self.first_steps[c]
        self._cases["has_pins"][c] = True
        if facts.has_pinned_start(visit):
            # One chain, so that the steps before a pin can make way for it.
            self._steps["opens_chain"][first + 1 : first + template.steps] = False
            self._cases["pinned"][c] = True
        wanted: dict[int, str | None] = {}
        for step, pin in visit.pins.items():
            place = template.step_places[step]
            row, chosen = self._steps[first + place], facts.pinned_resources(visit, step)
            row["pin"] = NONE if pin.start is None else pin.start
            row["pins_resources"] = bool(pin.resources or pin.holds)
            row["pin_misfits"] = chosen is None
            if chosen is not None:
                wanted |= enumerate(chosen, template.step_requirements[place][0])
                wanted |= {template.hold_requirements[h]: name for h, name in pin.holds.items()}
        self._write_resources("pinned", c, wanted)

    def _write_resources(self, field: str, c: int, names: Mapping[int, str | None]) -> None:
        """`names` counts a case's requirements as they are before its template swaps any."""
        column = self._requirements[field][self.first_requirements[c] :]
        for k, name in names.items():
            column[k] = self.tables.resource_numbers.get(name or "", NONE)
        for one, other in self.templates[c].swaps:
            column[[one, other]] = column[[other, one]]

    def _blank_solution(self, chains: int) -> Solution:
        return Solution(
            order=np.zeros(0, np.int64),
            chains=np.zeros(chains, records.CHAIN_SOLUTION),
            steps=np.zeros(len(self._steps), records.STEP_SOLUTION),
            requirements=np.zeros(len(self._requirements), records.REQUIREMENT_SOLUTION),
        )

    def write_routes(self, solution: Solution, routes: Sequence[Route | None]) -> None:
        packed = [
            own.published
            if route is own.visit.published
            else packing.pack_route(self.tables, route, own.template)
            for route, own in zip(routes, self.packed, strict=True)
        ]
        packing.write_routes(solution, packed, self.first_steps, self.batch_numbers)

    def _note_published(self) -> None:
        steps, cases = self._steps, self._cases
        steps["published"] = starts = self.published.steps["start"]
        steps["published_batch"] = self.published.steps["batch"]
        self._requirements["published"] = self.published.requirements["resource"]
        was_placed = starts[cases["end_step"] - 1] != NONE
        cases["unscheduled_penalty"][was_placed] += records.DROPPED
        cases["unscheduled_penalty"][cases["here"]] += records.DROPPED

    def _note_started_steps(self) -> Array:
        for c, template in enumerate(self.templates):
            if (template.hold_requirements or self.tables.zone_numbers) and self.packed[c].started:
                self._note_holds_and_zone(c, self.problem.visits[c], template)
        first_steps, rows = self._cases["first_step"], [each.started for each in self.packed]
        started, starts, ends = packing.unpacked_by_step(rows, 3, first_steps).T
        self._steps["started"][started] = True
        self.published.steps["start"][started], self.published.steps["end"][started] = starts, ends
        self.published.steps["batch"][started] = NONE
        cases, under_way = self._cases, self._steps["case"][started]
        cases["under_way"][under_way], cases["deadline"][under_way] = True, FOREVER
        cases["hold_end"] = self.problem.now
        np.maximum.at(cases["hold_end"], under_way, ends)
        uses = packing.unpacked_by_step([each.uses for each in self.packed], 4, first_steps)
        return uses[np.argsort(uses[:, 3])].reshape(-1).view(records.STARTED_USE)

    def _note_holds_and_zone(self, c: int, visit: Visit, template: ProcedureTemplate) -> None:
        numbers, zones = self.tables.resource_numbers, self.tables.zone_numbers
        for h, k in enumerate(template.hold_requirements):
            if visit.procedure.holds[h].from_ in visit.started.steps:
                held = numbers.get(visit.started.holds.get(h, ""), NONE)
                self.published.requirements["resource"][self.first_requirements[c] + k] = held
        if zones and len(visit.started.steps) < template.steps:
            where, case = facts.locate_patient(self.problem, visit), self._cases[c]
            case["zone"] = zones.get(where.zone or "", NONE)
            case["moved_zone"] = zones.get(where.sent_to or "", NONE)
            case["moved_ready"], case["transfer_ready"] = where.ready_there, where.ready_elsewhere

    def _problem_data(self, chains: Array, started_uses: Array, outages: Array) -> ProblemData:
        tables, resources = self.tables, copy_table(self.tables.resources)
        windows, reservations = self._window_table(resources), self._reservation_table(resources)
        cases_of = np.bincount(self._procedures, minlength=len(tables.demand))
        # Rows for every use that could come. A cumulative resource takes two for each.
        row_counts = cases_of @ tables.demand + np.bincount(
            started_uses["resource"], minlength=len(resources)
        )
        row_counts += (
            np.bincount(outages["resource"], minlength=len(resources)) + self._holds_begun()
        )
        row_counts *= np.where(resources["capacity"] > 1, 2, 1)
        resources["first_use"] = resources["end_use"] = np.cumsum(row_counts) - row_counts
        return ProblemData(
            parameters=self._parameters(),
            resources=resources,
            pairs=tables.pairs,
            windows=windows,
            reservations=reservations,
            uses=np.empty(int(row_counts.sum()), records.USE),
            options=copy_table(tables.options),
            arcs=tables.arcs,
            batches=self._batch_table(),
            cases=self._cases,
            chains=chains,
            steps=self._steps,
            requirements=self._requirements,
        )

    def _holds_begun(self) -> Array:
        """By resource. Staff may have used one that the hold does not list."""
        is_hold = self._requirements["last_step"] != NONE
        begun = is_hold & self._steps["started"][self._requirements["step"]]
        held = self.published.requirements["resource"][begun]
        return np.bincount(held[held != NONE], minlength=len(self.tables.resources))

    def _window_table(self, resources: Array) -> Array:
        rows: list[int] = []
        ends, now = [], self.problem.now
        for resource in self.problem.facility.resources:
            for window in calendar.windows(self.problem, resource):
                if window.limit > now:
                    rows += window
            ends.append(len(rows) // 3)
        resources["first_window"], resources["end_window"] = [0, *ends[:-1]], ends
        return np.array(rows, np.int64).view(records.WINDOW)

    def _reservation_table(self, resources: Array) -> Array:
        numbers, groups = self.tables.resource_numbers, self._group_numbers()
        ordered = sorted(self.problem.reservations, key=lambda r: numbers[r.resource])
        if ordered:
            counts = np.bincount([numbers[k.resource] for k in ordered], minlength=len(resources))
            resources["end_reservation"] = np.cumsum(counts)
            resources["first_reservation"] = resources["end_reservation"] - counts
        return np.array([(k.start, k.end, groups[k.group]) for k in ordered], records.RESERVATION)

    def _outage_table(self) -> Array:
        numbers = self.tables.resource_numbers
        rows = [
            (numbers[d.resource], d.start, d.end, d.units, False) for d in self.problem.downtime
        ]
        for r, resource in enumerate(self.problem.facility.resources):
            rows += [(r, *d[1:], True) for d in calendar.off_shift(self.problem, resource)]
        return np.array([row for row in rows if row[1] < row[2]], records.OUTAGE)

    def _batch_table(self) -> Array:
        rows = []
        for batch in self.stock:
            tracer = self.problem.facility.tracers_by_id[batch.tracer]
            rows.append(
                batch._asdict()
                | {"tracer": self.tables.tracer_numbers[batch.tracer], "cost": tracer.cost}
                | {"left": round(batch.mbq * MILLION), "half_life": tracer.half_life_seconds}
            )
        return table(records.BATCH, rows)

    def _parameters(self) -> Array:
        facility, tables = self.problem.facility, self.tables
        transfer = facility.zone_transfer_minutes
        changeovers = np.concatenate([tables.resources["changeover"], tables.pairs["seconds"]])
        row: dict[str, Any] = {term: getattr(facility.objective, term) for term in TERMS}
        row["now"], row["zones"] = self.problem.now, len(tables.zone_numbers)
        row["freeze"] = whole_seconds(facility.freeze_minutes)
        row["transfer"] = NONE if transfer is None else whole_seconds(transfer)
        row["longest_changeover"] = changeovers.max()
        row["last_started_end"] = self._cases["hold_end"].max(initial=0)
        return table(records.PARAMETERS, [row])
