"""Who gains what by a move that nothing forced, measured between the two plans."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from agent.core.explain.closures import Closures
from agent.core.explain.comparison import Comparison, PlanRow
from agent.core.explain.wording import span_text, who
from agent.core.state.model import FloorState

_OTHER_TERMS = {
    "risk": "to leave more room within the wait windows",
    "waiting": "to shorten the waits between steps",
    "tracer": "to use less tracer",
    "idle": "to leave shorter gaps between cases",
    "makespan": "to end the day sooner",
}


class Gains:
    """Each answer can follow a cause: `so that B starts 12 minutes sooner`."""

    def __init__(
        self,
        state: FloorState,
        comparison: Comparison,
        closures: Closures,
        kpis: Mapping[str, float],
    ) -> None:
        self._state, self._comparison = state, comparison
        self._closures, self._kpis = closures, kpis

    def of_case(self, name: str, loss: float = 0) -> str | None:
        """A gain of under half of another's `loss`, in seconds, is not what that loss is for."""
        gain = self._by_case.get(name)
        return f"so that {gain[1]}" if gain and 2 * gain[0] >= loss else None

    def of_move(self, old: PlanRow, new: PlanRow) -> str | None:
        """What this move gains by itself, or else the most that the plan gains."""
        if own := self.of_case(new.case):
            return own
        saved = min(self._overtime([old]) - self._overtime([new]), self._overtime_saved)
        return _less_overtime(saved) or self._greatest

    @cached_property
    def _greatest(self) -> str | None:
        if self._by_case:
            return f"so that {max(self._by_case.values())[1]}"
        if saved := _less_overtime(self._overtime_saved):
            return saved
        before = self._state.plan.kpis if self._state.plan else {}
        for term, words in _OTHER_TERMS.items():
            counts = getattr(self._state.facility.objective, term) > 0
            if counts and term in self._kpis and self._kpis[term] < before.get(term, 0):
                return words
        return None

    @cached_property
    def _by_case(self) -> dict[str, tuple[float, str]]:
        """With its size, weighted by priority. A gain is measured at the scan, if that gains."""
        state, found = self._state, dict[str, tuple[float, str]]()
        was_out = {row.case for row in state.plan.unscheduled} if state.plan else set()
        for (name, step), new in sorted(self._comparison.new.items(), key=self._scan_first):
            old, case = self._comparison.old.get((name, step)), state.cases[name]
            if name in found or new.status != "planned":
                continue
            weight = getattr(state.facility.priority_weights, case.priority)
            first = state.facility.procedures_by_id[case.procedure].steps[0].id
            subject = who(case) if step == first else f"{step} of {who(case)}"
            if name in was_out:
                found[name] = float("inf"), f"{who(case)} has a place"
            elif old and (seconds := old.start - new.start) > 0:
                found[name] = weight * seconds, f"{subject} starts {span_text(seconds)} sooner"
            elif old and (seconds := old.end - new.end) > 0:
                found[name] = (
                    weight * seconds,
                    f"{step} of {who(case)} ends {span_text(seconds)} sooner",
                )
        return found

    def _scan_first(self, item: tuple[tuple[str, str], PlanRow]) -> tuple[bool, int]:
        (name, step), row = item
        with_patient = self._state.facility.patient_steps[self._state.cases[name].procedure]
        return step not in with_patient, -row.start

    @cached_property
    def _overtime_saved(self) -> int:
        old, new = self._comparison.old, self._comparison.new
        moved = [key for key, row in new.items() if row.status == "planned" and key in old]
        saved = self._overtime(old[key] for key in moved) - self._overtime(
            new[key] for key in moved
        )
        for case in {case for case, _ in moved}:
            saved += self._overtime(self._comparison.old_holds.get(case, ()))
            saved -= self._overtime(self._comparison.new_holds.get(case, ()))
        return saved

    def _overtime(self, uses: Iterable[PlanRow]) -> int:
        past_closing = self._closures.overtime
        return sum(past_closing(name, use.start, use.end) for use in uses for name in use.resources)


def _less_overtime(seconds: int) -> str | None:
    return f"to save {span_text(seconds)} of overtime" if seconds > 0 else None
