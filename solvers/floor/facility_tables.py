"""The arrays that depend on the facility alone, made once for each facility."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np

from schemas.facility import Facility, Procedure, Resource, Step
from schemas.values import whole_seconds
from solvers.floor import chains
from solvers.floor.kernels import records
from solvers.floor.kernels.records import FOREVER, MILLION, NONE, Array
from solvers.floor.lengths import Length, length_of
from solvers.floor.speed_classes import ScannerRequirement, SpeedClass
from solvers.floor.visits import VisitRules, visit_rules

_CHANGEOVER_BY = {"family": records.BY_FAMILY, "case": records.BY_CASE, "room": records.BY_ROOM}
_MAX_CACHED_FACILITIES = 256
_MAX_SPARE_TEMPLATES = 500
"""Those of cases that are gone are dropped once there are this many."""


def table(dtype: np.dtype[Any], rows: list[dict[str, Any]]) -> Array:
    """Fields that a row leaves out are zero."""
    names = dtype.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], dtype)


def _appended(array: Array, rows: list[dict[str, Any]]) -> Array:
    return np.concatenate([array, table(array.dtype, rows)], dtype=array.dtype)


class ProcedureTemplate(NamedTuple):
    """A procedure's rows, which each of its cases copies. Row numbers count from its first."""

    number: int
    """Its row in `sizes` and `demand`."""
    first_step: int
    steps: int
    """How many."""
    first_requirement: int
    requirements: int
    """How many."""
    step_places: dict[str, int]
    """By step id."""
    step_requirements: tuple[tuple[int, int], ...]
    """For each step, the range of the requirements that its own resources fill."""
    hold_requirements: tuple[int, ...]
    """For each of the procedure's holds, its requirement."""
    dosed_steps: tuple[int, ...]
    resources: frozenset[str]
    """All that it may take."""
    swaps: tuple[tuple[int, int], ...]
    """Requirements that have changed places, since a step's length comes from its first."""
    scanner_requirements: tuple[ScannerRequirement, ...]
    procedure: Procedure
    """Kept alive, so that its identity stays its own."""
    lengths: Mapping[str, Length]
    """By step id."""
    visit: VisitRules


