"""What a started step took: as reported, else as stored, else as planned, else a likely choice."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from agent.core.state.cases.attempts import Attempt
from agent.core.state.cases.matching import Requirements, match, match_as_reported
from agent.core.state.cases.workflow import allowed, requirements_of
from agent.core.state.model import Case, Draw, FloorState
from agent.core.state.outages import in_force
from agent.core.state.records import CaseFacts
from schemas.facility import Hold, Procedure, Step


class ResourceChooser:
    """Settles the resources, holds and batch of each started step of one case."""

    def __init__(
        self,
        state: FloorState,
        stored: Case,
        procedure: Procedure,
        attempts: defaultdict[str, Attempt],
        facts: CaseFacts,
    ) -> None:
        self.state, self.stored, self.procedure, self.attempts = state, stored, procedure, attempts
        lists = requirements_of(procedure) if facts.only_resources or facts.never_resources else ()
        self._forbidden = {
            name for names in lists for name in set(names) - set(allowed(names, facts))
        }
        """Never guessed at, though staff may report one."""
        self.resources: dict[str, tuple[str, ...]] = {}
        self.held: dict[int, str] = {}
        same = procedure.id == stored.procedure
        self._stored_runs = stored.runs if same else {}
        self._stored_held = stored.held if same else {}

    def choose(self, steps: Sequence[Step], choose_again: Collection[str]) -> None:
        # Reported steps go first: they show which zone the patient is in.
        for step in sorted(steps, key=lambda step: not self.attempts[step.id].starts):
            if step.id in self._stored_runs and step.id not in choose_again:
                self.resources[step.id] = self._stored_runs[step.id].resources
            else:
                self.resources[step.id] = self._choose_resources(step)
        for index, hold in enumerate(self.procedure.holds):
            if hold.from_ in self.resources:
                self.held[index] = self._choose_hold(index, hold, steps)

    def draw(self, step: str, at: int, weight_kg: float | None) -> Draw | None:
        starts, dose = self.attempts[step].starts, self.procedure.steps_by_id[step].dose
        batch = next((start.batch for start in starts if start.batch), None)
        mbq = next((start.mbq for start in starts if start.mbq), None)
        if dose:
            batch = batch or self._choose_batch(step, dose.tracer, at)
            mbq = mbq or dose.mbq_for(weight_kg or self.state.facility.default_weight_kg)
        if batch and mbq:
            return Draw(batch, at, mbq)
        stored = self._stored_runs.get(step)
        return stored.draw if stored and stored.draw and stored.draw.at == at else None

    def _choose_resources(self, step: Step) -> tuple[str, ...]:
        requirements = step.choices
        reported = [
            match_as_reported(self.state.facility, self._own(step, start.resources), requirements)
            for start in self.attempts[step.id].starts
            if start.resources
        ]
        layers = [placed for placed, _ in reported]
        if run := self._stored_runs.get(step.id):
            layers.append(match(run.resources, requirements)[0])
        if row := self.state.published.step(self.stored.id, step.id):
            planned = [name for name in row.resources if name not in self._forbidden]
            layers.append(match(planned, requirements)[0])
        chosen: dict[int, str] = {}
        for layer in layers:
            for requirement, name in layer.items():
                if requirement not in chosen and name not in chosen.values():
                    chosen[requirement] = name
        if len(chosen) < len(requirements):
            chosen = self._complete(chosen, requirements)
        extra = reported[0][1] if reported else []
        return tuple(dict.fromkeys([chosen[requirement] for requirement in sorted(chosen)] + extra))

    def _own(self, step: Step, names: Sequence[str]) -> list[str]:
        """A scanner reports itself as a resource even where the procedure has it as a hold."""
        held = {name for h in self.procedure.holds if self._spans(h, step) for name in h.any_of}
        return [name for name in names if name not in held.difference(*step.choices)]

    def _spans(self, hold: Hold, step: Step) -> bool:
        earlier = self.procedure.earlier
        inside = hold.from_ in earlier[step.id] and step.id in earlier[hold.last]
        return inside or step.id in (hold.from_, hold.through)

    def _complete(self, chosen: dict[int, str], requirements: Requirements) -> dict[int, str]:
        """Meet the open requirements, moving a chosen resource to another one if that helps."""
        taken = list(chosen.values())
        options = [
            (*requirement, chosen[index]) if index in chosen else requirement
            for index, requirement in enumerate(requirements)
        ]
        spare = dict.fromkeys(
            name for requirement in requirements for name in requirement if name not in taken
        )
        return match(taken + self._likeliest_first(spare, taken), options)[0]

    def _choose_hold(self, index: int, hold: Hold, steps: Sequence[Step]) -> str:
        if name := self._reported_hold(index, hold, steps) or self._stored_held.get(index):
            return name
        planned = self.state.published.held(self.stored.id)
        if (
            len(planned) == len(self.procedure.holds)
            and planned[index] in set(hold.any_of) - self._forbidden
        ):
            return planned[index]
        others = [name for name in hold.any_of if name not in self.held.values()]
        return self._likeliest_first(others or hold.any_of, ())[0]

    def _reported_hold(self, index: int, hold: Hold, steps: Sequence[Step]) -> str | None:
        holds = {i: h.any_of for i, h in enumerate(self.procedure.holds) if h.from_ == hold.from_}
        for start in self.attempts[hold.from_].starts:
            if start.held:
                placed, _ = match_as_reported(self.state.facility, start.held, [*holds.values()])
                if name := placed.get(list(holds).index(index)):
                    return name
        for step in steps:
            for start in self.attempts[step.id].starts if self._spans(hold, step) else ():
                for name in start.resources:
                    if name in hold.any_of and name not in self.resources[step.id]:
                        return name
        return None

    def _likeliest_first(self, names: Iterable[str], beside: Sequence[str]) -> list[str]:
        """Allowed, then in the patient's zone, then working, then free."""
        state, by_id = self.state, self.state.facility.resources_by_id
        used = [name for names in reversed(self.resources.values()) for name in names]
        reported = [name for a in self.attempts.values() for s in a.starts for name in s.held]
        places = (*beside, *used, *self.held.values(), *reported, *self._stored_held.values())
        zone = next((by_id[name].zone for name in places if by_id[name].zone), None)
        down = {outage.resource for outage in in_force(state, state.now) if not outage.units}

        def unlikeliness(name: str) -> tuple[bool, ...]:
            elsewhere = zone is not None and by_id[name].zone not in (None, zone)
            others = [case for case in state.users.get(name, ()) if case != self.stored.id]
            is_full = len(others) >= by_id[name].capacity
            return name in self._forbidden, elsewhere, name in down, is_full

        return sorted(names, key=unlikeliness)

    def _choose_batch(self, step: str, tracer: str, at: int) -> str | None:
        stored = self._stored_runs.get(step)
        draws = [draw for draw in self.stored.wasted if draw.at == at]
        if stored and stored.draw:
            draws.insert(0 if stored.draw.at == at else len(draws), stored.draw)
        if draws:
            return draws[0].batch
        if (row := self.state.published.step(self.stored.id, step)) and row.batch:
            return row.batch
        usable = [
            batch
            for batch in self.state.batches.values()
            if batch.tracer == tracer
            and batch.arrives_at <= at <= (batch.expires_at or at)
            and self.state.recalls.get(batch.id, at + 1) > at
        ]
        return max(usable, key=lambda b: (b.delivered, b.arrives_at)).id if usable else None
