"""Telling what identifies a patient from an exam's id, for HL7 and DICOM alike."""

import re
from collections.abc import Iterable

_WORD = re.compile(r"[^\W_]+")
MIN_ID_LENGTH = 4
"""A shorter match is likely to be a coincidence, such as order 1 for patient 1."""


def spells_name(value: str, names: Iterable[str]) -> bool:
    """Whether it is made of these names alone, in any order and with any marks between them."""
    words = set(_WORD.findall(value.casefold()))
    known = {word for name in names for word in _WORD.findall(name.casefold())}
    # Test patients have names such as `PATIENT^1001`, and orders with the same number.
    return len(value) >= MIN_ID_LENGTH and any(map(str.isalpha, words)) and words <= known
