"""The paper's orderings and our search, against each other and against true optima."""

import pytest

from agent.core.protocol_check import violations
from harness.exact_interleaving import optimum
from harness.mri_protocols import protocol, random_protocol, scan
from schemas.facility import Sar
from solvers.interleave import TooManyScans, in_turn, interleave

NORMAL = Sar()


def order(timeline):
    return "".join(segment.scan for segment in timeline.segments)


def test_a_pair_switches_as_soon_as_the_resource_is_restored():
    pair = protocol(scan("a", 4, 10, 8, "sar"), scan("b", 12, 3))
    assert order(interleave(pair, method="greedy")) == "abbbabbbabbbabbb"


@pytest.mark.parametrize("other", [scan("b", 4, 3, 0, "sar"), scan("b", 4, 3, split=False)])
def test_some_pairs_are_not_intermixed(other):
    pair = protocol(scan("a", 4, 10, 8, "sar"), other)
    assert order(interleave(pair, method="exhaustive")) in ("aaaabbbb", "bbbbaaaa")


def test_greedy_starts_with_the_pair_that_gains_most():
    three = protocol(scan("a", 4, 5, 3, "sar"), scan("b", 4, 5, 9, "sar"), scan("c", 4, 9))
    assert order(interleave(three, method="greedy")) == "bcbcbcbcaaaa"


def test_exhaustive_finds_what_greedy_misses():
    protocols = [random_protocol(seed, 5, (5, 30)) for seed in range(10)]
    seconds = [
        [interleave(p, method=m).seconds for m in ("exhaustive", "greedy")] for p in protocols
    ]
    assert any(exhaustive < 0.98 * greedy for exhaustive, greedy in seconds)


def test_exhaustive_refuses_too_many_scans():
    with pytest.raises(TooManyScans, match="not 11"):
        interleave(random_protocol(1, 11, (2, 3)), method="exhaustive")


@pytest.mark.parametrize("seed", range(48))
def test_every_method_is_legal_and_the_search_is_never_worse(seed):
    scans, segments = 1 + seed % 8, [(1, 4), (3, 30), (100, 200)][seed % 3]
    drawn = random_protocol(seed, scans, segments, extras=seed % 5 < 3, hot=seed % 7 < 3)
    others = [in_turn(drawn, NORMAL), interleave(drawn, NORMAL, method="greedy")]
    if scans <= 6:
        others.append(interleave(drawn, NORMAL, method="exhaustive"))
        assert others[2].seconds <= others[1].seconds
    ours = [interleave(drawn, NORMAL, effort=effort) for effort in (0, 0.3)]
    assert [found for each in (*others, *ours) for found in violations(drawn, each, NORMAL)] == []
    assert ours[1].seconds <= ours[0].seconds <= min(each.seconds for each in others)


@pytest.mark.parametrize(
    ("scans", "segments", "options", "seeds", "worst"),
    [
        (3, (1, 5), {}, 30, 0),
        (3, (1, 5), {"extras": True}, 30, 0),
        (3, (2, 3), {"hot": True}, 10, 0),
        (3, (2, 3), {"hot": True, "extras": True, "stretch": 7}, 10, 0),
        (2, (20, 60), {"extras": True}, 6, 0.02),
        (4, (3, 9), {"extras": True}, 8, 0.02),
        (5, (2, 6), {}, 6, 0.02),
    ],
)
def test_the_gap_to_the_true_optimum(scans, segments, options, seeds, worst):
    drawn = [random_protocol(seed, scans, segments, **options) for seed in range(seeds)]
    sar = NORMAL if options.get("hot") else None
    gaps = [interleave(each, sar).seconds / optimum(each, sar) - 1 for each in drawn]
    assert 0 <= min(gaps) <= max(gaps) <= worst


def test_long_scans_end_together_in_two_patterns():
    # Each of the 3,000 short segments can be hidden in a dead time, at 1.5 for each long one.
    pair = protocol(scan("a", 2001, 10, 8, "sar"), scan("b", 3000, 3))
    assert interleave(pair).seconds == 2001 * 18 - 8


def test_the_result_is_always_the_same():
    drawn = random_protocol(3, 4, (3, 8), extras=True, hot=True)
    assert interleave(drawn, NORMAL) == interleave(drawn, NORMAL)
