"""Seeded synthetic block plans, for property tests."""

from schemas.facility.resources import DAYS

GROUPS = ["neuro", "heart"]


def with_block_plan(rng, facility):
    procedures = [each | {"group": rng.choice([None, *GROUPS])} for each in facility["procedures"]]
    blocks = [
        {"lab": lab["id"], "day": day, "from": f"{hour}:00", "to": f"{hour}:40"}
        | {"group": rng.choice([None, *GROUPS])}
        for lab in facility["resources"]
        if lab["capacity"] == 1 and lab["kind"] in ("scanner", "room")
        for day in DAYS
        for hour in range(24)
        if rng.random() < 0.7
    ]
    plan = {"release_at": rng.choice(["09:30", "17:00", "24:00"]), "blocks": blocks}
    return facility | {"procedures": procedures, "block_plan": plan}
