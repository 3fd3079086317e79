"""Each rule of the independent check has a timeline that breaks it, and it alone."""

import pytest

from agent.core.protocol_check import RULES, violations
from agent.core.sar_curve import sar_curve
from harness.mri_protocols import protocol, scan
from schemas.facility import Sar
from schemas.protocol import Progress, Segment, Timeline

A, B = scan("a", 2, 10, 8, "sar"), scan("b", 1, 2)
SLOW_SWITCH = [{"from": "a", "to": "b", "seconds": 3}]
SLOW_RECOVERY = [{"of": "a", "during": "b", "seconds": 9}]
THREE = protocol(*(scan(name, 2, 1) for name in "abc"))

# The rule, a protocol, a timeline that keeps it, and one that breaks it.
EXAMPLES = [
    ("completeness", protocol(A), "a0 a18", "a0"),
    ("completeness", protocol(A), "a0 a18", "a0 a18 a36"),
    ("completeness", protocol(A), "a0 a18", "a0 a18 x36:37"),
    ("duration", protocol(A), "a0 a18", "a0 a18:27.99"),
    ("duration", protocol(B), "b0", "b0:nan"),
    ("past", protocol(A), "a0 a18", "a-1 a18"),
    ("overlap", protocol(A, B), "a0 b11 a18", "a0 b9 a18"),
    ("switch", protocol(A, B), "a0 b11 a18", "a0 b10.99 a18"),
    ("switch", protocol(A, B, switches=SLOW_SWITCH), "a0 b13 a18", "a0 b12.9 a18"),
    ("dead_time", protocol(A), "a0 a18", "a0 a17.99"),
    ("dead_time", protocol(scan("a", 2, 10, 8)), "a0 a18", "a0 a17.99"),
    ("dead_time", protocol(A, B), "a0 b11 a18", "a0 b11 a17.99"),
    ("dead_time", protocol(A, B | {"limited_by": "sar"}), "a0 a18 b37", "a0 a18 b36.9"),
    ("dead_time", protocol(A, B, recoveries=SLOW_RECOVERY), "a0 b11 a19", "a0 b11 a18.9"),
    ("open_scans", THREE, "a0 b2 a4 c6 b8 c10", "a0 b2 c4 a6 b8 c10"),
    ("split", protocol(A | {"split": False}, B), "a0 a18 b29", "a0 b11 a18"),
    ("order", protocol(A, B | {"reorder": False}), "a0 a18 b29", "a0 b11 a18"),
    ("order", protocol(A | {"reorder": False}, B), "a0 a18 b29", "b0 a3 a21"),
    ("order", protocol(A, B | {"after": ["a"]}), "a0 a18 b29", "a0 b11 a18"),
    ("sar_10_seconds", protocol(scan("a", 2, 3, w_per_kg=10)), "a0 a9", "a0 a8.99"),
    ("sar_6_minutes", protocol(scan("a", 2, 150, w_per_kg=3)), "a0 a270", "a0 a269.9"),
    (
        "sar_10_seconds",  # Only in a window that ends within a segment.
        protocol(scan("a", 1, 2, w_per_kg=15), scan("b", 1, 20, w_per_kg=2)),
        "a0 b5",
        "a0 b4.9",
    ),
]


def timeline(drawn, text):
    lengths = {each.id: each.seconds for each in drawn.scans}
    segments = []
    for word in text.split():
        start, _, end = word[1:].partition(":")
        segments.append(
            Segment(word[0], float(start), float(end or float(start) + lengths[word[0]]))
        )
    return Timeline(tuple(segments))


@pytest.mark.parametrize(("rule", "drawn", "legal", "illegal"), EXAMPLES)
def test_a_rule(rule, drawn, legal, illegal):
    assert violations(drawn, timeline(drawn, legal), Sar()) == []
    assert [each.rule for each in violations(drawn, timeline(drawn, illegal), Sar())] == [rule]


def test_every_rule_has_an_example():
    assert {rule for rule, *_ in EXAMPLES} == set(RULES)


def test_what_has_happened_binds_what_remains():
    drawn = protocol(A | {"w_per_kg": 4})
    progress = Progress({"a": 1}, (Segment("a", -13, -3),))
    assert violations(drawn, timeline(drawn, "a5"), Sar(), progress=progress) == []
    tight = Sar(limits={"whole_body": 0.2}, short_term_factor=20)
    found = violations(drawn, timeline(drawn, "a4"), tight, progress=progress)
    assert [each.rule for each in found] == ["dead_time", "sar_6_minutes"]


def test_the_curve_falls_back_to_the_limit_after_a_pause():
    drawn = protocol(scan("a", 1, 300, w_per_kg=3), B)
    times, means = sar_curve(drawn, timeline(drawn, "a0 b420").segments, 360)
    curve = dict(zip(times, means, strict=True))
    assert (curve[300], curve[360], curve[420]) == pytest.approx((2.5, 2.5, 2))
