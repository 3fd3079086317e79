"""The synthetic morning of a sample. It ends with something in every field that is stored."""

DAY = "2026-03-02"


class Feed:
    """One facility's events, in bursts that each make at most one plan."""

    def __init__(self, facility):
        self.facility = facility
        self.bursts = [[]]

    def send(self, kind, time, **fields):
        number = sum(map(len, self.bursts)) + 1
        head = {"id": f"{self.facility}-{number}", "type": kind, "facility": self.facility}
        self.bursts[-1].append(head | {"time": on_the_day(time)} | fields)

    def book(self, time, case, procedure, due, **fields):
        fields |= {"case": case, "procedure": procedure, "appointment": on_the_day(due)}
        self.send("case.booked", time, **fields)

    def step(self, kind, time, case, step, **fields):
        self.send(f"step.{kind}", time, case=case, step=step, **fields)

    def read(self, time, resource, w_per_kg, seconds, **fields):
        fields |= {"resource": resource, "w_per_kg": w_per_kg, "seconds": seconds}
        self.send("sar.reading", time, **fields)

    def pause(self):
        self.bursts.append([])


def on_the_day(time):
    return time if "T" in time else f"{DAY}T{time}"


def nuclear(config):
    feed = Feed("nuclear")
    feed.book("2026-02-27T09:00", "forgotten", "proton", "2026-02-27T09:00", aliases=["acc-0"])
    feed.step("completed", "2026-02-27T09:30", "forgotten", "leave")
    feed.pause()
    _supplies(feed)
    _bookings(feed)
    feed.pause()
    _steps(feed)
    feed.pause()
    _troubles(feed, config)
    return feed


def _supplies(feed):
    batch = {"tracer": "fdg", "gbq": 4, "calibrated_at": on_the_day("07:00")}
    feed.send("tracer.delivered", "07:00", batch="F1", expires_at=on_the_day("15:00"), **batch)
    feed.send("tracer.delivered", "07:00", batch="F2", **batch)
    feed.send("tracer.expected", "07:00", batch="F3", arrives_at=on_the_day("12:00"), **batch)
    feed.send("tracer.recalled", "07:05", batch="F2")
    feed.send("tracer.recalled", "07:05", batch="never-seen")
    run = {"procedure": "brain", "step": "scan", "resource": "pet1"}
    past = [run | {"minutes": 20 + day, "start": f"2026-02-1{day}T09:00"} for day in range(5)]
    run = {"procedure": "body", "step": "inject"}
    past += [run | {"minutes": 14, "start": f"2026-02-1{day}T08:00"} for day in range(9)]
    feed.send("lengths.recorded", "07:05", runs=past)


def _bookings(feed):
    facts = {"weight_kg": 82.5, "aliases": ["acc-1", "order/1"], "patient_key": "k0"}
    feed.book("07:10", "A", "78815", "08:00", **facts)
    feed.book("07:10", "Bé", "body", "08:15", priority="urgent")
    feed.book("07:10", "C", "body", "10:00")
    feed.book("07:10", "dosed-from-nowhere", "brain", "08:20")
    feed.book("07:10", "no-tracer", "brain", "11:00")
    for number, due in enumerate(("08:00", "08:30", "09:00", "09:30", "10:00"), 1):
        feed.book("07:10", f"P{number}", "proton", due)
    facts = {"only_resources": ["gantry2"], "booked_resources": ["gantry2"], "patient_key": "k1"}
    feed.book("07:10", "ward", "proton", "11:00", finish_by=on_the_day("16:00"), **facts)
    facts = {"never_resources": ["pet1"], "step_minutes": {"scan": 35}, "board_note": "hoist"}
    feed.book("07:10", "same-patient", "body", "12:00", patient_key="k1", **facts)
    feed.book("07:10", "next-week", "body", "2026-03-09T09:00")


def _steps(feed):
    feed.send("patient.arrived", "07:55", case="acc-1")
    feed.step("started", "08:00", "A", "inject", resources=["Zoë"], held=["chairs-b"], mci=8)
    feed.step("completed", "08:09", "A", "@dose")
    feed.step("started", "08:00", "P1", "position", held=["gantry2"])
    feed.step("completed", "08:22", "P1", "leave")
    feed.step("started", "08:15", "Bé", "inject", batch="F1")
    feed.step("aborted", "08:17", "Bé", "inject")
    feed.step("started", "08:20", "dosed-from-nowhere", "inject")
    feed.step("started", "08:30", "P2", "position", held=["gantry1"])
    feed.step("started", "08:30", "P3", "position")
    feed.step("reset", "08:31", "P3", "position")


