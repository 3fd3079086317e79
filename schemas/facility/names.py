"""Every name in a facility is given once, and every name that is used exists.

These checks read the data as it was written and pass over what has the wrong shape, so that one
misspelt key does not hide the other mistakes.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from schemas.facility.tracers import HALF_LIFE_MINUTES
from schemas.mistakes import KeyPath, Mistake, nearest, shown, unknown


class _Node(NamedTuple):
    """A value of the file as it was written, and the path of keys that leads to it."""

    path: KeyPath
    value: Any

    @property
    def mapping(self) -> dict[Any, Any]:
        return self.value if isinstance(self.value, dict) else {}

    @property
    def name(self) -> str:
        return str(self.value) if type(self.value) in (str, int) else ""

    def at(self, key: str) -> "_Node":
        return _Node((*self.path, key), self.mapping.get(key))

    def entries(self) -> list["_Node"]:
        values = self.value if isinstance(self.value, list | tuple) else ()
        return [_Node((*self.path, index), value) for index, value in enumerate(values)]

    def keys(self) -> list["_Node"]:
        return [_Node((*self.path, str(key)), key) for key in self.mapping]

    def ids(self) -> list["_Node"]:
        return [entry.at("id") for entry in self.entries()]


def name_mistakes(data: Any) -> Iterator[Mistake]:
    top = _Node((), data)
    resources, tracers, procedures = map(top.at, ("resources", "tracers", "procedures"))
    yield from _time_zone(top.at("timezone"))
    yield from _repeated("resource", resources.ids())
    yield from _repeated("AE title", [each.at("ae_title") for each in resources.entries()])
    yield from _repeated("tracer", tracers.ids())
    yield from _repeated("procedure", procedures.ids())
    codes = [code for each in procedures.entries() for code in each.at("codes").entries()]
    yield from _repeated("code", codes)
    yield from _codes_that_are_ids(procedures)
    if resource_ids := _names(resources.ids()):
        yield from _unknown("resource", _resources_used(top), resource_ids)
    for tracer in tracers.entries():
        if tracer.at("half_life_minutes").value is None:
            yield from _nuclide(tracer.at("nuclide"))
    for procedure in procedures.entries():
        doses = [step.at("dose").at("tracer") for step in procedure.at("steps").entries()]
        yield from _unknown("tracer", doses, _names(tracers.ids()))
        yield from _steps(procedure)


def _names(places: Iterable[_Node]) -> dict[str, None]:
    return dict.fromkeys(place.name for place in places if place.name)


def _repeated(what: str, places: Iterable[_Node]) -> Iterator[Mistake]:
    first: dict[str, _Node] = {}
    for place in places:
        if place.name and (other := first.setdefault(place.name, place)) is not place:
            where = Mistake(other.path, "").key
            yield Mistake(place.path, f"{what} {shown(place.name)} is already given at {where}")


def _codes_that_are_ids(procedures: _Node) -> Iterator[Mistake]:
    """A booking names its procedure by either."""
    ids = _names(procedures.ids())
    for procedure in procedures.entries():
        for code in procedure.at("codes").entries():
            if code.name in ids and code.name != procedure.at("id").name:
                yield Mistake(code.path, f"code {shown(code.name)} is another procedure's id")


def _unknown(what: str, places: Iterable[_Node], known: Collection[str]) -> Iterator[Mistake]:
    for place in places:
        if place.name and place.name not in known:
            advice = "" if known else f"; list it under {what}s"
            yield Mistake(place.path, unknown(what, place.name, known) + advice)


def _time_zone(zone: _Node) -> Iterator[Mistake]:
    if not isinstance(zone.value, str):
        return
    try:
        ZoneInfo(zone.value)
    except (KeyError, ValueError, OSError):
        # Only places are suggested: the name nearest to CEST is EST, six hours away.
        places = sorted(name for name in available_timezones() if "/" in name)
        spellings = {each: name for name in places for each in (name.rpartition("/")[2], name)}
        meant = spellings.get(nearest(zone.name, spellings, 0.85) or "")
        advice = f"did you mean {meant!r}?" if meant else "give a name such as 'Europe/Brussels'"
        yield Mistake(zone.path, f"unknown time zone {shown(zone.value)}; {advice}")


def _nuclide(nuclide: _Node) -> Iterator[Mistake]:
    for path, cause in _unknown("nuclide", [nuclide], HALF_LIFE_MINUTES):
        yield Mistake(path, f"{cause} (for any other, give half_life_minutes)")


def _resources_used(top: _Node) -> Iterator[_Node]:
    for resource in top.at("resources").entries():
        changeover = resource.at("changeover")
        if changeover.at("by").value == "room":
            for pair in changeover.at("pairs").entries():
                yield from (pair.at("from"), pair.at("to"))
    for procedure in top.at("procedures").entries():
        for step in procedure.at("steps").entries():
            yield from step.at("minutes").keys()
            for alternatives in step.at("needs").entries():
                yield from alternatives.entries()
        for hold in procedure.at("holds").entries():
            yield from hold.at("any_of").entries()
    for block in top.at("block_plan").at("blocks").entries():
        yield block.at("lab")


def _steps(procedure: _Node) -> Iterator[Mistake]:
    steps = procedure.at("steps")
    known = _names(steps.ids())
    yield from _repeated("step", steps.ids())
    listed: set[str] = set()
    for step in steps.entries():
        yield from _unknown("step", step.at("after").entries(), known)
        for before in step.at("after").entries():
            if before.name in known and before.name not in listed:
                yield Mistake(before.path, f"step {before.name!r} must be listed before this one")
        listed.add(step.at("id").name)
    for hold in procedure.at("holds").entries() if known else ():
        yield from _unknown("step", map(hold.at, ("from", "through", "until")), known)
