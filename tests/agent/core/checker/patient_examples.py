"""Examples for the rules that follow from the facts about one patient."""

from dataclasses import replace

from agent.core.state.model import Pin
from agent.core.state.records import CaseFacts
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
from tests.agent.core.checker.examples import SCAN, Example, ct, moved, procedure, scan
from tests.support.protocols import TWO_SCANS

PREPARE = {"id": "prepare", "minutes": 10}
REPORT = {"id": "report", "minutes": 10}
CHAIR = {"any_of": ["chair1", "chair2"], "from": "prepare", "until": "scan"}
SEATED = facility(
    ["ct1", "ct2", "chair1", "chair2", "spare"],
    procedure(PREPARE, SCAN, REPORT, holds=[CHAIR]),
    procedure(SCAN, name="q"),
)
PREPARED = {"runs": {"prepare": ran(-10, 0)}, "held": {0: "chair1"}}


def only(*names, **facts):
    return CaseFacts(only_resources=names, **facts)


def never(*names):
    return CaseFacts(never_resources=names)


def seated(start=10, on="ct1", chair="chair1", *, name="A", begun=False):
    """The rows of a case of `SEATED`, whose scan begins at `start`."""
    first = done(f"{name}/prepare", -10, 0) if begun else step(f"{name}/prepare", 0, 10)
    report = step(f"{name}/report", start + 10, start + 20)
    return first, scan(name, start, on), report, hold(name, -10 if begun else 0, start, chair)


def restrictions():
    legal = plan(*seated())
    for name, facts, broken in [
        ("only", only("ct1"), seated(on="ct2")),
        ("never", never("ct2"), seated(on="ct2")),
        ("never beats only", only("ct1", "ct2", never_resources=("ct2",)), seated(on="ct2")),
        ("only, of a hold", only("chair1"), seated(chair="chair2")),
        ("never, of a hold", never("chair2"), seated(chair="chair2")),
    ]:
        yield Example("restriction", name, state(SEATED, case(facts=facts)), legal, plan(*broken))
    floor = state(SEATED, case(facts=never("chair1", "ct2"), **PREPARED))
    plans = (plan(*seated(on=on, begun=True)) for on in ("ct1", "ct2"))
    yield Example("restriction", "a begun hold is a fact", floor, *plans)
    floor = state(ct(), case(facts=never("ct2"), pins={"scan": Pin(None, ("ct2",))}))
    broken = plan(scan(on="ct2"))
    yield Example("restriction", "for a pin", floor, plan(scan(), alert("pin_broken")), broken)
    nursed = facility(["ct1", "ct2", "n1", "n2"], procedure(SCAN | {"needs": [["n1", "n2"]]}))
    plans = (plan(step("A/scan", 0, 10, "ct2", nurse)) for nurse in ("n1", "n2"))
    yield Example("restriction", "only, of staff", state(nursed, case(facts=only("n1"))), *plans)


def void_restrictions():
    left_out = out(reason="no_resource")
    for name, facts in {
        "only an unknown resource": only("ct1", "ct9"),
        "never an unknown resource": never("ct2", "ct9"),
        "only bears on no step": only("spare"),
        "never bears on no step": never("spare"),
        "a step has no resource": never("ct1", "ct2"),
    }.items():
        floor = state(SEATED, case(facts=facts))
        yield Example("restriction", name, floor, plan(left_out), plan(*seated()))
    floor = state(SEATED, case(facts=never("chair1", "chair2"), **PREPARED))
    legal = plan(done("A/prepare", -10, 0), hold("A", -10, 0, "chair1"), left_out)
    yield Example("restriction", "a hold has no resource", floor, legal, plan(*seated(begun=True)))

    def after_the_fact(name, resources, needs, facts, *took):
        """The flaw lies in a step that is done, so the planned one looks fine by itself."""
        steps = PREPARE | {"needs": needs}, SCAN
        patient = case(facts=facts, runs={"prepare": ran(-10, 0, *took)})
        floor = state(facility(resources, procedure(*steps)), patient)
        fact = done("A/prepare", -10, 0, *took)
        return Example("restriction", name, floor, plan(fact, left_out), plan(fact, scan()))

    resources, pair = ["ct1", "ct2", "n1", "n2"], ["n1", "n2"]
    yield after_the_fact("too few distinct", resources, [pair, pair], never("n2"), *pair)
    zoned = [{"id": name, "zone": name[-1]} for name in resources]
    yield after_the_fact("no single zone", zoned, [pair], only("n2", "ct1"), "n1")


