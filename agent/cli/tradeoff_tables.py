"""Fronts and orders of tracer, for a person to read."""

from collections.abc import Sequence

from agent.cli.plan_table import clock, columns, plan_table
from agent.core.printable import printable
from agent.studies.tradeoffs.orders import PlanWithOrders
from agent.studies.tradeoffs.reports import draws
from agent.studies.tradeoffs.study import ParetoFront, TracerNeeds
from agent.studies.tradeoffs.terms import LABELS
from schemas.timestamps import to_moment

_ORDER_HEADINGS = ("Tracer", "MBq", "Calibrated", "Arrives", "Doses", "First dose", "Last dose")
_NO_MARGIN = "An amount has no margin: it serves its own plan, with every dose drawn on time."
_TOGETHER = "The least is by cost, for the tracers together: do not mix rows of the two plans."


def front_table(front: ParetoFront, with_orders: bool) -> str:
    first, shown = front.points[0], len(front.points)
    count = f"{shown}" if shown == front.found else f"{shown} of the {front.found} found"
    parts = [f"{_title('Trade-offs', first)} Points: {count}.", _points(front)]
    if shown == 1:
        parts.append("No trade-off was found: this plan is the best found in every term.")
    if with_orders:
        parts.append(_orders_by_point(front))
    elif "tracer" in front.terms:
        parts.append(_draws_by_point(front))
    parts.append(_left_out(first, "Every point"))
    return "\n\n".join(filter(None, parts))


def needs_table(needs: TracerNeeds) -> str:
    parts = [_title("Tracer to order", needs.least)]
    if not needs.balanced.orders:
        parts.append("Nothing: more tracer would serve no more patients.")
    else:
        rows = [
            (name, *row, _ends(each))
            for name, each in needs._asdict().items()
            for row in _order_rows(each) or [("nothing", *[""] * (len(_ORDER_HEADINGS) - 1))]
        ]
        parts += [_table(("Plan", *_ORDER_HEADINGS, "Day ends"), rows), _NO_MARGIN]
        if len({order.batch.tracer for each in needs for order in each.orders}) > 1:
            parts[-1] += f"\n{_TOGETHER}"
    parts.append(_left_out(needs.least, "The plan"))
    return "\n\n".join(filter(None, parts))


def supplied_table(supplied: PlanWithOrders) -> str:
    table = plan_table(supplied.point.plan)
    if not supplied.orders:
        return table
    return f"{table}\n\nIt needs this order.\n\n{_table(_ORDER_HEADINGS, _order_rows(supplied))}"


def _points(front: ParetoFront) -> str:
    best = {term: front.best_in(term) for term in front.terms} | {"balanced": front.balanced}
    rows = [
        (
            str(place + 1),
            *(f"{each.point.totals[term]:.1f}" for term in front.terms),
            _ends(each),
            ", ".join(name for name in best if best[name] == place),
        )
        for place, each in enumerate(front.points)
    ]
    return _table(("Point", *(LABELS[term] for term in front.terms), "Day ends", "Best"), rows)


def _orders_by_point(front: ParetoFront) -> str:
    batches = {o.batch.tracer: o.batch for each in front.points for o in each.orders}
    if not batches:
        return "No point needs more tracer."
    first = front.points[0]
    amounts = [{o.batch.tracer: o.batch.mbq for o in each.orders} for each in front.points]
    rows = [("Arrives", *(_time(batch.arrives_at, first) for batch in batches.values()))]
    rows += [("Calibrated", *(_time(batch.calibrated_at, first) for batch in batches.values()))]
    rows += [
        (str(n), *(f"{mbq.get(t, 0):.0f}" for t in batches)) for n, mbq in enumerate(amounts, 1)
    ]
    return f"MBq to order. {_NO_MARGIN}\n\n{_table(('Tracer', *batches), rows)}"


def _draws_by_point(front: ParetoFront) -> str:
    amounts, first = [draws(each.point) for each in front.points], front.points[0]
    batches = [b for b in first.point.state.batches.values() if any(b.id in a for a in amounts)]
    if not batches:
        return ""
    rows = [("Calibrated", *(_time(batch.calibrated_at, first) for batch in batches))]
    rows += [
        (str(n), *(f"{mbq.get(b.id, 0):.0f}" for b in batches)) for n, mbq in enumerate(amounts, 1)
    ]
    return (
        f"MBq that the planned doses need.\n\n{_table(('Batch', *(b.id for b in batches)), rows)}"
    )


def _order_rows(supplied: PlanWithOrders) -> list[tuple[str, ...]]:
    return [
        (
            batch.tracer,
            f"{batch.mbq:.0f}",
            *(_time(t, supplied) for t in (batch.calibrated_at, batch.arrives_at)),
            str(doses),
            *(_time(t, supplied) for t in (first, last)),
        )
        for batch, doses, first, last in supplied.orders
    ]


def _left_out(supplied: PlanWithOrders, subject: str) -> str:
    plan, parts = supplied.point.plan, []
    score = supplied.point.schedule.score
    counts = {
        "unscheduled cases": len(plan.unscheduled),
        "missed windows": score.missed_windows,
        "broken pins": score.broken_pins,
    }
    if troubles := ", ".join(f"{name}: {count}" for name, count in counts.items() if count):
        parts.append(f"{subject} has {troubles}.")
    if plan.unscheduled:
        rows = [(each.case, each.reason, each.detail) for each in plan.unscheduled]
        parts.append(columns([("Unscheduled", "Reason", "Detail"), *rows]))
    return "\n\n".join(parts)


def _title(what: str, supplied: PlanWithOrders) -> str:
    plan = supplied.point.plan
    return printable(f"{what} for {plan.facility} at {plan.time:%Y-%m-%d %H:%M}.")


def _ends(supplied: PlanWithOrders) -> str:
    point = supplied.point
    return _time(point.state.now + round(60 * point.totals["makespan"]), supplied)


def _time(instant: int, supplied: PlanWithOrders) -> str:
    point = supplied.point
    return clock(to_moment(instant, point.state.facility.zone_info), point.plan)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns of numbers are aligned on the right."""
    aligned: list[list[str]] = []
    for column in zip(headings, *rows, strict=True):
        numeric = column[-1].replace(".", "").isdecimal() and bool(aligned)
        width = max(map(len, column)) if numeric else 0
        aligned.append([cell.rjust(width) for cell in column])
    return columns(list(zip(*aligned, strict=True)))
