"""Seeded synthetic facts about patients, dated hours and partial pins, for a random day."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from tests.support.random_facilities import some_dated_hours, some_minutes, some_of


class Particulars:
    """Draws from a generator of its own. `day` is what the floor has said so far."""

    def __init__(self, rng, day):
        self.rng, self.day = rng, day

    def happening(self):
        """Now and then, one that a plain day never has."""
        if self.rng.random() > 0.09 or not self.day.cases:
            return None
        return self.rng.choices([self.hours, self.rebook, self.merge], [4, 4, 1])[0]()

    def added_to(self, kind, fields):
        if kind == "case.booked" and self.rng.random() < 0.55:
            return fields | self.facts(fields)
        if kind == "step.pinned":
            return self.pin(fields)
        return fields

    def facts(self, booking):
        rng, procedure = self.rng, self.day.procedure(booking["case"])
        lists = _lists(procedure) or [[self.day.facility["resources"][0]["id"]]]
        choices = [names for names in lists if len(names) > 1] or lists
        # A twin goes with the next facility file, and voids a restriction that names it.
        twins = [name for names in lists for name in names if name.endswith("-twin")]
        only = [rng.choice(names) for names in rng.choices(choices, k=rng.randint(1, 2))]
        never = rng.choice(twins or rng.choice(choices))
        steps = [*(step["id"] for step in procedure["steps"]), "@scan", "@last_scan"]
        given = booking.get("appointment")
        due = int(datetime.fromisoformat(given).timestamp()) if given else self.day.now
        return {
            **some_of(rng, 0.25, only_resources=only, never_resources=[never]),
            **some_of(
                rng,
                0.3,
                booked_resources=[rng.choice(names) for names in rng.choices(choices, k=2)],
                step_minutes={step: some_minutes(rng, 2, 45) for step in rng.sample(steps, 2)},
                finish_by=self.day.stamp(due + rng.choice([600, 2400, 7200, 30_000, 100_000]), rng),
                board_note="needs an interpreter",
            ),
            **some_of(rng, 0.6, patient_key=rng.choice(["k0", "k0", "k1", "k2"])),
        }

    def rebook(self):
        """It changes or clears facts. Another procedure may void a stored restriction."""
        rng, cases = self.rng, self.day.cases
        case = rng.choice(list(cases)[-8:])
        if changes_procedure := rng.random() < 0.4:
            cases[case] = rng.choice(self.day.facility["procedures"])["id"]
        booking = {"case": case, "procedure": cases[case], "keep_appointment": True}
        if changes_procedure:
            return "case.booked", booking
        lists = {key: [] for key in ("only_resources", "never_resources", "booked_resources")}
        cleared = some_of(rng, 0.15, **lists, step_minutes={}, finish_by="", patient_key="")
        return "case.booked", booking | self.facts(booking) | cleared

    def merge(self):
        case, other = self.rng.choices(list(self.day.cases)[-6:], k=2)
        booking = {"case": case, "procedure": self.day.cases[case], "keep_appointment": True}
        return "case.booked", booking | {"aliases": [other]}

    def hours(self):
        rng, facility = self.rng, self.day.facility
        pools = [resource for resource in facility["resources"] if "shifts" in resource]
        resource = rng.choice(facility["resources"] + 3 * pools)
        today = datetime.fromtimestamp(self.day.now, ZoneInfo(facility["timezone"])).date()
        date = today + timedelta(days=rng.choice([-1, 0, 0, 0, 0, 1]))
        fields = {"date": date.isoformat(), "open": some_dated_hours(rng, resource)}
        return "resource.hours", {"resource": resource["id"], **fields}

    def pin(self, fields):
        rng, pin = self.rng, dict(fields)
        holds = self.day.procedure(pin["case"]).get("holds")
        if holds and rng.random() < 0.6:
            hold = rng.choice(holds)
            pin["held"] = [rng.choice(hold["any_of"])]
            if rng.random() < 0.6:
                pin |= {"step": hold.get("through", hold["from"]), "resources": []}
        if (pin["resources"] or "held" in pin) and rng.random() < 0.35:
            del pin["start"]
        elif rng.random() < 0.15:
            pin["start"] = self.day.stamp(self.day.now - rng.choice([1, 120, 300, 301]), rng)
        return pin


def _lists(procedure):
    lists = [hold["any_of"] for hold in procedure.get("holds", ())]
    for step in procedure["steps"]:
        lists += step.get("needs", [])
        if isinstance(step["minutes"], dict):
            lists.append(list(step["minutes"]))
    return lists
