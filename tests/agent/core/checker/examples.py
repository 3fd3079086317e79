"""For each rule, a legal plan and one that differs from it just enough to break that rule."""

from dataclasses import replace
from typing import NamedTuple

from agent.core.state.learning.learned import Learned
from agent.core.state.model import Batch, Draw, FloorState, Outage, Pin
from agent.core.state.records import CaseFacts
from schemas.plan import Plan
from tests.agent.core.checker.days import SECOND as S
from tests.agent.core.checker.days import (
    alert,
    at,
    case,
    done,
    facility,
    hold,
    out,
    plan,
    ran,
    state,
    step,
)


class Example(NamedTuple):
    rule: str
    name: str
    state: FloorState
    legal: Plan
    broken: Plan
    standing: Plan | None = None


def procedure(*steps, name="p", holds=()):
    return {"id": name, "steps": steps, "holds": holds}


SCAN = {"id": "scan", "minutes": {"ct1": 10, "ct2": 10}}


def ct(ct1=None, **settings):
    procedures = [procedure(SCAN, name=name) for name in "pqr"]
    return facility([{"id": "ct1", **(ct1 or {})}, "ct2"], *procedures, **settings)


def scan(name="A", start=0, on="ct1"):
    return step(f"{name}/scan", start, start + 10, on)


def moved(rule, name, floor, legal, broken, *rest, case="A"):
    """The same plan, with one scan at a legal and at an illegal start."""
    now = (floor.now - at(0)) / 60
    plans = (plan(*rest, scan(case, start), now=now) for start in (legal, broken))
    return Example(rule, name, floor, *plans)


def header():
    floor, legal = state(ct(), plan=plan(version=1)), plan()
    yield Example("facility", "another facility", floor, legal, plan(facility="south"))
    yield Example("plan_time", "not now", floor, legal, plan(now=S))
    yield Example("version", "goes back", floor, legal, plan(version=0))
    floor = state(ct(), case(), plan=plan(scan()))
    yield Example("version", "two contents", floor, plan(scan()), plan(scan(on="ct2")))


def completeness():
    one, legal = state(ct(), case()), plan(scan())
    for name, broken in {
        "case lost": plan(),
        "step doubled": plan(scan(), scan(start=20)),
        "unknown case": plan(scan(), scan("B", 20)),
        "unknown step": plan(step("A/report", 0, 10, "ct1")),
        "planned and unscheduled": plan(scan(), out()),
        "unscheduled twice": plan(out(), out()),
        "extra hold": plan(scan(), hold("A", 0, 10, "ct2")),
    }.items():
        yield Example("completeness", name, one, legal, broken)
    for status in ("cancelled", "no_show"):
        yield Example("completeness", status, state(ct(), case(status=status)), plan(), legal)
    edge, past = (state(ct(horizon_hours=1), case(appointment=m)) for m in (60, 60 + S))
    yield Example("completeness", "on the horizon", edge, plan(scan(start=60)), plan())
    yield Example("completeness", "past the horizon", past, plan(), plan(scan(start=61)))
    early = case(appointment=600, runs={"scan": ran(-10, 0, "ct1")})
    floor, fact = state(ct(horizon_hours=1), early), done("A/scan", -10, 0, "ct1")
    yield Example("completeness", "started past the horizon", floor, plan(fact), plan())
    yield Example("completeness", "finished yet out", floor, plan(fact), plan(fact, out()))


def absence():
    gone, kept, strict = plan(out(reason="not_arrived")), plan(scan()), ct(no_show_after_minutes=30)
    yield Example("not_arrived", "kept in", state(strict, case(appointment=-30)), gone, kept)
    for name, patient in {
        "not late enough": case(appointment=-30 + S),
        "here": case(appointment=-60, arrived_at=at(-1)),
        "heard from": case(appointment=-60, expected_at=at(-5)),
    }.items():
        yield Example("not_arrived", name, state(strict, patient), kept, gone)
    edge, past = (state(ct(), case(appointment=m)) for m in (-720, -720 - S))
    yield Example("not_arrived", "at the maximum delay", edge, kept, gone)
    yield Example("not_arrived", "past the maximum delay", past, gone, plan(out()))


