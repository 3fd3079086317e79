"""The idle time that a resource of capacity 1 needs between consecutive uses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise, permutations, product

from schemas.facility import Changeover
from schemas.values import whole_seconds
from solvers.floor.cpsat.hinted import Flag, HintedModel, negated
from solvers.floor.cpsat.uses import Label, Load, Span, Use, within


class Changeovers:
    def __init__(self, model: HintedModel, rule: Changeover, load: Load) -> None:
        self._model, self._load = model, load
        self._seconds = whole_seconds(rule.minutes)
        self._pairs: dict[tuple[Label, Label], int] = {
            (pair.from_, pair.to): whole_seconds(pair.minutes) for pair in rule.pairs
        }
        self._longest = max([self._seconds, *self._pairs.values()])
        self._needs: dict[tuple[int, int], Mapping[int, Flag]] = {}
        self._extent = load.extent()
        beyond = [use for use in load.planned if use.start >= self._extent[1]][:1]
        self._fixed = [use.as_use() for use in within(load.planned, self._extent) + beyond]
        self._uses = load.free + self._fixed
        self._head = self._use_before()

    def are_kept(self) -> None:
        if not self._uses:
            return
        if self._has_shortcuts():
            self._keep_between_neighbours()
        else:
            self._keep_between_all()

    def _gap(self, before: Label, after: Label) -> int:
        return self._pairs.get((before, after), 0 if before == after else self._seconds)

    def _gaps(self, before: Use, after: Use) -> list[int]:
        return [self._gap(*labels) for labels in product(before.labels, after.labels)]

    def _in_hinted_order(self) -> list[int]:
        value, uses = self._model.value, self._uses
        taken = (u for u, use in enumerate(uses) if value(use.taken))
        return sorted(taken, key=lambda u: value(uses[u].span.start))

    def _use_before(self) -> Use | None:
        """The one that ends last before all the uses in the model."""
        load = self._load
        if earlier := [use for use in load.planned if use.end <= self._extent[0]]:
            return earlier[-1].as_use()
        latest = max((use.end for use in load.facts), default=0)
        facts = [use.as_use() for use in load.facts if use.end == latest] + load.open_holds
        return self._last_of(facts) if len(facts) > 1 else next(iter(facts), None)

    def _last_of(self, facts: Sequence[Use]) -> Use:
        """Facts can overlap. Of those that tie for the last end, any may count as the last."""
        model = self._model
        end = model.maximum([fact.span.end for fact in facts])
        first = [self._uses[u] for u in self._in_hinted_order()[:1]]
        following = [name for use in first for name, on in use.labels.items() if model.value(on)]
        labels = [next(iter(fact.labels)) for fact in facts]
        hint = min(
            (f for f, fact in enumerate(facts) if model.value(fact.span.end) == model.value(end)),
            key=lambda f: [self._gap(labels[f], after) for after in following],
        )
        by_label: dict[Label, list[Flag]] = {}
        for f, is_last in model.one_of(range(len(facts)), hint, 1).items():
            model.require(facts[f].span.end == end, is_last)
            by_label.setdefault(labels[f], []).append(is_last)
        flags = {label: model.any_of(among) for label, among in by_label.items()}
        return Use("", Span.of(model, end, 0, end), 1, flags)

    def _has_shortcuts(self) -> bool:
        """Whether a use between two others can take less time than the changeover that it saves."""
        named = {label for pair in self._pairs for label in pair}
        present = {label for use in (*self._uses, self._head) if use for label in use.labels}
        # Labels that no pair names all behave alike.
        labels = [*(present & named), *list(present - named)[:3]]
        shortest = min(self._model.range(use.span.size)[0] for use in self._uses)
        return any(
            self._gap(a, b) + shortest + self._gap(b, c) < self._gap(a, c)
            for a, b, c in product(labels, repeat=3)
        )

    def _needed(self, before: Use, after: Use) -> Mapping[int, Flag]:
        """Each gap that may lie between the two, and a flag that is set if it must."""
        # The steps of a case in one room share their labels, and so these flags too.
        key = id(before.labels), id(after.labels)
        if key not in self._needs:
            model, least = self._model, min(self._gaps(before, after))
            causes = defaultdict(list)
            for (a, is_a), (b, is_b) in product(before.labels.items(), after.labels.items()):
                if (gap := self._gap(a, b)) > least:
                    causes[gap].append((is_a, is_b))
            self._needs[key] = {least: 1} | {g: model.implied_by(c) for g, c in causes.items()}
        return self._needs[key]

    def _follows(self, before: Use, after: Use, *when: Flag) -> None:
        certain = after.span.first_start - before.span.last_end
        if certain < self._longest:
            for gap, needed in self._needed(before, after).items():
                if gap > certain:
                    self._model.require(after.span.start >= before.span.end + gap, needed, *when)

    def _keep_between_all(self) -> None:
        """The gap that every pair needs lengthens each use. Only the other pairs need an order."""
        model, free = self._model, self._load.free
        pairs = [*combinations(free, 2), *product(free, self._fixed)]
        gaps = [self._gaps(a, b) + self._gaps(b, a) for a, b in pairs]
        among_fixed = (self._gaps(a, b) for a, b in pairwise(self._fixed))
        common = min(map(min, [*gaps, *among_fixed]), default=0)
        if common:
            spans = ((*use.span[:3], use.taken) for use in self._uses)
            model.cp.add_no_overlap(
                model.interval(start, size + common, end + common, taken)
                for start, size, end, taken in spans
            )
        for (a, b), needed in zip(pairs, gaps, strict=True):
            if max(needed) > common:
                self._keep_apart(a, b)
        if self._head is not None:
            for use in free + self._fixed[:1]:
                self._follows(self._head, use, use.taken)

    def _keep_apart(self, a: Use, b: Use) -> None:
        a_first: Flag
        if b.span.first_end > a.span.last_start:
            a_first = 1
        elif a.span.first_end > b.span.last_start:
            a_first = 0
        else:
            a_first = self._model.order(a.span.start, b.span.start)
        self._follows(a, b, a_first, a.taken, b.taken)
        self._follows(b, a, negated(a_first), a.taken, b.taken)

    def _keep_between_neighbours(self) -> None:
        """A tour of the uses that are taken, from the one before them all and back."""
        model, uses, home = self._model, self._uses, len(self._uses)
        hinted = set(pairwise([home, *self._in_hinted_order(), home]))
        arcs = [(u, u, negated(use.taken)) for u, use in enumerate(uses)]
        for a, b in self._possible_neighbours():
            arc = model.flag((a, b) in hinted)
            arcs.append((a, b, arc))
            before = self._head if a == home else uses[a]
            if before is not None and b != home:
                self._follows(before, uses[b], arc)
        unused = model.flag((home, home) in hinted)
        for use in uses:
            model.require(use.taken == 0, unused)
        model.cp.add_circuit([*arcs, (home, home, unused)])

    def _possible_neighbours(self) -> Iterator[tuple[int, int]]:
        uses, free = self._uses, len(self._load.free)
        for u in range(len(uses)):
            yield from ((len(uses), u), (u, len(uses)))
        for a, b in permutations(range(len(uses)), 2):
            in_order = min(a, b) < free or b == a + 1
            if in_order and uses[a].span.first_end <= uses[b].span.last_start:
                yield a, b
