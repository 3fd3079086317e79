"""Recorded days under each policy and each facility file, beside what really happened."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from agent.studies.simulation.policies import SearchEffort
from agent.studies.simulation.replay.cases import Misfit, fits
from agent.studies.simulation.replay.day import RecordedDay
from agent.studies.simulation.replay.findings import REAL, ReplayFindings, arm_name
from agent.studies.simulation.replay.real import real_figures
from agent.studies.simulation.replay.remarks import Remarks
from agent.studies.simulation.study import PolicyComparison, batched, play_spell, scores_of
from schemas.days import DayRecord
from schemas.facility import Facility


def replay(
    records: Sequence[DayRecord],
    facility: Facility,
    changed: Mapping[str, Facility],
    policies: Sequence[str],
    effort: SearchEffort,
    learning_days: int | None = None,
    jobs: int = 1,
) -> ReplayFindings:
    """`changed` has other facility files by name. Raises `Misfit`."""
    remarks = Remarks()
    records = list(_worth_playing(records, facility, remarks))
    if not records:
        raise Misfit(f"no patient came on these days for a procedure that {facility.id} lists")
    days = {}
    for name, other in {"": facility, **changed}.items():
        try:
            _compare_files(facility, other, name, remarks)
            days[name] = [RecordedDay(record, facility, other, remarks) for record in records]
        except Misfit as misfit:
            raise Misfit(f"{name or facility.id} cannot play these days: it {misfit}") from None
    spells = [
        (arm_name(policy, change), partial(play_spell, spell, policy, effort))
        for policy in policies
        for change, its_days in days.items()
        for spell in batched(its_days, (learning_days or len(records)) if policy == "agent" else 1)
    ]
    scores = {REAL: [real_figures(day, remarks) for day in days[""]]} | scores_of(spells, jobs)
    study = PolicyComparison(range(len(records)), scores)
    dates = [record.date for record in records]
    return ReplayFindings(facility, effort, study, dates, policies, list(changed), remarks)


def _worth_playing(
    records: Sequence[DayRecord], facility: Facility, remarks: Remarks
) -> Iterator[DayRecord]:
    """A day on which nobody came would only dilute the means."""
    for record in records:
        if record.floor and record.floor.timezone != facility.timezone:
            zones = f"{record.floor.timezone}, and the facility file is in {facility.timezone}"
            raise Misfit(f"{record.date} was recorded in {zones}")
        came = False
        for case in record.cases:
            if not fits(case, facility):
                remarks.add("misfit", case.case, record.date)
            elif case.arrived or case.steps:
                came = True
        if came:
            yield record


def _compare_files(facility: Facility, other: Facility, name: str, remarks: Remarks) -> None:
    if other.timezone != facility.timezone:
        raise Misfit(f"is in {other.timezone}, not {facility.timezone}")
    for procedure in facility.procedures:
        theirs = other.procedures_by_id.get(procedure.id, procedure).steps_by_id
        for step in procedure.steps:
            old, new = step.minutes, theirs.get(step.id, step).minutes
            if isinstance(old, dict) and isinstance(new, dict):
                new = {resource: new.get(resource, minutes) for resource, minutes in old.items()}
            if old != new:
                remarks.add("lengths", f"{procedure.id} {step.id} in {name}")