def running_ends():
    def ending(end, *rest):
        return plan(step("A/scan", -20, end, "ct1", status="running"), *rest)

    def due(end, *others, **ct1):
        return state(ct(ct1), case(runs={"scan": ran(-20, end, "ct1", done=False)}), *others)

    yield Example("fact", "ends a second ago", due(-10), ending(0), ending(-S))
    yield Example("fact", "ends far ahead", due(-10), ending(20), ending(20 + S))
    yield Example("fact", "extended before its end", due(5), ending(5), ending(5 + S))
    yield Example("fact", "shortened before its end", due(5), ending(5), ending(5 - S))
    yield Example("fact", "extended at its very end", due(0), ending(0), ending(1))
    b, shown = case("B", runs={"scan": ran(-8, -1, "ct1")}), done("B/scan", -8, -1, "ct1")
    taken_over, goes_on = ending(-8, shown), ending(0, shown)
    yield Example("fact", "superseded", due(-10, b), taken_over, goes_on)
    yield Example("fact", "not superseded in a pool", due(-10, b, capacity=2), goes_on, taken_over)
    yield Example("fact", "superseded before its end", due(5, b), ending(5, shown), taken_over)


def facts():
    floor = state(ct(), case(runs={"scan": ran(-20, -10, "ct1", done=False)}))
    legal = plan(step("A/scan", -20, 0, "ct1", status="running"))
    for name, shown in {
        "running ends before now": step("A/scan", -20, -10, "ct1", status="running"),
        "other start": step("A/scan", -19, 0, "ct1", status="running"),
        "other resource": step("A/scan", -20, 0, "ct2", status="running"),
        "other batch": step("A/scan", -20, 0, "ct1", status="running", batch="F"),
        "done too soon": done("A/scan", -20, 0, "ct1"),
        "planned again": scan(),
    }.items():
        yield Example("fact", name, floor, legal, plan(shown))
    yield from running_ends()
    invented = plan(done("A/scan", -10, 0, "ct1"))
    yield Example("fact", "invented", state(ct(), case()), plan(scan()), invented)


def starts():
    yield moved("past", "before now", state(ct(), case(appointment=-5)), 0, -S)
    early = ct(early_start_minutes=15)
    for name, first, fields in [
        ("not here yet", 30, {}),
        ("here", 15, {"arrived_at": at(0)}),
        ("delayed", 40, {"expected_at": at(40)}),
        ("expected before the appointment", 30, {"expected_at": at(20)}),
    ]:
        yield moved("release", name, state(early, case(appointment=30, **fields)), first, first - S)
    yield moved("max_delay", "too late", state(ct(max_delay_minutes=60), case()), 60, 60 + S)


def waits():
    wait = {"min_minutes": 5, "max_minutes": 20}
    steps = [
        {"id": "a", "minutes": 10},
        {"id": "b", "minutes": 5, "after": []},
        {"id": "c", "minutes": 1, "after": ["a", "b"], "wait": wait},
    ]
    forked = facility(["ct1"], procedure(*steps), max_delay_minutes=0)

    def fresh(start, *rest):
        return plan(step("A/a", 2, 12), step("A/b", 0, 5), step("A/c", start, start + 1), *rest)

    def begun(start, *rest):
        return plan(done("A/a", -10, 0), done("A/b", -9, -4), step("A/c", start, start + 1), *rest)

    floor, missed = state(forked, case()), alert("window_missed", step="c")
    yield Example("min_wait", "from the latest end", floor, fresh(17), fresh(17 - S))
    yield Example("max_wait", "too long", floor, fresh(32), fresh(32 + S))
    yield Example("max_wait", "alerted but not under way", floor, fresh(32), fresh(33, missed))
    under_way = case(appointment=60, runs={"a": ran(-10, 0), "b": ran(-9, -4)})
    floor = state(forked, replace(under_way, expected_at=at(30)))
    yield Example("max_wait", "no alert", floor, begun(30, missed), begun(30))
    other = alert("window_missed", "B")
    yield Example("max_wait", "another's alert", floor, begun(30, missed), begun(30, other))
    yield Example("release", "under way", floor, begun(30, missed), begun(30 - S, missed))


