"""Synthetic MRI protocols for the floor's tests."""

from tests.support.random_facilities import some_of

TWO_SCANS = {
    "switch_seconds": 1,
    "scans": [
        {"id": "t2", "segments": 60, "seconds": 10, "dead_seconds": 8, "limited_by": "sar"}
        | {"w_per_kg": 1.8},
        {"id": "dwi", "segments": 59, "seconds": 6, "dead_seconds": 4, "limited_by": "gradient"}
        | {"w_per_kg": 0.2},
    ],
}
# Each segment of dwi, with its two switches, fills one dead time of t2.
INTERLEAVED = 60 * 10 + 59 * 8
IN_TURN = INTERLEAVED + 1 + 59 * 6 + 58 * 4
SCANNERS = [
    {"id": "slow", "sar": {"mode": "normal"}},
    {"id": "fast", "sar": {"mode": "normal"}, "interleaves": True},
]


def with_protocols(rng, facility):
    """A random facility in which most steps have a protocol, and scanners and rooms differ."""
    for resource in facility["resources"]:
        if resource["kind"] in ("scanner", "room") and rng.random() < 0.5:
            resource["interleaves"] = True
    for procedure in facility["procedures"]:
        for step in procedure["steps"]:
            if rng.random() < 0.6:
                step["protocol"] = _protocol(rng)
    return facility


def _protocol(rng):
    scans = [_scan(rng, f"scan{n}") for n in range(rng.randint(2, 3))]
    apart = scans[0]["limited_by"] != scans[1]["limited_by"]
    return {"switch_seconds": rng.choice([0, 1.2]), "scans": scans} | some_of(
        rng,
        0.2,
        region="head",
        switches=[{"from": "scan0", "to": "scan1", "seconds": 3}],
        recoveries=[{"of": "scan0", "during": "scan1", "seconds": 25}] * apart,
    )


def _scan(rng, name):
    return {
        "id": name,
        "segments": rng.randint(1, 6),
        "seconds": rng.choice([8, 20.5, 30]),
        "dead_seconds": rng.choice([0, 15, 40.3]),
        "limited_by": rng.choice(["sar", "gradient", None]),
        "w_per_kg": rng.choice([None, 0.5, 1.5, 3.5, 3.5]),
        **some_of(rng, 0.1, split=False, reorder=False),
    }


EITHER, STAFF = ["slow", "fast"], ["ada", "ben"]
PREPARE = {"id": "prepare", "minutes": 2}
WAYS = {
    "minutes": ([{"minutes": {"slow": 5, "fast": 5}, "needs": [STAFF]}], []),
    "first need": ([{"minutes": 5, "needs": [EITHER, STAFF]}], []),
    "second need": ([{"minutes": 5, "needs": [STAFF, EITHER]}], []),
    "need beside minutes": ([{"minutes": {"ada": 5, "ben": 5}, "needs": [EITHER]}], []),
    "own hold": ([{"minutes": 5}], [{"any_of": EITHER, "from": "scan", "through": "scan"}]),
    "earlier hold": (
        [PREPARE, {"minutes": {"ada": 5, "ben": 5}}],
        [{"any_of": EITHER, "from": "prepare", "through": "scan"}],
    ),
}
SECONDS = {"slow": 300 + IN_TURN, "fast": 300 + INTERLEAVED}
