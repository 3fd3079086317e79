"""Where a site puts things in its messages, and what its codes mean. docs/hl7.md lists them."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas.events import FIRST_STEP, LAST_SCAN_STEP
from schemas.mistakes import shown
from schemas.protocol.scans import Flag
from schemas.section import Section
from schemas.values import Id, Priority
from streams.hl7.message import FIELD_NAME

Meaning = Literal["booked", "cancelled", "no_show", "arrived", "started", "completed", "ignored"]
Action = Literal[Meaning, "status"]

_ABOUT_EXAMS = ("MSH", "SCH", "TQ1", "RGS", "AIS", "AIG", "AIL", "ORC", "OBR", "IPC")


def _field_name(name: str) -> str:
    if not FIELD_NAME.fullmatch(name):
        raise ValueError(f"must name a field as in OBR-18 or SCH-11.4, not {shown(name)}")
    if name[:3] not in _ABOUT_EXAMS and not name.startswith("Z"):
        allowed = ", ".join(_ABOUT_EXAMS)
        raise ValueError(f"{name[:3]} may describe the patient; use {allowed} or a Z segment")
    return name


FieldNames = Annotated[
    tuple[Annotated[str, AfterValidator(_field_name)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class FieldMapping(Section):
    """Which fields are read in one type of message. In each list, the first with a value counts."""

    ids: FieldNames = Field(min_length=1)
    """The first is the case, and the others are its aliases."""
    procedure: FieldNames
    start: FieldNames
    priority: FieldNames
    status: FieldNames


def _each(meaning: str, codes: str) -> dict[str, str]:
    return dict.fromkeys(codes.split(), meaning)


_ORDER_NUMBERS = ("ORC-3", "OBR-3", "ORC-2", "OBR-2")
_ORDER = {"procedure": ("OBR-4", "OBR-4.4"), "status": ("ORC-5",)}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "siu": {
        "ids": ("SCH-2", "SCH-1", "SCH-27", "SCH-26"),
        "procedure": ("AIS-3", "AIS-3.4"),
        "start": ("TQ1-7", "AIS-4", "AIL-6", "SCH-11.4"),
        "priority": ("TQ1-9", "SCH-11.6"),
        "status": ("SCH-25",),
    },
    "orm": _ORDER
    | {
        "ids": ("OBR-18", *_ORDER_NUMBERS),
        "start": ("ORC-7.4", "OBR-27.4", "TQ1-7", "OBR-36"),
        "priority": ("ORC-7.6", "OBR-27.6", "TQ1-9", "OBR-5"),
    },
    "omi": _ORDER
    | {"ids": ("IPC-1", *_ORDER_NUMBERS), "start": ("TQ1-7",), "priority": ("TQ1-9",)},
    "actions": _each("booked", "S12 S13 S14 NW SN NA XO XX RO RL OE")
    | _each("cancelled", "S15 S16 S17 CA OC CR DC OD DR HD OH RP RU")
    | {"S26": "no_show", "SC": "status"},
    "statuses": _each("booked", "BOOKED SCHEDULED CONFIRMED PENDING OVERBOOK SC")
    | _each("cancelled", "CANCELLED CANCELED DELETED CA DC HD")
    | _each("arrived", "ARRIVED CHECKEDIN AR PA")
    | _each("started", "STARTED IP")
    | _each("completed", "COMPLETE COMPLETED CM")
    | {"NOSHOW": "no_show", "WAITLIST": "ignored", "BLOCKED": "ignored"},
    "priorities": _each("emergency", "S STAT")
    | _each("urgent", "A ASAP")
    | _each("routine", "R ROUTINE"),
}


def normalise_code(code: str) -> str:
    """`No Show`, `no-show` and `NOSHOW` are one code."""
    return "".join(filter(str.isalnum, code.upper())) or code


Code = Annotated[Id, AfterValidator(normalise_code)]


class Hl7Settings(Section):
    """A site's field mappings and code tables. What is given overrides the defaults, key by key."""

    siu: FieldMapping
    orm: FieldMapping
    omi: FieldMapping
    actions: dict[Code, Action]
    """By an SIU's trigger or an order's ORC-1. `status` leaves it to the status field."""
    statuses: dict[Code, Meaning]
    priorities: dict[Code, Priority]
    facility: FieldNames = ("MSH-6",)
    facilities: dict[Id, Id] = Field(default_factory=dict)
    """The facility that a value of that field stands for, where it is not the id itself."""
    local_starts: Flag = False
    """Whether a start without an offset is in the facility's zone, whatever MSH-7's offset."""
    started_step: Id = FIRST_STEP
    completed_step: Id = LAST_SCAN_STEP
    ris_application: str = ""
    """MSH-5 of the messages that go to the RIS."""
    ris_facility: str = ""
    """Their MSH-6."""

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = {key: value for key in _DEFAULTS if isinstance(value := data.get(key, {}), dict)}
        return data | {key: _DEFAULTS[key] | value for key, value in given.items()}


DEFAULT_SETTINGS = Hl7Settings.model_validate({})