def durations():
    yield from learned_durations()
    floor = state(
        facility(["ct1", "ct2"], procedure({"id": "s", "minutes": {"ct1": 0.101, "ct2": 2}})),
        case(),
    )
    legal = plan(step("A/s", 0, 7 * S, "ct1"))
    yield Example("duration", "rounds up", floor, legal, plan(step("A/s", 0, 6 * S, "ct1")))
    yield Example("duration", "by resource", floor, legal, plan(step("A/s", 0, 7 * S, "ct2")))
    steps = {"id": "a", "minutes": 1}, {"id": "b", "minutes": 1, "wait": {"stretch": 0.07}}
    floor = state(facility(["ct1"], procedure(*steps)), case())

    def stretched(wait, extra):
        return plan(step("A/a", 0, 1), step("A/b", 1 + wait * S, 2 + (wait + extra) * S))

    # In floating point, 0.07 × 100 is a little over 7.
    yield Example("duration", "stretch is exact", floor, stretched(100, 7), stretched(100, 8))
    yield Example("duration", "stretch rounds up", floor, stretched(101, 8), stretched(101, 7))


def learned_durations():
    steps = {"id": "a", "minutes": 10}, {"id": "b", "minutes": 10, "needs": [["ct1", "ct2"]]}
    learned = Learned(planned={"p": {"a": {"": 12}, "b": {"ct1": 14, "ct2": 9, "": 11}}})

    def floor(learns, **fields):
        department = facility(["ct1", "ct2"], procedure(*steps), learn_durations=learns)
        return state(department, case(**fields), learned=learned)

    def lasting(a, b, on="ct1"):
        return plan(step("A/a", 0, a), step("A/b", 20, 20 + b, on))

    legal = lasting(12, 14)
    yield Example("duration", "as listed, not as learned", floor(True), legal, lasting(10, 14))
    yield Example("duration", "learned elsewhere", floor(True), legal, lasting(12, 14, "ct2"))
    yield Example("duration", "learned but not used", floor(False), lasting(10, 10), legal)
    own = floor(True, facts=CaseFacts(step_minutes=(("b", 30),)))
    yield Example("duration", "the patient's own, not as learned", own, lasting(12, 30), legal)


def choices():
    needs = {"id": "s", "minutes": {"ct1": 10}, "needs": [["n1", "n2"], ["n2", "n3"]]}
    resources = ["ct1", "n1", {"id": "n2", "capacity": 2}, "n3"]
    floor = state(facility(resources, procedure(needs)), case())
    legal = plan(step("A/s", 0, 10, "ct1", "n2", "n3"))
    for taken in ("ct1 n2 n2", "ct1 n3 n2", "ct1 n1", "ct1 n1 n2 n3", "ct9 n1 n2", ""):
        broken = plan(step("A/s", 0, 10, *taken.split()))
        yield Example("resource_choice", f"takes {taken!r}", floor, legal, broken)


def holds():
    def rooms(**end):
        steps = {"id": "a", "minutes": 10}, {"id": "b", "minutes": 10}
        held = [{"any_of": ["r1", "r2"], "from": "a", **end}]
        other = procedure({"id": "scan", "minutes": {"r1": 10}}, name="q")
        return facility(["r1", "r2", "r3"], procedure(*steps, holds=held), other)

    def fresh(*span):
        return plan(step("A/a", 0, 10), step("A/b", 15, 25), hold("A", *span))

    floor, legal = state(rooms(until="b"), case()), fresh(0, 15, "r1")
    yield Example("hold", "until", floor, legal, fresh(0, 25, "r1"))
    yield Example("hold", "late start", floor, legal, fresh(S, 15, "r1"))
    yield Example("hold", "other resource", floor, legal, fresh(0, 15, "r3"))
    yield Example("completeness", "hold lost", floor, legal, plan(*legal.steps))
    yield Example("completeness", "half a case", floor, plan(out()), plan(legal.steps[0], out()))
    yield Example("hold", "through", state(rooms(through="b"), case()), fresh(0, 25, "r1"), legal)

    def begun(end, resource="r1"):
        return plan(done("A/a", -20, -10), hold("A", -20, end, resource), out())

    under_way = case(runs={"a": ran(-20, -10)}, held={0: "r1"})
    floor = state(rooms(until="b"), under_way)
    yield Example("hold", "of an unscheduled case", floor, begun(0), begun(-10))
    yield Example("fact", "begun hold moved", floor, begun(0), begun(0, "r2"))
    down = (Outage("r1", at(0), at(5)),)
    floor = state(rooms(until="b"), under_way, case("B", "q"), outages=down)
    rest = done("A/a", -20, -10), step("A/b", 15, 25), hold("A", -20, 15, "r1")
    plans = (plan(*rest, scan("B", start, "r1")) for start in (15, 15 - S))
    yield Example("capacity", "makes way for a begun hold", floor, *plans)