def own_lengths():
    def lasting(minutes, on="ct1"):
        return plan(step("A/scan", 0, minutes, on))

    slow = case(facts=CaseFacts(step_minutes=(("scan", 25),)))
    floor = state(ct(), slow)
    yield Example("duration", "the patient's own", floor, lasting(25), lasting(10))
    yield Example("duration", "on any resource", floor, lasting(25, "ct2"), lasting(25 - S, "ct2"))
    floor = state(facility(["ct1", "ct2"], procedure(SCAN | {"protocol": TWO_SCANS})), slow)
    yield Example("duration", "in place of a protocol", floor, lasting(25), lasting(25 + S))
    stretched = procedure(PREPARE, SCAN | {"wait": {"stretch": 0.5}})
    plans = (plan(step("A/prepare", 0, 10), step("A/scan", 20, end, "ct1")) for end in (50, 45))
    floor = state(facility(["ct1", "ct2"], stretched), slow)
    yield Example("duration", "its own, and stretched", floor, *plans)


def deadlines():
    def flexible(finish_by, appointment=-600, name="A"):
        return case(name, appointment=appointment, facts=CaseFacts(finish_by=at(finish_by)))

    floor = state(ct(max_delay_minutes=60), flexible(100))
    yield moved("max_delay", "from the deadline", floor, 160, 160 + S)
    gone, kept = plan(out(reason="not_arrived")), plan(scan())
    for name, settings, last in [
        ("no show", {"no_show_after_minutes": 30}, -30 + S),
        ("maximum delay", {"max_delay_minutes": 30}, -30),
    ]:
        early, late = (state(ct(**settings), flexible(m)) for m in (last, last - S))
        yield Example("not_arrived", f"{name}, not yet from the deadline", early, kept, gone)
        yield Example("not_arrived", f"{name}, from the deadline", late, gone, plan(out()))
    a, b = scan(), scan("B", 10)
    floor = state(ct(), flexible(100, 0), case("B"), plan=plan(a, b, version=1))
    legal, broken = plan(scan(on="ct2"), b), plan(a, scan("B", 10, "ct2"))
    yield Example("freeze", "A only fills a gap", floor, legal, broken, plan(a, b))


def shared_patients():
    key = CaseFacts(patient_key="k")
    a, b = case(facts=key), case("B", "q", facts=key)
    floor = state(ct(), a, b, case("C", facts=CaseFacts(patient_key="other")))
    rest = scan("B", on="ct2"), scan("C")
    plans = (plan(*rest, scan(start=10)), plan(scan("B", S, "ct2"), rest[1], scan(start=10)))
    yield Example("patient", "two scans at once", floor, *plans)
    runs = {"scan": ran(-5, 5, "ct2", done=False)}
    floor = state(ct(), a, replace(b, runs=runs), case("C", facts=key, runs=runs))
    shown = [step(f"{name}/scan", -5, 5, "ct2", status="running") for name in "BC"]
    yield moved("patient", "beside running steps", floor, 5, 5 - S, *shown)

    def beside(name, floor, rows, legal, broken):
        plans = (plan(*rows, scan("B", start, "ct2")) for start in (legal, broken))
        return Example("patient", name, floor, *plans)

    yield beside("not for the report", state(SEATED, a, b), seated(), 20, 20 - S)
    yield beside("while waiting in a chair", state(SEATED, a, b), seated(40), 50, 20)
    floor = state(SEATED, replace(a, **PREPARED), b)
    yield beside("while in the chair already", floor, seated(40, begun=True), 50, 20)
    floor = state(
        facility(["ct1", "ct2"], procedure(PREPARE, SCAN), procedure(SCAN, name="q")), a, b
    )
    yield beside("a free wait may be used", floor, seated(40)[:2], 30, 30 + S)
    floor = state(SEATED, replace(a, **PREPARED), case("B", facts=key, **PREPARED))
    rows = seated(40, begun=True)
    plans = (plan(*rows, *seated(m, "ct2", name="B", begun=True)) for m in (30, 30 + S))
    yield Example("patient", "both under way", floor, *plans)


