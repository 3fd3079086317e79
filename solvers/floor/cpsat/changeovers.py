"""Changeovers (sequence-dependent setup times) between consecutive usages of a unary resource."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise, permutations, product

from schemas.facility import Changeover
from schemas.values import whole_seconds
from solvers.floor.cpsat.hinted_model import Flag, HintedModel, negated
from solvers.floor.cpsat.usages import (
    ChangeoverLabel,
    IntervalVars,
    OptionalUsage,
    ResourceLoad,
    within,
)


class ChangeoverConstraints:
    """Adds the changeover constraints of one unary resource.

    If the changeover times obey the triangle inequality, it is enough to keep every pair of usages
    apart. Otherwise only direct neighbours may be constrained, which takes a circuit.
    """

    def __init__(self, model: HintedModel, rule: Changeover, load: ResourceLoad) -> None:
        self._model, self._load = model, load
        self._seconds = whole_seconds(rule.minutes)
        self._pairs: dict[tuple[ChangeoverLabel, ChangeoverLabel], int] = {
            (pair.from_, pair.to): whole_seconds(pair.minutes) for pair in rule.pairs
        }
        self._longest = max([self._seconds, *self._pairs.values()])
        self._gap_flags: dict[tuple[int, int], Mapping[int, Flag]] = {}
        self._extent = load.extent()
        beyond = [usage for usage in load.planned if usage.start >= self._extent[1]][:1]
        self._fixed = [usage.as_usage() for usage in within(load.planned, self._extent) + beyond]
        self._uses = load.free + self._fixed
        self._predecessor = self._usage_before()

    def are_respected(self) -> None:
        if not self._uses:
            return
        if self._breaks_triangle_inequality():
            self._separate_neighbours()
        else:
            self._separate_all_pairs()

    def _gap(self, before: ChangeoverLabel, after: ChangeoverLabel) -> int:
        return self._pairs.get((before, after), 0 if before == after else self._seconds)

    def _gaps(self, before: OptionalUsage, after: OptionalUsage) -> list[int]:
        return [self._gap(*labels) for labels in product(before.labels, after.labels)]

    def _in_hinted_order(self) -> list[int]:
        value, usages = self._model.value, self._uses
        taken = (u for u, usage in enumerate(usages) if value(usage.taken))
        return sorted(taken, key=lambda u: value(usages[u].span.start))

    def _usage_before(self) -> OptionalUsage | None:
        """The fixed usage that ends last before any usage in the model can start."""
        load = self._load
        if earlier := [usage for usage in load.planned if usage.end <= self._extent[0]]:
            return earlier[-1].as_usage()
        latest = max((usage.end for usage in load.started), default=0)
        started = [
            usage.as_usage() for usage in load.started if usage.end == latest
        ] + load.open_holds
        return self._last_of(started) if len(started) > 1 else next(iter(started), None)

    def _last_of(self, started: Sequence[OptionalUsage]) -> OptionalUsage:
        """The started usage that ends last. Of several that tie, any may count as the last."""
        model = self._model
        end = model.maximum([usage.span.end for usage in started])
        first = [self._uses[u] for u in self._in_hinted_order()[:1]]
        following = [
            name for usage in first for name, on in usage.labels.items() if model.value(on)
        ]
        labels = [next(iter(usage.labels)) for usage in started]
        hint = min(
            (
                f
                for f, usage in enumerate(started)
                if model.value(usage.span.end) == model.value(end)
            ),
            key=lambda f: [self._gap(labels[f], after) for after in following],
        )
        by_label: dict[ChangeoverLabel, list[Flag]] = {}
        for f, is_last in model.one_of(range(len(started)), hint, 1).items():
            model.require(started[f].span.end == end, is_last)
            by_label.setdefault(labels[f], []).append(is_last)
        flags = {label: model.any_of(among) for label, among in by_label.items()}
        return OptionalUsage("", IntervalVars.of(model, end, 0, end), 1, flags)

    def _breaks_triangle_inequality(self) -> bool:
        """Whether a usage between two others can take less time than the changeover it saves."""
        named = {label for pair in self._pairs for label in pair}
        present = {
            label for usage in (*self._uses, self._predecessor) if usage for label in usage.labels
        }
        # Labels that no pair names all behave alike.
        labels = [*(present & named), *list(present - named)[:3]]
        shortest = min(self._model.range(usage.span.size)[0] for usage in self._uses)
        return any(
            self._gap(a, b) + shortest + self._gap(b, c) < self._gap(a, c)
            for a, b, c in product(labels, repeat=3)
        )

    def _required_gaps(self, before: OptionalUsage, after: OptionalUsage) -> Mapping[int, Flag]:
        """Each changeover time that the pair may need, with a flag that is set if it does."""
        # The steps of a case in one room share their labels, and so these flags too.
        key = id(before.labels), id(after.labels)
        if key not in self._gap_flags:
            model, least = self._model, min(self._gaps(before, after))
            causes = defaultdict(list)
            for (a, is_a), (b, is_b) in product(before.labels.items(), after.labels.items()):
                if (gap := self._gap(a, b)) > least:
                    causes[gap].append((is_a, is_b))
            self._gap_flags[key] = {least: 1} | {g: model.implied_by(c) for g, c in causes.items()}
        return self._gap_flags[key]

    def _follows(self, before: OptionalUsage, after: OptionalUsage, *when: Flag) -> None:
        guaranteed_gap = after.span.first_start - before.span.last_end
        if guaranteed_gap < self._longest:
            for gap, needed in self._required_gaps(before, after).items():
                if gap > guaranteed_gap:
                    self._model.require(after.span.start >= before.span.end + gap, needed, *when)

    def _separate_all_pairs(self) -> None:
        """Keeps every pair apart.

        The changeover time common to all pairs is added to each interval's length, so only the
        pairs that need more get a precedence variable.
        """
        model, free = self._model, self._load.free
        pairs = [*combinations(free, 2), *product(free, self._fixed)]
        gaps = [self._gaps(a, b) + self._gaps(b, a) for a, b in pairs]
        among_fixed = (self._gaps(a, b) for a, b in pairwise(self._fixed))
        common = min(map(min, [*gaps, *among_fixed]), default=0)
        if common:
            spans = ((*usage.span[:3], usage.taken) for usage in self._uses)
            model.cp.add_no_overlap(
                model.interval(start, size + common, end + common, taken)
                for start, size, end, taken in spans
            )
        for (a, b), needed in zip(pairs, gaps, strict=True):
            if max(needed) > common:
                self._separate(a, b)
        if self._predecessor is not None:
            for usage in free + self._fixed[:1]:
                self._follows(self._predecessor, usage, usage.taken)

    def _separate(self, a: OptionalUsage, b: OptionalUsage) -> None:
        a_first: Flag
        if b.span.first_end > a.span.last_start:
            a_first = 1
        elif a.span.first_end > b.span.last_start:
            a_first = 0
        else:
            a_first = self._model.precedes(a.span.start, b.span.start)
        self._follows(a, b, a_first, a.taken, b.taken)
        self._follows(b, a, negated(a_first), a.taken, b.taken)

    def _separate_neighbours(self) -> None:
        """Orders the usages in a circuit, whose depot stands for the usage before them all."""
        model, usages, depot = self._model, self._uses, len(self._uses)
        hinted = set(pairwise([depot, *self._in_hinted_order(), depot]))
        arcs = [(u, u, negated(usage.taken)) for u, usage in enumerate(usages)]
        for a, b in self._possible_neighbours():
            arc = model.flag((a, b) in hinted)
            arcs.append((a, b, arc))
            before = self._predecessor if a == depot else usages[a]
            if before is not None and b != depot:
                self._follows(before, usages[b], arc)
        unused = model.flag((depot, depot) in hinted)
        for usage in usages:
            model.require(usage.taken == 0, unused)
        model.cp.add_circuit([*arcs, (depot, depot, unused)])

    def _possible_neighbours(self) -> Iterator[tuple[int, int]]:
        usages, free = self._uses, len(self._load.free)
        for u in range(len(usages)):
            yield from ((len(usages), u), (u, len(usages)))
        for a, b in permutations(range(len(usages)), 2):
            in_order = min(a, b) < free or b == a + 1
            if in_order and usages[a].span.first_end <= usages[b].span.last_start:
                yield a, b
