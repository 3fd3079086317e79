"""Synthetic HL7 messages, all of 2 March 2026. Fields are given by their numbers."""

from itertools import count

import hl7

NAME, GIVEN_NAME, BIRTH, RECORD = "Zwølfinger", "Quirinella", "19570613", "MRN7741993"
PID = f"PID|1||{RECORD}^^^NORTH^MR||{NAME}^{GIVEN_NAME}||{BIRTH}|F"
_controls = count(1)


def stamp(clock):
    return f"20260302{clock.replace(':', '')}" if ":" in clock else clock


def segment(name, fields):
    first = 3 if name == "MSH" else 1
    head = "MSH|^~\\&" if name == "MSH" else name
    return "|".join([head, *(fields.get(n, "") for n in range(first, max(fields) + 1))])


def message(kind, *segments, sent="07:30", msh=None):
    header = {3: "RIS", 4: "RADIOLOGY", 5: "SLOTWISE", 6: "north", 7: stamp(sent), 9: kind}
    header |= {10: f"C{next(_controls)}", 11: "P", 12: "2.5.1"} | (msh or {})
    return "\r".join([segment("MSH", header), *segments]) + "\r"


def siu(trigger="S12", case="A1", start="08:00", code="CTHEAD", sch=None, more=(), **header):
    schedule = segment("SCH", {2: case, 11: f"^^^{stamp(start)}"} | (sch or {}))
    service = segment("AIS", {1: "1", 3: f"{code}^An exam^L"})
    return message(f"SIU^{trigger}", schedule, PID, "RGS|1", service, *more, **header)


def order(action="NW", number="O1", accession="", start="08:00", code="CTHEAD", orc=None, obr=None):
    return (
        segment("ORC", {1: action, 2: number, 7: f"^^^{stamp(start)}"} | (orc or {})),
        segment("OBR", {1: "1", 4: f"{code}^An exam^L", 18: accession} | (obr or {})),
    )


def orm(*details, sent="07:30", msh=None, **named):
    return message("ORM^O01", PID, *order(*details, **named), sent=sent, msh=msh)


class Acknowledgement:
    """An acknowledgement, as another library reads it."""

    def __init__(self, frame):
        self.message = hl7.parse(frame.strip(b"\x0b\x1c\r").decode(errors="replace"))
        self.code, self.control_id, self.text = (self.message[f"MSA.{n}"] for n in (1, 2, 3))
        self.reason = None if self.code == "AA" else self.message["ERR.5"]


def leaks(data):
    """What is in `data` of the patient, in any of the ways that it might be written."""
    data = (data.encode() if isinstance(data, str) else data).lower()
    marks = ("lfinger", GIVEN_NAME, BIRTH, "1957-06-13", RECORD, "PIXELPIXEL")
    return [mark for mark in marks if mark.lower().encode() in data]
