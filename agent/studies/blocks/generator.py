"""Synthetic weeks, drawn as in section 5.1 of Gullhav et al.

docs/blocks-model.md lists what the paper leaves open, and what is chosen here.
"""

import io
import math
import re
from random import Random
from typing import Any, NamedTuple, Self

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from schemas.blocks.plan import clock
from schemas.mistakes import shown

_NAME = re.compile(r"m(\d{1,9})_p(\d{1,9})_q(\d{1,9})_t(\d{1,9})_s(\d{1,9})", re.ASCII)
_DAYS = ("mon", "tue", "wed", "thu", "fri")
_OPENS, _CLOSES = 8, 16
_MIDDAY = (10, 14)
_SCAN_SLOTS = {2: (1, 2), 4: (2, 5)}
"""The shortest and longest typical scan, by the slots in an hour."""
_CHANCE_OF_A_LAB = 2 / 3
_MAX_DRAWS = 1000


class BadInstanceName(Exception):
    """The name describes no instance that can be generated."""


class WeekParameters(NamedTuple):
    """The parameters of a synthetic week, as in the name `m6_p16_q30_t2_s1`."""

    labs: int
    groups: int
    percent: int
    slots_an_hour: int
    seed: int

    @classmethod
    def named(cls, name: str) -> Self:
        if not (match := _NAME.fullmatch(name)):
            raise BadInstanceName(
                f"{shown(name)} is not a name such as m6_p16_q30_t2_s1, which has 6 labs, "
                "16 groups, 30% of the time in demand, 2 slots an hour and seed 1"
            )
        instance = cls(*map(int, match.groups()))
        for what, value, most in zip(
            ("m, the labs,", "p, the groups,", "q, the demand,"),
            instance,
            (50, 200, 90),
            strict=False,
        ):
            if not 1 <= value <= most:
                raise BadInstanceName(f"{what} must be from 1 to {most}, not {value}")
        if instance.slots_an_hour not in _SCAN_SLOTS:
            raise BadInstanceName(
                f"t, the slots in an hour, must be 2 or 4, not {instance.slots_an_hour}"
            )
        return instance

    def __str__(self) -> str:
        return "m{}_p{}_q{}_t{}_s{}".format(*self)

    @property
    def slot_minutes(self) -> int:
        return 60 // self.slots_an_hour

    @property
    def lab_slots(self) -> int:
        """In one lab's week."""
        return len(_DAYS) * (_CLOSES - _OPENS) * self.slots_an_hour


def generate(instance: WeekParameters) -> dict[str, Any]:
    """The content of a block planning file. Raises `BadInstanceName`."""
    random = Random(instance.seed)
    labs = [f"mr{n}" for n in range(1, instance.labs + 1)]
    quarter = round(instance.groups / 4)
    in_one_lab = random.sample(range(instance.groups), quarter)
    never_in_two = random.sample(range(instance.groups), quarter)
    groups = []
    for index in range(instance.groups):
        rules: dict[str, Any] = {"max_labs": 1} if index in in_one_lab else {}
        rules |= {"one_lab_at_a_time": True} if index in never_in_two else {}
        grades = _lab_grades(random, labs)
        demand = _demand(random, instance, 1 if rules else len(grades))
        groups.append(
            {"id": f"g{index + 1}", **demand, **rules, "labs": grades, "times": _times(random)}
        )
    return {
        "id": str(instance),
        "slot_minutes": instance.slot_minutes,
        "labs": [
            {"id": lab, "open": [{"days": list(_DAYS), **_hours(_OPENS, _CLOSES)}]} for lab in labs
        ],
        "groups": groups,
        "open_time": {
            "min_minutes": _min_open_minutes(instance, _CLOSES - _OPENS),
            "midday": {
                **_hours(*_MIDDAY),
                "min_minutes": _min_open_minutes(instance, _MIDDAY[1] - _MIDDAY[0]),
            },
            "min_block_minutes": 60,
            "short_below_minutes": 180,
            "long_above_minutes": 300,
            "times": [entry for lab in labs for entry in _open_times(random, lab)],
        },
    }


