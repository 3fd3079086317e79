"""`slotwise simulate`: the agent against dispatching rules, on the same days."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agent.cli.bookings import FileOptions, events_of_day
from agent.cli.errors import UserError
from agent.cli.option_groups import with_groups
from agent.cli.output import print_data
from agent.cli.simulate_recorded import RecordedOptions, replayed
from schemas.mistakes import unknown
from streams.files.lines import InputFile

if TYPE_CHECKING:
    from agent.studies.simulation.scenarios import Scenario

_SCENARIOS = "ct, ct-2.0, ct-2.5, ct-3.0, ct-disrupted, nuclear, pet, proton, mri, imaging"
_EVERY_POLICY, _REPLAY_POLICIES = "agent,fifo,spt,slack,right-shift", "agent,fifo"
_PANEL = "Uncertainty (the scenario's own by default)"


def _uncertainty_option(text: str, maximum: float = 1) -> Any:
    return typer.Option(min=0, max=maximum, help=text, rich_help_panel=_PANEL)


@with_groups
def simulate(
    what: Annotated[
        str,
        typer.Argument(metavar="SCENARIO|FACILITY", help=f"A facility file, or: {_SCENARIOS}."),
    ],
    reading: FileOptions,
    recorded: RecordedOptions,
    bookings: Annotated[
        str | None,
        typer.Argument(
            metavar="[BOOKINGS]", help="One day's bookings for FACILITY: events, CSV or xlsx."
        ),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="How many days to play.", show_default="10"),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(help="The first day's seed; the others count on.", show_default="1"),
    ] = None,
    patients: Annotated[
        int | None, typer.Option(min=1, max=3000, help="How many are booked each day.")
    ] = None,
    policies: Annotated[
        str | None,
        typer.Option(
            help="Which to play. The others are compared with the first.",
            show_default=f"{_EVERY_POLICY}; on recorded days {_REPLAY_POLICIES}",
        ),
    ] = None,
    budget_ms: Annotated[
        int | None,
        typer.Option(min=0, max=60_000, help="Search for each event, 25 by default; 0 repairs."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(min=0, max=10**8, help="Tabu iterations in place of time: repeatable."),
    ] = None,
    learning_days: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="For how many days the agent keeps what it has learned.",
            show_default="10; all recorded days",
        ),
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Processes; one a core at most.")] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    html: Annotated[Path | None, typer.Option(help="Also write a report with charts.")] = None,
    duration_cv: Annotated[
        float | None, _uncertainty_option("Spread of a step's length over its mean.", 2)
    ] = None,
    wrong_lengths: Annotated[
        float | None,
        _uncertainty_option("Most that listed lengths are off by: 0.3 is 10% to 30%.", 0.9),
    ] = None,
    report_overruns: Annotated[
        bool,
        typer.Option(
            "--report-overruns", help="Staff say when a step runs over.", rich_help_panel=_PANEL
        ),
    ] = False,
    click_minutes: Annotated[
        float | None, _uncertainty_option("How late starts and ends are reported.", 30)
    ] = None,
    forgotten_finish: Annotated[
        float | None, _uncertainty_option("Chance that a Finish is forgotten for a while.")
    ] = None,
    early_minutes: Annotated[
        float | None, _uncertainty_option("How early patients come.", 240)
    ] = None,
    late: Annotated[float | None, _uncertainty_option("Chance that a patient is late.")] = None,
    no_shows: Annotated[
        float | None, _uncertainty_option("Chance that a patient does not come.")
    ] = None,
    emergencies: Annotated[
        float | None, _uncertainty_option("Unbooked patients an hour.", 100)
    ] = None,
    breakdowns: Annotated[float | None, _uncertainty_option("Failures a day.", 100)] = None,
    late_tracer: Annotated[
        float | None, _uncertainty_option("Chance that a batch is late.")
    ] = None,
    failed_tracer: Annotated[
        float | None, _uncertainty_option("Chance that a batch fails its tests.")
    ] = None,
    sar_drift: Annotated[
        float | None, _uncertainty_option("Chance that an exam exceeds the SAR limit.")
    ] = None,
) -> None:
    """Play synthetic or recorded days under the agent and under rules, and compare them."""
    from agent.studies.simulation.policies import SearchEffort
    from agent.studies.simulation.report.findings import Findings, SyntheticFindings
    from agent.studies.simulation.report.tables import as_text
    from agent.studies.simulation.study import LEARNING_DAYS, ComparisonArm, compare

    if budget_ms is not None and iterations is not None:
        raise typer.BadParameter("give --budget-ms or --iterations, not both")
    usual = _REPLAY_POLICIES if recorded.is_given else _EVERY_POLICY
    names = _policies(usual if policies is None else policies)
    overrides: dict[str, Any] = {
        "duration_cv": duration_cv,
        "wrong_lengths": wrong_lengths,
        "report_overruns": report_overruns,
        "click_minutes": click_minutes,
        "forgotten_finish": forgotten_finish,
        "early_minutes": early_minutes,
        "late": late,
        "no_shows": no_shows,
        "emergencies": emergencies,
        "breakdowns": breakdowns,
        "late_tracer": late_tracer,
        "failed_tracer": failed_tracer,
        "sar_drift": sar_drift,
    }
    given = {name: value for name, value in overrides.items() if value is not None}
    effort = SearchEffort(iterations=iterations) if budget_ms is None else SearchEffort(budget_ms)
    if html and (html.is_dir() or not html.parent.is_dir()):
        why = "it is a folder" if html.is_dir() else f"there is no folder {html.parent}"
        raise UserError(f"cannot write {html}: {why}")

    findings: Findings
    if recorded.is_given:
        _refuse_in_a_replay(what, bookings, days=days, seed=seed, patients=patients, **given)
        findings = replayed(Path(what), recorded, names, effort, learning_days, jobs)
    else:
        first = 1 if seed is None else seed
        scenario = _scenario(what, bookings, patients, reading)
        scenario = scenario.with_uncertainty(**given, wrong_lengths_seed=first)
        spell = learning_days or LEARNING_DAYS
        arms = {name: ComparisonArm(scenario, name, effort, spell) for name in names}
        study = compare(arms, range(first, first + (days or 10)), jobs)
        findings = SyntheticFindings(scenario.facility, effort, study, scenario)
    print_data(json.dumps(findings.as_json()) if as_json else as_text(findings))
    if html:
        from agent.studies.simulation.report.page import as_html

        try:
            html.write_text(as_html(findings), encoding="utf-8")
        except OSError as error:
            raise UserError(f"cannot write {html}: {error.strerror}") from None


def _refuse_in_a_replay(what: str, bookings: str | None, **options: object) -> None:
    from agent.studies.simulation.scenarios import BUILT_IN

    if what in BUILT_IN:
        raise typer.BadParameter(f"{what} is built in; recorded days go with a facility file")
    given = (name for name, value in options.items() if value is not None and value is not False)
    flags = ["BOOKINGS"] * (bookings is not None) + [f"--{n.replace('_', '-')}" for n in given]
    if flags:
        raise typer.BadParameter(f"the record says how the days went, so leave out {flags[0]}")


def _policies(text: str) -> list[str]:
    from agent.studies.simulation.policies import POLICIES

    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in POLICIES:
            raise typer.BadParameter(unknown("policy", name, POLICIES), param_hint="--policies")
    return list(dict.fromkeys(names))


def _scenario(
    what: str, bookings: str | None, patients: int | None, reading: FileOptions
) -> "Scenario":
    from agent.studies.simulation.scenarios import BUILT_IN, scenario, user_facility
    from streams.files.facility import load_facility

    if what in BUILT_IN:
        if bookings is not None:
            raise typer.BadParameter(f"{what} is built in; BOOKINGS goes with a facility file")
        try:
            return scenario(what, patients)
        except ValueError as error:
            raise typer.BadParameter(str(error), param_hint="--patients") from None
    path = Path(what)
    if not (path.exists() or path.suffix[1:].isalpha() or path.name != what):
        raise typer.BadParameter(f"{what!r} is neither a file nor one of {_SCENARIOS}")
    if bookings is None:
        return user_facility.with_generated_day(load_facility(path), patients)
    if patients is not None:
        raise typer.BadParameter("BOOKINGS says who comes, so leave out --patients")
    facility = load_facility(path)
    lines = events_of_day(InputFile(bookings), facility, reading.hints)
    return user_facility.with_bookings(facility, bookings, lines)
