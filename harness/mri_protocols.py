"""Protocols for the tests and the benchmark: written briefly, or drawn from a seed."""

from itertools import permutations
from random import Random

from schemas.protocol import Protocol


def scan(name, segments, seconds, dead=0, limited_by=None, **more):
    times = {"segments": segments, "seconds": seconds, "dead_seconds": dead}
    return {"id": name, **times, "limited_by": limited_by, **more}


def protocol(*scans, switch=1, **more):
    return Protocol.model_validate({"switch_seconds": switch, "scans": scans, **more})


def random_protocol(seed, scans, segments, *, extras=False, hot=False, stretch=1):
    """`segments` is a range. `extras` adds the optional parts; `hot`, W/kg near normal mode's."""
    rng = Random(seed)
    parts = []
    for index in range(scans):
        resource = rng.choice(["sar", "sar", "sar", "gradients", "gradients", "coil", None])
        seconds = round(rng.uniform(1, 12) * stretch, 1)
        dead = round(rng.uniform(1, 15), 1) if resource else rng.choice([0, 0, 3.5])
        part = scan(f"s{index}", rng.randint(*segments), seconds, dead, resource)
        if hot:
            max_w_per_kg = min(40 / min(seconds, 10), 8)
            share = rng.uniform(0.7, 1) if resource == "sar" else rng.uniform(0, 0.4)
            part["w_per_kg"] = int(max_w_per_kg * share * 100) / 100
        if extras:
            part |= {"split": rng.random() > 0.15, "reorder": rng.random() > 0.08}
            part["after"] = [each["id"] for each in parts if rng.random() < 0.08]
        parts.append(part)
    pairs = list(permutations(parts, 2)) if extras else []
    switches = [
        {"from": g["id"], "to": h["id"], "seconds": round(rng.uniform(0, 4), 1)}
        for g, h in pairs
        if rng.random() < 0.3
    ]
    recoveries = [
        {"of": g["id"], "during": h["id"], "seconds": round(g["dead_seconds"] * factor, 1)}
        for g, h in pairs
        if g["limited_by"] != h["limited_by"] and (factor := rng.uniform(0.5, 3)) < 1.6
    ]
    switch = rng.choice([1, 1.2, 1.5])
    return protocol(*parts, switch=switch, switches=switches, recoveries=recoveries)