def capacities():
    two = state(ct(), case(), case("B"))
    yield moved("capacity", "overlap", two, 10, 10 - S, scan("B"))
    three = state(ct({"capacity": 2}), case(), case("B"), case("C"))
    yield moved("capacity", "third of two", three, 10, 10 - S, scan("B"), scan("C", 5))
    down = state(ct({"capacity": 2}), case(), outages=(Outage("ct1", at(20), at(40)),))
    yield moved("capacity", "into an outage", down, 10, 10 + S)
    yield moved("capacity", "out of an outage", down, 40, 40 - S)
    partly = Outage("ct1", at(0), None, 1), Outage("ct1", at(20), None, 1)
    yield moved("capacity", "outages add up", replace(down, outages=partly), 10, 10 + S)
    running = [case(name, runs={"scan": ran(-5, 5, "ct1", done=False)}) for name in "BC"]
    shown = [step(f"{name}/scan", -5, 5, "ct1", status="running") for name in "BC"]
    yield moved("capacity", "facts may overlap", state(ct(), case(), *running), 5, 5 - S, *shown)


def hours():
    shifts = [{"from": "09:00", "to": "10:00"}, {"from": "10:00", "to": "11:00"}]
    floor = state(ct({"open": shifts, "overtime_minutes": 3}), case())
    yield moved("opening_hours", "before opening", floor, 60, 60 - S)
    yield moved("opening_hours", "past overtime", floor, 173, 173 + S)
    yield moved("opening_hours", "openings that touch are one", floor, 115, 175)
    apart = state(ct({"open": [shifts[0], shifts[1] | {"from": "10:01"}]}), case())
    yield moved("opening_hours", "into a break", apart, 110, 110 + S)
    yield moved("opening_hours", "second of two", apart, 121, 121 - S)


def changeovers():
    def floor(by, *cases, pairs=()):
        pairs = [{"from": a, "to": b, "minutes": minutes} for a, b, minutes in pairs]
        return state(ct({"changeover": {"by": by, "minutes": 5, "pairs": pairs}}), case(), *cases)

    b = scan("B")
    yield moved("changeover", "families", floor("family", case("B", "q")), 15, 15 - S, b)
    yield moved("changeover", "cases", floor("case", case("B")), 15, 15 - S, b)
    yield moved("capacity", "one family needs none", floor("family", case("B")), 10, 10 - S, b)
    pairs = [("q", "p", 8), ("p", "q", 30), ("p", "p", 2), ("r", "p", 0)]
    for name, first, gap in [("ordered pair", "q", 8), ("equal pair", "p", 2)]:
        paired = floor("family", case("B", first), pairs=pairs)
        yield moved("changeover", name, paired, 10 + gap, 10 + gap - S, b)
    for order in ("pq", "qp"):
        ended = [case(n, n, runs={"scan": ran(-10, 0, "ct1")}) for n in order]
        shown = [done(f"{n}/scan", -10, 0, "ct1") for n in order]
        tied = floor("family", *ended, pairs=pairs)
        yield moved("changeover", f"facts {order} tie", tied, 2, 2 - S, *shown)
    far = floor("family", case("B", "q"), case("C", "r"), pairs=[("q", "p", 60), ("r", "p", 1)])
    yield moved("changeover", "only the last use", far, 26, 26 - S, b, scan("C", 15))


def rooms():
    beam = {"id": "beam", "changeover": {"by": "room", "minutes": 5}}
    steps = {"id": "setup", "minutes": 1}, {"id": "field", "minutes": {"beam": 1}}
    held = [
        {"any_of": ["r1", "r2"], "from": "field", "through": "field"},
        {"any_of": ["ward"], "from": "setup", "through": "field"},
    ]
    resources = [beam, "r1", "r2", {"id": "ward", "capacity": 2}]
    floor = state(facility(resources, procedure(*steps, holds=held)), case(), case("B"))

    def treated(name, start, room):
        yield step(f"{name}/setup", 0, 1)
        yield step(f"{name}/field", start, start + 1, "beam")
        yield hold(name, start, start + 1, room)
        yield hold(name, 0, start + 1, "ward")

    plans = (plan(*treated("A", 1, "r1"), *treated("B", 2, room)) for room in ("r1", "r2"))
    yield Example("changeover", "the innermost room", floor, *plans)


