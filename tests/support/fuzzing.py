"""Seeded ways to damage good input. `FUZZ_FACTOR=50` makes each test try 50 times as much."""

import copy
import os

from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st

_FACTOR = int(os.environ.get("FUZZ_FACTOR", "1"))
_NUMBERS = [0, -1, 1e-9, 5e-324, 0.5, 10_000, 527_040, 1e9, 1e308, 2**31, 2**63, 10**400]
_WORDS = [
    *("", " ", "\0", "\ud800", "é", "\u202e", "x" * 201, "{0}", "%s", "../..", "/", "@scan"),
    *("nan", "inf", "-0", "1e999", "1_0", "٣", "²", "0x10", "true", "24:00", "00:00", "9" * 5000),
    *("1971-01-01T00:00:00+23:59", "2999-12-31T23:59:60-23:59", "2026-02-30T08:00"),
    *("2026-03-29T02:30:00", "2026-10-25T02:30:00", "Europe", "Europe/Brussels"),
]
_SYNTAX = [
    *(bytes([byte]) for byte in b"{}[]:,-?&*!|>'\"%@`#\\ \t\r\n\0\x1a\x85\xa0\xff"),
    *(b"&a ", b"*a", b"<<: ", b"? ", b"!!set ", b"!!binary ", b"!<%ff> ", b"---\n", b"...\n"),
    *(b"%YAML 9.9\n", b"%TAG ! x\n", b'"\\ud800"', b'"\\U99999999"', b"|9\n", b"\xef\xbb\xbf"),
    *(b"null", b"NaN", b"1e999", b"\xe2\x80\xa8", b"\xff\xfe"),
]

scalars = st.one_of(
    st.sampled_from([*_NUMBERS, *_WORDS, None, True, float("nan"), float("-inf")]),
    st.integers(),
    st.floats(),
    st.text(max_size=8),
)
values = st.one_of(
    scalars,
    st.lists(scalars | st.lists(scalars, max_size=2), max_size=3),
    st.dictionaries(st.sampled_from(_WORDS), scalars, max_size=2),
)


def fuzz(examples):
    budget = settings(
        max_examples=examples * _FACTOR,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: seed(_FACTOR)(budget(test))


def places(value):
    """Each container within, with each of its keys."""
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


@st.composite
def damaged(draw, good):
    """With up to three values replaced, dropped, or copied from another place in it."""
    whole = copy.deepcopy(draw(good))
    for _ in range(draw(st.integers(1, 3))):
        if not (found := list(places(whole))):
            break
        place = st.integers(0, len(found) - 1).map(found.__getitem__)
        holder, key = draw(place)
        match draw(st.sampled_from(["replace", "extreme", "copy", "drop"])):
            case "replace":
                holder[key] = draw(values)
            case "extreme":  # Of the right kind, so that it gets past the first checks.
                holder[key] = draw(
                    st.sampled_from(_WORDS if type(holder[key]) is str else _NUMBERS)
                )
            case "copy":
                source, other = draw(place)
                holder[key] = copy.deepcopy(source[other])
            case "drop":
                del holder[key]
    return whole


@st.composite
def garbled(draw, good):
    """With up to three stretches of bytes cut out, or replaced by pieces of syntax."""
    text = draw(good)
    for _ in range(draw(st.integers(1, 3))):
        start, length = draw(st.integers(0, len(text))), draw(st.sampled_from([0, 0, 1, 5, 50]))
        piece = draw(st.sampled_from(_SYNTAX) | st.binary(max_size=3))
        text = text[:start] + piece + text[start + length :]
    return text
