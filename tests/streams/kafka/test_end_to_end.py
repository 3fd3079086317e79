"""The real commands, as processes, on a real broker."""

import json
import time
from itertools import pairwise

import pytest

from tests.support.broker import PARTITIONS
from tests.support.service import booking, cases, command, facility_file


class Floor:
    def __init__(self, kafka, folder):
        self.kafka, self.folder = kafka, folder
        self.on_kafka = ("--kafka", kafka.address, "--topic-prefix", kafka.prefix)
        self.booked = []

    def worker(self):
        options = ("--port", 0, "--clock", "events", "--tabu-ms", 0, "--cpsat-ms", 0)
        options += ("--partitions", PARTITIONS, *self.on_kafka)
        return command(self.folder, "run", facility_file(self.folder), *options)

    def send(self, names, *bad_lines):
        """Book these cases. Returns the command's exit status."""
        bookings = [booking(name) for name in names]
        self.booked += bookings
        file = self.folder / "events.jsonl"
        file.write_text("\n".join([*bad_lines, *map(json.dumps, bookings)]))
        with command(self.folder, "send", file, *self.on_kafka) as send:
            return send.finish()

    def wait_for_plan(self, tail):
        """Until `tail` has printed a plan with every case booked so far."""
        wanted, deadline = {event["case"] for event in self.booked}, time.monotonic() + 120
        while not any(cases(json.loads(line)) == wanted for line in tail.out.split("\n")[:-1]):
            assert time.monotonic() < deadline, tail.err
            time.sleep(0.05)

    def check_history(self):
        plans = self.kafka.plans()
        assert all(old["version"] < new["version"] for old, new in pairwise(plans))
        causes = [cause for plan in plans for cause in plan["causes"]]
        assert causes == [event["id"] for event in self.booked]


@pytest.fixture
def floor(kafka, tmp_path):
    kafka.create_topics()
    return Floor(kafka, tmp_path)


def test_a_killed_worker_starts_again_with_nothing_lost_or_repeated(kafka, floor):
    with command(floor.folder, "tail", *floor.on_kafka) as tail:
        with floor.worker() as first:
            assert floor.send("ABC", "{broken", json.dumps(booking("X", "x-ray"))) == 1
            first.ready_url()
            floor.wait_for_plan(tail)
            assert floor.send("DEF") == 0
            first.process.kill()
        assert floor.send("GHI") == 0
        with floor.worker() as second:
            floor.wait_for_plan(tail)
            second.process.terminate()
            assert second.finish() == 0
    floor.check_history()
    reasons = sorted(letter["reason"] for letter in kafka.dead_letters())
    assert reasons == ["invalid_json", "unknown_procedure"]