def nights():
    def department(hours, *steps):
        return facility(["ct1", {"id": "ct2", **hours}], procedure(*steps))

    def visit(wait, *rest):
        return plan(step("A/prepare", 0, 10), scan(start=10 + wait), *rest)

    weekly = {"open": [{"from": "08:00", "to": "17:00"}]}
    for name, hours in {
        "open": weekly,
        "shifts": {"shifts": weekly["open"]},
        "dates": {"dates": [{"date": "2026-12-25", "open": []}]},
    }.items():
        floor = state(department(hours, PREPARE, SCAN), case())
        yield Example("night", f"a resource has {name}", floor, visit(360 - S), visit(360))
    floor = state(department(weekly, PREPARE, SCAN), case(facts=only("ct1")))
    yield Example("night", "whatever the restrictions", floor, visit(360 - S), visit(360))

    def reported(wait):
        return visit(0, step("A/report", 20 + wait, 30 + wait))

    floor = state(department(weekly, PREPARE, SCAN, REPORT | {"with_patient": True}), case())
    yield Example("night", "a step said to be with the patient", floor, reported(0), reported(360))
    floor = state(department(weekly, PREPARE, SCAN, REPORT), case())
    split = visit(360, step("A/report", 380, 390))
    yield Example("night", "the report may wait", floor, reported(900), split)
    floor = state(
        department(
            weekly, PREPARE, SCAN | {"with_patient": False}, REPORT | {"with_patient": True}
        ),
        case(),
    )
    yield Example("night", "before a step with the patient", floor, reported(0), split)


def partial_pins():
    floor = state(ct(), case(pins={"scan": Pin(None, ("ct2",))}))
    yield Example("pin", "resources alone", floor, plan(scan(start=7, on="ct2")), plan(scan()))
    floor = state(ct(), case(pins={"scan": Pin(at(-5))}))
    yield moved("pin", "just past means now", floor, 0, S)
    floor, said = state(ct(), case(pins={"scan": Pin(at(-5 - S))})), alert("pin_broken")
    yield Example("pin", "longer past is broken", floor, plan(scan(), said), plan(scan()))
    pins = {"prepare": Pin(None, held=("chair2",))}
    floor = state(SEATED, case(pins=pins))
    yield Example("pin", "a hold", floor, plan(*seated(chair="chair2")), plan(*seated()))
    yield Example("pin", "a hold, unscheduled", floor, plan(out(), said), plan(out()))
    around = CHAIR | {"until": "report"}
    longer = facility(SEATED.resources, procedure(PREPARE, SCAN, REPORT, holds=[around]))
    floor = state(longer, case(pins={"scan": Pin(None, ("ct1",), ("chair2",))}, **PREPARED))
    chair = hold("A", -10, 20, "chair1")
    plans = (plan(*seated(on=on, begun=True)[:3], chair) for on in ("ct1", "ct2"))
    yield Example("pin", "a begun hold is a fact", floor, *plans)


PATIENT_EXAMPLES = [
    example
    for group in (
        *(restrictions, void_restrictions, own_lengths, deadlines),
        *(shared_patients, nights, partial_pins),
    )
    for example in group()
]