class FacilityTables:
    """A facility's resources and procedures as rows, from which each problem's arrays are made."""

    def __init__(self, facility: Facility) -> None:
        self.facility = facility
        self.resource_ids = [resource.id for resource in facility.resources]
        self.resource_numbers = {name: r for r, name in enumerate(self.resource_ids)}
        self.tracer_numbers = {tracer.id: t for t, tracer in enumerate(facility.tracers)}
        zones = dict.fromkeys(r.zone for r in facility.resources if r.zone is not None)
        self.zone_numbers = {zone: z for z, zone in enumerate(zones)}
        self.labels: dict[str, int] = defaultdict(count().__next__)
        """Numbers for the families and cases that changeovers compare."""
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        """Those that are not yet in the arrays."""
        for resource in facility.resources:
            self._add_resource(resource)
        self.resources = table(records.RESOURCE, self._rows["resources"])
        self.pairs = table(records.CHANGEOVER_PAIR, self._rows["pairs"])
        self.templates: dict[int, ProcedureTemplate] = {}
        """By the identity of a listed procedure, or of a case's own version of one."""
        self.options, self.steps = table(records.OPTION, []), table(records.STEP, [])
        self.requirements, self.arcs = table(records.REQUIREMENT, []), np.zeros(0, np.int64)
        self.sizes = np.zeros((0, 5), np.int64)
        """By template, its first five fields."""
        self.demand = np.zeros((0, len(self.resources)), np.int64)
        """By template and resource, the most uses that one case can make."""
        self.packed_visits: dict[int, Any] = {}
        """The cache of packing.py, by the visit's identity."""
        self._add_procedures(facility.procedures)

    def extended(self, procedures: Iterable[Procedure]) -> Self:
        """A copy with templates for these too, since another thread may be reading this one."""
        twin = copy(self)
        twin.templates = self.templates.copy()
        twin._add_procedures(procedures)
        return twin

    def _add_procedures(self, procedures: Iterable[Procedure]) -> None:
        self._rows, self._arcs = defaultdict(list), list[int]()
        added = []
        for procedure in procedures:
            added.append(self._add_procedure(procedure))
            self.templates[id(procedure)] = added[-1]
        self.options = _appended(self.options, self._rows["options"])
        self.steps = _appended(self.steps, self._rows["steps"])
        self.requirements = _appended(self.requirements, self._rows["requirements"])
        self.arcs = np.concatenate([self.arcs, np.array(self._arcs, np.int64)])
        self.sizes = np.concatenate([self.sizes, [template[:5] for template in added]])
        self.demand = np.concatenate([self.demand, [self._demand(template) for template in added]])

    def zone_of(self, resource: str) -> int:
        zone = self.facility.resources_by_id[resource].zone
        return NONE if zone is None else self.zone_numbers[zone]

    def _add_resource(self, resource: Resource) -> None:
        pairs, rule = self._rows["pairs"], resource.changeover
        row = {"capacity": resource.capacity, "zone": self.zone_of(resource.id)}
        row["first_pair"] = len(pairs)
        if rule is not None:
            row["changeover_by"] = _CHANGEOVER_BY[rule.by]
            row["changeover"] = whole_seconds(rule.minutes)
            for pair in rule.pairs:
                before, after = (
                    self.resource_numbers.get(name, NONE - 1)
                    if rule.by == "room"
                    else self.labels[name]
                    for name in (pair.from_, pair.to)
                )
                pairs.append(
                    {"before": before, "after": after, "seconds": whole_seconds(pair.minutes)}
                )
        self._rows["resources"].append(row | {"end_pair": len(pairs)})

    def _add_procedure(self, procedure: Procedure) -> ProcedureTemplate:
        steps: list[dict[str, Any]] = []
        requirements: list[dict[str, Any]] = []
        hold_requirements: dict[int, int] = {}
        places = {step.id: i for i, step in enumerate(procedure.steps)}
        lengths = {s.id: length_of(self.facility, procedure, s) for s in procedure.steps}
        visit = visit_rules(self.facility, procedure)
        for place, step in enumerate(procedure.steps):
            row = self._step_row(procedure, step, places, lengths[step.id])
            row |= _visit_fields(visit, step.id) | {"first_requirement": len(requirements)}
            requirements += [
                self._requirement_row(place, names)
                for names in _with_seconds(step, lengths[step.id])
            ]
            row["first_hold"] = len(requirements)
            for h, hold in enumerate(procedure.holds):
                if hold.from_ == step.id:
                    hold_requirements[h] = len(requirements)
                    requirements.append(self._requirement_row(place, dict.fromkeys(hold.any_of, 0)))
                    requirements[-1]["last_step"] = places[hold.last]
                    requirements[-1]["ends_at_start"] = bool(hold.until)
                    requirements[-1]["min_seconds"] = chains.shortest_hold(procedure, hold, lengths)
            room = chains.room_hold(procedure, step.id) if self._compares_rooms() else None
            row |= {
                "end_requirement": len(requirements),
                "room_requirement": NONE if room is None else hold_requirements[room],
            }
            steps.append(row)
        zoned = [step.id for step, row in zip(procedure.steps, steps, strict=True) if row["zoned"]]
        for row, opens in zip(
            steps, chains.chain_openers(procedure, zoned, visit.tied), strict=True
        ):
            row["opens_chain"] = opens
        template = ProcedureTemplate(
            number=len(self.templates),
            first_step=len(self.steps) + len(self._rows["steps"]),
            steps=len(steps),
            first_requirement=len(self.requirements) + len(self._rows["requirements"]),
            requirements=len(requirements),
            step_places=places,
            step_requirements=tuple((row["first_requirement"], row["first_hold"]) for row in steps),
            hold_requirements=tuple(hold_requirements[h] for h in range(len(procedure.holds))),
            dosed_steps=tuple(i for i, step in enumerate(procedure.steps) if step.dose),
            resources=frozenset(r for step in procedure.steps for r in _names(procedure, step)),
            swaps=tuple(
                (row["first_requirement"], row["first_requirement"] + lead)
                for row, length in zip(steps, lengths.values(), strict=True)
                if (lead := min(length.by_choice, default=0))
            ),
            scanner_requirements=tuple(
                self._scanner_requirements(procedure, [*lengths.values()], steps, hold_requirements)
            ),
            procedure=procedure,
            lengths=lengths,
            visit=visit,
        )
        self._rows["steps"] += steps
        self._rows["requirements"] += requirements
        return template

    def _scanner_requirements(
        self,
        procedure: Procedure,
        lengths: list[Length],
        steps: list[dict[str, Any]],
        hold_requirements: Mapping[int, int],
    ) -> Iterator[ScannerRequirement]:
        """The requirements that add to some step's length, other than that step's first."""
        adds: dict[int, dict[int, Mapping[str, int]]] = defaultdict(dict)
        for place, length in enumerate(lengths):
            for choice in sorted(length.by_choice)[1:]:
                adds[steps[place]["first_requirement"] + choice][place] = length.by_choice[choice]
            for hold, seconds in length.by_hold.items():
                adds[hold_requirements[hold]][place] = seconds

        def speed_class(k: int, scanners: list[str]) -> SpeedClass:
            options, seconds = [(k, *self._add_options(dict.fromkeys(scanners, 0)))], []
            for place, by_scanner in adds[k].items():
                length, extra = lengths[place], max(by_scanner[name] for name in scanners)
                seconds.append((place, length.shortest - min(by_scanner.values()) + extra))
                if length.by_choice:
                    lead = _with_seconds(procedure.steps[place], length, extra)[0]
                    options.append((steps[place]["first_requirement"], *self._add_options(lead)))
            numbers = tuple(self.resource_numbers[name] for name in scanners)
            return SpeedClass(numbers, tuple(options), tuple(seconds))

        for k, by_step in adds.items():
            scanners, alike = list(next(iter(by_step.values()))), defaultdict(list)
            for name in scanners:
                alike[tuple(seconds[name] for seconds in by_step.values())].append(name)
            speed_classes = tuple(speed_class(k, alike[key]) for key in sorted(alike, key=sum))
            yield ScannerRequirement(k, speed_classes, speed_class(k, scanners))

    def _compares_rooms(self) -> bool:
        return bool(np.any(self.resources["changeover_by"] == records.BY_ROOM))

    def _step_row(
        self, procedure: Procedure, step: Step, places: dict[str, int], length: Length
    ) -> dict[str, Any]:
        names, wait, first_arc = (
            _names(procedure, step),
            step.wait,
            len(self.arcs) + len(self._arcs),
        )
        self._arcs += [places[step.id] - places[before] for before in step.after]
        return {
            "first_arc": first_arc,
            "end_arc": first_arc + len(step.after),
            "length_by_resource": bool(length.by_choice),
            "seconds": length.shortest,
            "min_wait": whole_seconds(wait.min_minutes),
            "max_wait": FOREVER if wait.max_minutes is None else whole_seconds(wait.max_minutes),
            "stretch": round(wait.stretch * MILLION),
            "family": self.labels[step.family],
            "tracer": self.tracer_numbers[step.dose.tracer] if step.dose else NONE,
            "shares_options": len(set(names)) < len(names),
            "closes_hold": any(hold.last == step.id for hold in procedure.holds),
            "zoned": any(self.zone_of(name) != NONE for name in names),
            "published": NONE,
            "published_batch": NONE,
            "pin": NONE,
        }

    def _requirement_row(self, place: int, seconds_by_resource: dict[str, int]) -> dict[str, Any]:
        first, end = self._add_options(seconds_by_resource)
        row = {"step": place, "first_option": first, "end_option": end}
        return row | {"last_step": NONE, "published": NONE, "pinned": NONE, "booked": NONE}

    def _add_options(self, seconds_by_resource: dict[str, int]) -> tuple[int, int]:
        options = self._rows["options"]
        for name, seconds in seconds_by_resource.items():
            options.append({"resource": self.resource_numbers[name], "seconds": seconds})
        end = len(self.options) + len(options)
        return end - len(seconds_by_resource), end

    def _demand(self, template: ProcedureTemplate) -> Array:
        uses = np.zeros(len(self.resources), np.int64)
        first = template.first_requirement
        for row in self.requirements[first : first + template.requirements]:
            uses[self.options["resource"][row["first_option"] : row["end_option"]]] += 1
        return uses