def blocks():
    def floor(day, patient, *others, release_at="12:00", **fields):
        block = {"lab": "ct1", "day": day, "from": "08:00", "to": "09:00", "group": "neuro"}
        procedures = procedure(SCAN), procedure(SCAN, name="q") | {"group": "neuro"}
        settings = {"block_plan": {"blocks": [block], "release_at": release_at}}
        week = facility(["ct1", "ct2"], *procedures, horizon_hours=48, **settings)
        return state(week, patient, *others, **fields)

    day = 24 * 60
    tomorrow = floor("tue", case(appointment=day - 10))
    yield moved("block", "runs into it", tomorrow, day - 10, day - 10 + S)
    yield moved("block", "starts in it", tomorrow, day + 60, day + 60 - S)
    for name, exempt in {
        "its group": case("B", "q", day),
        "an emergency": case("B", appointment=day, priority="emergency"),
        "displaced": case("B", appointment=day, displaced=True),
    }.items():
        both = floor("tue", case(appointment=day), exempt)
        yield moved("block", name, both, day + 60, day + 30, scan("B", day))
    used = floor("tue", case(appointment=day), case("B", "q", day), release_at="08:00")
    inside, outside = (plan(scan("B", day, "ct2"), scan(start=day + m)) for m in (10, 10 - S))
    yield Example("block", "released but for what is booked", used, inside, outside)


def zones():
    def suites(wait, **settings):
        resources = [{"id": f"{kind}-{z}", "zone": z} for kind in ("chair", "pet") for z in "ab"]
        steps = {"id": "a", "minutes": 10}, {"id": "b", "minutes": 10, "wait": wait}
        steps[1]["needs"] = [["pet-a", "pet-b"]]
        held = [{"any_of": ["chair-a", "chair-b"], "from": "a", "through": "a"}]
        return facility(resources, procedure(*steps, holds=held), **settings)

    def fresh(pet):
        return plan(step("A/a", 0, 10), step("A/b", 10, 20, pet), hold("A", 0, 10, "chair-a"))

    def begun(start, pet, version=2):
        facts = done("A/a", -10, 0), hold("A", -10, 0, "chair-a")
        return plan(*facts, step("A/b", start, start + 10, pet), version=version)

    floor = state(suites({}, zone_transfer_minutes=0), case())
    yield Example("zone", "two zones", floor, fresh("pet-a"), fresh("pet-b"))
    patient = case(runs={"a": ran(-10, 0)}, held={0: "chair-a"})
    stays, moves = begun(5, "pet-a"), begun(5, "pet-b")
    yield Example("zone", "no transfers", state(suites({"max_minutes": 9}), patient), stays, moves)
    free = suites({}, zone_transfer_minutes=5)
    yield Example("zone_transfer", "for no reason", state(free, patient), stays, moves)
    for name, floor in {
        "for a window": state(suites({"max_minutes": 9}, zone_transfer_minutes=5), patient),
        "already moved": state(free, patient, plan=begun(8, "pet-b", version=1)),
    }.items():
        yield Example("zone_transfer", f"{name}, too soon", floor, moves, begun(5 - S, "pet-b"))
    floor = state(free, replace(patient, pins={"b": Pin(at(5))}))
    said = {"alerts": (alert("pin_broken"),)}
    off, stays_off = (begun(6, pet).model_copy(update=said) for pet in ("pet-b", "pet-a"))
    yield Example("zone_transfer", "for a pinned start that it misses", floor, moves, off)
    floor = state(free, replace(patient, pins={"b": Pin(at(0), ("pet-a",))}))
    yield Example("zone_transfer", "away from its pinned resource", floor, stays_off, off)
    floor = state(free, replace(patient, pins={"b": Pin(at(0), ("pet-b",))}))
    too_soon = begun(5 - S, "pet-b").model_copy(update=said)
    yield Example("zone_transfer", "for a pinned resource, too soon", floor, off, too_soon)