def as_yaml(week: dict[str, Any]) -> str:
    """With each list of times on a line for each entry, as a planner would write it."""
    yaml = YAML()
    yaml.width = 1000
    yaml.indent(mapping=2, sequence=4, offset=2)
    text = io.StringIO()
    yaml.dump(_styled(week, 0), text)
    return f"# A synthetic week, from the generator of Gullhav et al. (2018).\n{text.getvalue()}"


def _styled(value: Any, depth: int) -> Any:
    if isinstance(value, list):
        return [_styled(each, depth + 1) for each in value]
    if isinstance(value, str) and ":" in value:  # YAML 1.1 would read a bare 16:00 as 960.
        return DoubleQuotedScalarString(value)
    if not isinstance(value, dict):
        return value
    mapping = CommentedMap({key: _styled(each, depth + 1) for key, each in value.items()})
    if depth > 1 and "id" not in value:
        mapping.fa.set_flow_style()
    return mapping


def _hours(start: int, end: int) -> dict[str, str]:
    return {"from": clock(60 * start), "to": clock(60 * end)}


def _min_open_minutes(instance: WeekParameters, hours: int) -> int:
    """Half of the minutes that the demand leaves free in so many hours of every lab."""
    slots = instance.labs * hours * instance.slots_an_hour
    return math.ceil(slots * (100 - instance.percent) / 200) * instance.slot_minutes


def _demand(random: Random, instance: WeekParameters, labs_at_once: int) -> dict[str, int]:
    """Drawn again while it is zero, too little for its days, or too much for its labs."""
    mean = instance.labs * instance.lab_slots * instance.percent / 100 / instance.groups
    day = instance.lab_slots // len(_DAYS)
    for _ in range(_MAX_DRAWS):
        scan = random.randint(*_SCAN_SLOTS[instance.slots_an_hour])
        scans = round(random.uniform(0.5 * mean, 1.5 * mean) / scan)
        min_days = random.randint(1, 3)
        if min_days <= scans <= day // scan * len(_DAYS) * labs_at_once:
            return {
                "demand_minutes": scans * scan * instance.slot_minutes,
                "scan_minutes": scan * instance.slot_minutes,
                "min_days": min_days,
            }
    advice = "lower p or raise q" if mean < day else "raise p or lower q"
    raise BadInstanceName(
        f"no group can have about {mean:.2g} slots a week and keep its rules; {advice}"
    )


def _lab_grades(random: Random, labs: list[str]) -> dict[str, int]:
    """A favourite, and others that are as good or worse."""
    favourite = random.choice(labs)
    able = [lab for lab in labs if lab == favourite or random.random() < _CHANCE_OF_A_LAB]
    return {lab: 1 if lab == favourite else random.randint(1, 10) for lab in able}


def _times(random: Random) -> list[dict[str, Any]]:
    """Best at its own hours on its own days, and worst at neither."""
    liked = random.sample(_DAYS, random.randint(2, 4))
    days = [day for day in _DAYS if day in liked]
    length = random.randint(2, 5)
    start = random.randint(_OPENS, _CLOSES - length)
    hours = _hours(start, start + length)
    return [
        {"penalty": random.randint(6, 10)},
        {"days": days, "penalty": random.randint(2, 5)},
        {**hours, "penalty": random.randint(2, 5)},
        {"days": days, **hours, "penalty": 1},
    ]


def _open_times(random: Random, lab: str) -> list[dict[str, Any]]:
    """Open time is worth most at midday, and least early in the morning."""
    return [
        {"labs": [lab], **_hours(_OPENS, _MIDDAY[0]), "penalty": random.randint(3, 10)},
        {"labs": [lab], **_hours(*_MIDDAY), "penalty": random.randint(1, 4)},
        {"labs": [lab], **_hours(_MIDDAY[1], _CLOSES), "penalty": random.randint(1, 6)},
    ]