def _visit_fields(visit: VisitRules, step: str) -> dict[str, Any]:
    return {
        "with_patient": step in visit.with_patient,
        "ends_visit": (step,) == visit.with_patient[-1:],
        "in_visit": step in visit.steps,
        "waits_held": step in visit.held_waits,
        "closes_up": step in visit.closing_up,
        "visit_wait": visit.wait_limits.get(step, FOREVER),
    }


def _with_seconds(step: Step, length: Length, extra: int = 0) -> list[dict[str, int]]:
    """The step's lists, with the one that times it swapped to the front."""
    lists = [dict.fromkeys(names, 0) for names in step.choices]
    if length.by_choice:
        lead = min(length.by_choice)
        lists[lead] = lists[0]
        lists[0] = {name: length.fixed + extra + s for name, s in length.by_choice[lead].items()}
    return lists


def _names(procedure: Procedure, step: Step) -> list[str]:
    """Every resource that the step, or a hold that begins with it, may take; once for each list."""
    holds = (hold.any_of for hold in procedure.holds if hold.from_ == step.id)
    return [name for names in (*step.choices, *holds) for name in names]


_tables_by_facility: dict[int, FacilityTables] = {}


def tables_of(facility: Facility, procedures: Sequence[Procedure]) -> FacilityTables:
    """With a template for each of these. The tables keep the facility, their key, alive."""
    needed = {id(procedure): procedure for procedure in (*facility.procedures, *procedures)}
    tables = _tables_by_facility.get(id(facility))
    if tables is None or len(tables.templates) > len(needed) + _MAX_SPARE_TEMPLATES:
        if len(_tables_by_facility) >= _MAX_CACHED_FACILITIES:
            _tables_by_facility.clear()
        tables = FacilityTables(facility)
    if missing := [each for key, each in needed.items() if key not in tables.templates]:
        tables = tables.extended(missing)
    _tables_by_facility[id(facility)] = tables
    return tables


def template_of(facility: Facility, procedure: Procedure) -> ProcedureTemplate:
    tables = _tables_by_facility.get(id(facility))
    if tables is None or id(procedure) not in tables.templates:
        tables = tables_of(facility, [procedure])
    return tables.templates[id(procedure)]