def tracer():
    inject = {"id": "inject", "minutes": 1, "dose": {"tracer": "fdg", "mbq_per_kg": 4}}
    tracers = [{"id": "fdg", "half_life_minutes": 60}, {"id": "rb", "nuclide": "Rb-82"}]
    rubidium = procedure({**inject, "dose": {"tracer": "rb", "mbq": 1}}, name="q")
    pet = facility(["ct1"], procedure(inject), rubidium, tracers=tracers, default_weight_kg=75)

    def drawn(start, batch="F", *rest):
        return plan(step("A/inject", start, start + 1, batch=batch), *rest)

    good = Batch("F", "fdg", 9000, at(0), at(10), at(90), "expected")
    batches = [good, replace(good, id="R", status="recalled"), replace(good, id="Rb", tracer="rb")]
    floor = state(pet, case(), batches=batches)
    yield Example("batch", "not here yet", floor, drawn(10), drawn(10 - S))
    yield Example("batch", "expired", floor, drawn(90), drawn(90 + S))
    for batch in ("R", "Rb", "unknown", None):
        yield Example("batch", f"from {batch}", floor, drawn(10), drawn(10, batch))
    extra = plan(step("A/scan", 0, 10, "ct1", batch="F"))
    yield Example("batch", "no dose", state(ct(), case()), plan(scan()), extra)

    # One half-life after calibration, a dose of 300 MBq uses 600 MBq of its batch.
    real = Draw("F", at(0), 100)
    gone = case("B", status="cancelled", runs={"inject": ran(0, 0, draw=real)})
    for name, mbq, cases, spent in [
        ("decay", 600, [case()], ()),
        ("by weight", 400, [case(weight_kg=50)], ()),
        ("spent doses", 700, [case()], (real,)),
        ("a cancelled case's dose", 700, [case(), gone], ()),
    ]:
        floor = state(pet, *cases, batches=[replace(good, mbq=mbq)], spent=spent)
        yield Example("overdrawn", name, floor, drawn(60), drawn(60 + S))
    floor = state(pet, case(), case("B"), batches=[replace(good, mbq=1200)])
    other = step("B/inject", 60, 61, batch="F")
    yield Example("overdrawn", "two doses", floor, drawn(60, "F", other), drawn(61, "F", other))
    floor = state(pet, case("A", "q", 1400), batches=[Batch("F", "rb", 9, at(0), at(0))])
    yield Example("overdrawn", "beyond floating point", floor, plan(out()), drawn(1400))


def pins():
    floor = state(ct(), case(pins={"scan": Pin(at(20), ("ct1",))}))
    kept, said = plan(scan(start=20)), alert("pin_broken", step="scan")
    yield Example("pin", "other start", floor, kept, plan(scan(start=20 + S)))
    yield Example("pin", "other resource", floor, kept, plan(scan(start=20, on="ct2")))
    yield Example("pin", "no alert", floor, plan(scan(), said), plan(scan()))
    yield Example("pin", "unscheduled", floor, plan(out(), said), plan(out()))


def freeze():
    def frozen(name, last, standing, legal, broken, first=None):
        floor = state(ct(), first or case(), case("B"), plan=plan(*last, version=1))
        return Example("freeze", name, floor, plan(*legal), plan(*broken), plan(*standing))

    a, b = scan(), scan("B", 10)
    later = scan(start=5), scan("B", 15)
    yield frozen("order", (a, b), (a, b), later, (scan(start=10), scan("B")))
    yield frozen("resource", (a, b), (a, b), later, (a, scan("B", 10, "ct2")))
    yield frozen("dropped", (a, b), (a, b), later, (a, out("B")))
    far, both = scan("B", 10 + S), (scan(on="ct2"), scan("B", 10, "ct2"))
    only_b = a, both[1]
    yield frozen("B was not due soon", (a, far), (a, b), only_b, both)
    yield frozen("B is no longer due soon", (a, b), (a, far), only_b, both)
    yield frozen("the repair moved B", only_b, (a, b), only_b, both)
    yield frozen("A is overdue", (a, b), (a, b), (both[0], b), only_b, case(appointment=-S))


FLOOR_EXAMPLES = [
    example
    for group in (
        *(header, completeness, absence, facts, starts, waits, durations, choices, holds),
        *(capacities, hours, changeovers, rooms, blocks, zones, tracer, pins, freeze),
    )
    for example in group()
]