def _troubles(feed, config):
    feed.step("delayed", "08:35", "P2", "position", expected_end=on_the_day("08:50"))
    feed.step("pinned", "08:35", "A", "scan", start=on_the_day("09:10"), resources=["pet2"])
    feed.step("pinned", "08:35", "P3", "position", start=on_the_day("09:20"))
    feed.step("unpinned", "08:36", "P3", "position")
    feed.step("pinned", "08:36", "ward", "field", held=["gantry2"])
    feed.send("patient.delayed", "08:36", case="C", expected=on_the_day("10:40"))
    feed.send("case.announced", "08:36", case="C", start=on_the_day("10:40"), acknowledged=True)
    feed.book("08:37", "C", "body", "10:40")
    feed.send("case.told", "08:37", case="C", start=on_the_day("10:45"), sent_by="Zoë")
    feed.send("case.told", "08:37", case="no-tracer", start=on_the_day("11:30"))
    feed.book("08:38", "no-tracer", "brain", "11:05")
    feed.step("started", "08:29", "P4", "position", held=["gantry2"])
    feed.step("reset", "08:32", "P4", "position")
    feed.step("started", "08:30", "P4", "position", held=["gantry2"], corrects_time=True)
    feed.send("case.cancelled", "08:37", case="P4")
    feed.book("08:37", "from-an-old-sheet", "brain", "2026-02-20T09:00")
    feed.send("case.no_show", "08:37", case="P5")
    service = {"from": on_the_day("13:00"), "until": on_the_day("14:00"), "outage": "service"}
    feed.send("resource.down", "08:38", resource="chairs-a", units=2, **service)
    feed.send("resource.down", "08:38", resource="gantry1")
    feed.send("resource.down", "08:38", resource="pet1")
    feed.send("resource.restored", "08:39", resource="pet1")
    feed.send("facility.configured", "08:39", config=config | {"freeze_minutes": 15})
    cover = [{"from": "07:00", "to": "15:00"}, {"from": "12:00", "to": "13:00", "units": 1}]
    feed.send("resource.hours", "08:39", resource="porters", date=DAY, open=cover)
    feed.send("patient.arrived", "08:40", case="awaited", aliases=["acc-9"])
    feed.book("08:40", "X", "x-ray", "09:00")
    feed.step("completed", "2026-02-27T09:35", "forgotten", "leave", corrects_time=True)
    feed.send("case.teleported", "08:40", case="A")


def magnets(_):
    feed = Feed("magnets")
    feed.book("07:00", "H", "head", "08:00")
    for case, due in (("K1", "08:00"), ("K2", "08:00"), ("K3", "09:00")):
        feed.book("07:00", case, "knee", due)
        feed.send("patient.arrived", "07:00", case=case)
    feed.pause()
    feed.step("started", "07:50", "K2", "scan", resources=["mr3"])
    feed.step("started", "08:00", "K1", "scan", resources=["mr1"])
    feed.step("started", "08:00", "H", "scan")
    feed.pause()
    for minute in range(6, 9):  # Hotter than its protocol predicts.
        feed.read(f"08:{minute:02}", "mr2", 1.7, 60, region="head")
    feed.read("08:08", "mr1", 3, 300)
    feed.read("08:08", "mr1", 3, 360, region="head")
    feed.read("07:52", "mr3", 5, 10)  # Over by the time that it is reported.
    feed.read("08:08", "mr4", 0.5, 30)
    feed.read("08:08", "mr4", 0.5, 30, case="not-booked")
    outage = {"from": on_the_day("08:55"), "until": on_the_day("09:45")}
    for scanner in ("mr1", "mr3", "mr4"):  # It takes the place of K3.
        feed.send("resource.down", "08:08", resource=scanner, **outage)
    feed.pause()
    feed.send("clock.tick", "08:08")
    return feed


FEEDS = {"nuclear": nuclear, "magnets": magnets}

# The sample's service does not search, so it samples no futures of its own.
FORESEEN = {"windows": {"A": 0.25}, "overtime": {"pet2": 0.5}, "idle": {"K3": "mr2 is left free"}}

# Acknowledged, and in no snapshot: the service stopped before it took them in.
PENDING = [
    {
        "id": "pending-1",
        "type": "case.booked",
        "facility": "nuclear",
        "time": on_the_day("08:41:00"),
        "case": "acc-9",
        "procedure": "proton",
    }
]
