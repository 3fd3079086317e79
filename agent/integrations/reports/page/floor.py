"""The sections about the floor: its resources, its tracer, its plans and its lengths."""

from agent.integrations.reports.figures.foresight import LAST_SHIFT_BIN, SHIFT_BIN
from agent.integrations.reports.figures.lengths import MIN_RUNS
from agent.integrations.reports.figures.numbers import percent
from agent.integrations.reports.page.blocks import note, section, side_by_side, table, tiles
from agent.integrations.reports.page.charts import Column, bar, column_chart, legend
from agent.integrations.reports.page.elements import Content, Element, el
from agent.integrations.reports.page.timeline import timeline
from agent.integrations.reports.summary import Headline, lengths_to_change
from agent.integrations.reports.wording import NOTHING, counted, duration, number, share
from schemas.reports import DayReport, Report, StepLength


def resources(report: Report) -> Element | None:
    rows = [
        (
            el("b" if each.scanner else "span", each.resource),
            each.kind or "",
            bar((work.utilisation_percent, "main"), (percent(work.down_minutes, opened), "bad")),
            share(work.utilisation_percent),
            duration(work.busy_minutes),
            duration(opened),
            duration(work.down_minutes or None),
            "no hours" if work.overtime_minutes is None else duration(work.overtime_minutes),
        )
        for each in report.resources
        for work, opened in [(each.work, each.work.open_minutes)]
    ]
    columns = ("<Resource", "<Kind", "", "Utilisation", "In use", "Open", "Down", "Overtime")
    meaning = note(
        legend([("main", "In use"), ("bad", "Down")]),
        "Utilisation is the share of its open time in which a resource had a step or was held for "
        "a patient, on the days on which the floor worked. Changeovers are not use, and a pool "
        "counts each of its units. Overtime is use outside its opening hours. A resource with no "
        "hours counts as open from the floor's first start of the day to its last end. The "
        "figures at the top are those of the scanners, whose names are in bold.",
    )
    return section("Utilisation and overtime", table(columns, rows), meaning) if rows else None


def tracers(report: Report) -> Element | None:
    tones = {"main": "Used", "late": "Wasted", "bad": "Recalled", "idle": "Left over"}
    rows = []
    for each in report.tracers:
        parts = (each.used_mbq, each.wasted_mbq, each.recalled_mbq, each.left_over_mbq)
        shares = [percent(part, sum(parts)) for part in parts]
        missing = each.batches_not_delivered
        batches = f"{each.batches:,}" + (f" ({missing:,} not delivered)" if missing else "")
        amounts = (f"{mbq:,.0f}" for mbq in (each.delivered_mbq, *parts))
        rows.append((each.tracer, batches, bar(*zip(shares, tones, strict=True)), *amounts))
    columns = ("<Tracer, in MBq", "Batches", "", "Delivered", *tones.values())
    meaning = note(
        legend(tones.items()),
        "Each activity is as at its batch's calibration, so a later dose uses more. Wasted tracer "
        "was drawn for a step that was aborted, or whose case was then called off. What is left "
        "over was never drawn.",
    )
    return section("Tracer", table(columns, rows), meaning) if rows else None


def morning_plan(report: Report) -> Element | None:
    plan, near = report.morning_plan, report.on_time_minutes
    day = timeline(report) if isinstance(report, DayReport) else None
    if not plan.steps:
        return day and section("The day", day)
    columns = []
    for shift, count in plan.shifts.items():
        label = f"+{shift}" if shift > 0 else number(shift)
        beyond = " or more" if abs(shift) == LAST_SHIFT_BIN else ""
        tone = "main" if abs(shift) + SHIFT_BIN / 2 <= near else "late" if shift > 0 else "planned"
        hint = f"{label} min{beyond}: {counted(count, 'step')}"
        columns.append(Column(label, count or None, hint, tone))
    figures = [
        Headline("Started as planned", share(plan.as_planned_percent), f"within {near} min"),
        Headline("On another resource", share(plan.other_resource_percent), "of the steps"),
        Headline(
            "Visits called off",
            f"{plan.called_off_visits:,}",
            f"of {plan.planned_visits:,} planned",
        ),
        Headline("Not in the plan", f"{plan.added_visits:,}", "added, or unscheduled"),
    ]
    chart = column_chart("Steps by minutes from their planned start", columns)
    return section(
        "The morning's plan against what happened",
        day,
        side_by_side(chart, tiles(figures)),
        note("The morning's plan is the one that stood when the day's first patient came."),
    )


def forecasts(report: Report) -> Element | None:
    held = report.forecasts
    if not held.forecasts:
        return None
    figures = [
        Headline("Within the range", share(held.within_percent), "80% or more is the aim"),
        Headline("Sooner", share(held.before_percent), "10% or less is the aim"),
        Headline("Later", share(held.after_percent), "10% or less is the aim"),
        Headline("Mean error", duration(held.mean_error_minutes), "of the likeliest time"),
    ]
    meaning = note(
        "When a patient arrives, Slotwise forecasts a range of times for the start of their scan. "
        f"These figures compare {counted(held.forecasts, 'forecast')} with the real start, "
        "give or take a minute."
    )
    return section("How the forecasts held", tiles(figures), meaning)


def lengths(report: Report) -> Element | None:
    if not report.lengths:
        return None
    changes = lengths_to_change(report)
    ordered = [*changes, *(each for each in report.lengths if each not in changes)]
    has_added = any(each.added_minutes for each in ordered)
    rows = (
        (
            each.procedure,
            each.step,
            each.resource or "any",
            f"{each.runs:,}",
            f"{each.left_out:,}",
            number(each.listed_minutes),
            f"{each.real_minutes:.1f}" if each.runs else NOTHING,
            f"{each.p10_minutes:.1f} to {each.p90_minutes:.1f}" if each.runs else NOTHING,
            *([number(each.added_minutes or None)] if has_added else []),
            _advice(each),
        )
        for each in ordered
    )
    columns = ["<Procedure", "<Step", "<On", "Runs", "Left out", "Listed", "Real", "8 in 10 took"]
    columns += [*(["Added"] if has_added else []), "Put in the file"]
    meaning = note(
        "Lengths are in minutes, and the real one is the mean. Only runs with a reported start and "
        "end count, and those far from the rest are left out, as after a forgotten Finish. A new "
        f"value needs {MIN_RUNS} runs, and a difference of over 5% that chance does not explain. ",
        "The time that a protocol, a pause or a longer wait adds is shown apart, since the "
        "facility file's minutes do not include it."
        if has_added
        else None,
    )
    return section("Listed against real lengths", table(columns, rows), meaning)


def _advice(length: StepLength) -> Content:
    if length.suggested_minutes is None:
        return el("span.quiet", "too few runs")
    if length.suggested_minutes == length.listed_minutes:
        return el("span.quiet", f"keep {length.listed_minutes:g}")
    return el("b.change", f"{length.suggested_minutes:g}")
