"""Readings against a running protocol: the dead band, the new end, the advice and the warnings."""

import random
from itertools import product

import pytest

from schemas.facility import Facility
from solvers.floor.lengths import timeline_on
from solvers.interleave import mean_w_per_kg
from tests.support.engine import WatchedEngine
from tests.support.folded_floor import at
from tests.support.planned_floor import PlannedFloor, department
from tests.support.protocols import INTERLEAVED, SCANNERS, TWO_SCANS

HANDLING = 300
END = HANDLING + INTERLEAVED


def clock(seconds):
    return f"{8 + seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def facility(protocol=TWO_SCANS, scanner="fast", minutes=5):
    step = {"id": "scan", "minutes": {scanner: minutes}, "protocol": protocol}
    return department(SCANNERS, [step], defer_minutes=0, long_wait_minutes=600)


class Exam(PlannedFloor):
    """A is scanned from 08:00, and B waits for the scanner. Times are seconds after 08:00."""

    def __init__(self, protocol=TWO_SCANS, scanner="fast", minutes=5):
        super().__init__(facility(protocol, scanner, minutes))
        self.scanner = scanner
        for case in "AB":
            self.book(case, "08:00")
            self.send("patient.arrived", case=case)
        self.send("step.started", "08:00", case="A", step="scan")
        self.first = self.plan
        known = Facility.model_validate(facility(TWO_SCANS))
        self.protocol = known.procedures[0].steps[0].protocol
        self.timeline = timeline_on(self.protocol, known.resources_by_id[scanner])

    def read(self, time, w_per_kg, seconds):
        fields = {"resource": self.scanner, "w_per_kg": w_per_kg, "seconds": seconds}
        return self.send("sar.reading", clock(time), **fields)

    def run(self, start, stop, heat, every=60, began=HANDLING):
        """Means of the first timeline. `heat` is a number, or gives one for each reading."""
        for time in range(start + every, stop + 1, every):
            span = time - every - began, time - began
            power = mean_w_per_kg(self.protocol, self.timeline, *span)
            self.read(time, power * (heat() if callable(heat) else heat), every)

    def run_by_segment(self, stop, heat):
        power = {scan.id: scan.w_per_kg * heat for scan in self.protocol.scans}
        for scan, start, end in self.timeline.segments:
            if HANDLING + end <= stop:
                self.read(HANDLING + round(end), power[scan], round(end - start))

    def restart(self):
        self.engine = WatchedEngine(self.engine.state.facility, self.engine.snapshot())

    @property
    def end(self):
        return int(self.row("A").end.timestamp()) - at("08:00")

    @property
    def heat(self):
        return self.plan.advice[0].heat

    def order(self):
        return [(s.scan, s.segments, *s.interleaved_with) for s in self.plan.advice[0].order]


@pytest.mark.parametrize(
    ("every", "began"), [(1, 137), *product([10, 60, 300], [0, 175, HANDLING])]
)
def test_readings_as_predicted_make_no_version_whenever_the_scans_begin(every, began):
    exam = Exam()
    exam.run(0, 600 if every == 1 else 1200, 1, every, began)
    assert exam.plan is exam.first


@pytest.mark.parametrize("scanner", ["fast", "slow"])
def test_noise_and_lost_readings_make_no_version(scanner):
    exam, rng = Exam(scanner=scanner), random.Random(1)
    exam.run(0, END, lambda: rng.uniform(0.88, 1.12) * (rng.random() > 0.1), every=10)
    assert exam.plan is exam.first


@pytest.mark.parametrize("scanner", ["fast", "slow"])
@pytest.mark.parametrize("heat", [0.6, 1, 1.5])
def test_a_feed_may_report_each_segment_and_skip_the_dead_times(scanner, heat):
    exam = Exam(scanner=scanner)
    exam.run_by_segment(900, heat)
    assert exam.heat == pytest.approx(heat, abs=0.05)
    assert exam.plan.version == exam.first.version + (heat != 1)


def test_hot_readings_lengthen_the_dead_times_once_and_say_so():
    exam = Exam()
    exam.run(0, 360, 1.5)
    # Four of the 60 segments have begun, and the 56 dead times before the rest grow from 8 s to 12.
    assert (exam.heat, exam.end) == (1.5, END + 56 * 4)
    assert exam.row("B").start == exam.row("A").end
    assert "A on fast runs 50% hotter than predicted, which adds 224 s" in exam.why("B")
    revised, rng = exam.plan, random.Random(2)
    exam.run(360, 1200, lambda: rng.uniform(1.4, 1.6))
    assert exam.plan is revised


def test_a_scanner_that_follows_the_advice_is_not_taken_to_have_cooled():
    exam = Exam()
    exam.run(0, 360, 1.5)
    revised = exam.plan
    for time in range(420, 1400, 60):
        exam.read(time, 1.5 * (10 * 1.8 + 6 * 0.2) / 22, 60)
    assert exam.plan is revised


def test_cool_readings_bring_the_next_patient_forward():
    exam = Exam(scanner="slow")
    before = exam.end
    exam.run(0, 360, 0.5)
    assert (exam.heat, exam.end) == (0.5, before - 56 * 4)
    assert exam.row("B").start == exam.row("A").end
    assert "50% cooler than predicted" in exam.why("B")


def test_readings_that_return_to_the_prediction_take_back_what_is_left():
    exam = Exam()
    exam.run(0, 420, 1.5)
    exam.run(420, 600, 1)
    assert exam.heat == 1
    assert END < exam.end < END + 60


def test_the_advice_is_the_remaining_order():
    exam = Exam()
    assert exam.order() == [("t2", 60, "dwi"), ("dwi", 59, "t2")]
    assert Exam(scanner="slow").order() == [("t2", 60), ("dwi", 59)]
    exam.run(0, 360, 1.5)
    assert sorted(exam.order()) == [("dwi", 56, "t2"), ("t2", 56, "dwi")]
    assert "advice" not in exam.send("step.completed", "08:25", case="A", step="scan").to_json()


def test_late_and_repeated_readings_rescale_nothing_again():
    exam = Exam()
    exam.run(0, 480, 1.5)
    revised = exam.plan
    exam.run(0, 480, 1.5)
    exam.read(400, 0.1, 100)
    assert exam.plan is revised


def test_a_restart_keeps_the_pace_and_what_was_judged():
    steady, restarted = Exam(), Exam()
    for start, heat in ((0, 1), (300, 1.5), (600, 1), (900, 0.5)):
        for time in range(start, start + 300, 30):
            restarted.restart()
            for exam in (steady, restarted):
                exam.run(time, time + 30, heat, every=30)
            assert restarted.plan == steady.plan
    assert steady.plan.version >= steady.first.version + 3


def test_an_estimate_takes_in_the_pace_before_it_and_not_one_after():
    exam = Exam()
    exam.run(0, 360, 1.5)
    exam.send("step.delayed", clock(365), case="A", step="scan", expected_end="08:40")
    exam.run(360, 480, 1.5)
    assert exam.end == 2400
    exam.run(480, 600, 1)
    assert 2400 - 56 * 4 < exam.end < 2400


def test_a_corrected_start_keeps_the_pace_and_does_not_add_it_again():
    exam = Exam()
    exam.run(0, 360, 1.5)
    end = exam.end
    exam.send("step.started", clock(10), case="A", step="scan")
    exam.run(360, 600, 1.5)
    assert (exam.heat, exam.end) == (1.5, end + 10)


def test_a_step_that_is_done_again_starts_as_predicted():
    exam = Exam()
    exam.run(0, 360, 1.5)
    exam.send("step.aborted", clock(400), case="A", step="scan")
    assert exam.plan.advice is None
    exam.send("step.started", clock(600), case="A", step="scan")
    exam.run(600, 1200, 1, began=900)
    assert (exam.heat, exam.end) == (1, 600 + END)


def test_a_new_protocol_drops_the_pace_of_the_old_one():
    exam = Exam()
    exam.run(0, 360, 1.5)
    other = {"scans": [{"id": "t1", "segments": 1, "seconds": 600}]}
    exam.send("facility.configured", config=facility(other))
    assert (exam.heat, exam.end) == (1, HANDLING + 600)


def test_a_pause_after_longer_dead_times_is_not_added_to_them():
    exam = Exam()
    exam.run(0, 360, 2.2)
    end = exam.end
    exam.run(360, 900, 2.2)
    assert ("sar_limit", "A") in exam.alerts()
    assert exam.end == end > END


def test_an_excess_in_the_first_reading_gives_its_pause_and_a_pace_for_the_rest():
    exam = Exam()
    exam.read(600, 3, 300)
    assert "needs a SAR pause of 2 min on fast, and the SAR of A" in exam.why("B")
    end = exam.end
    exam.read(600, 3, 300)
    exam.read(720, 0, 120)
    assert exam.end == end > END + 120


def test_scans_that_predict_no_power_are_not_rescaled():
    scans = [scan | {"w_per_kg": None} for scan in TWO_SCANS["scans"]]
    exam = Exam(TWO_SCANS | {"scans": scans})
    exam.run(0, 900, 1.6)
    assert exam.plan is exam.first


def test_readings_too_hot_for_any_timeline_still_give_a_plan():
    exam = Exam()
    exam.run(0, 600, 40)
    assert (exam.heat, exam.alerts()) == (3, [("sar_limit", "A")])


@pytest.mark.parametrize("protocol", [None, {"scans": [{"id": "t", "segments": 1, "seconds": 9}]}])
def test_a_warning_comes_once_moves_nobody_and_stays_while_it_is_true(protocol):
    exam = Exam(protocol, minutes=60)
    while exam.engine.search():
        exam.search(iterations=1)
    exam.first = exam.plan
    for time in range(60, 601, 60):
        assert exam.read(time, 1.8, 60) is exam.first
    warned = exam.read(660, 1.9, 60)
    assert exam.alerts() == [("sar_near_limit", "A")]
    assert "90% of its limit of 2 W/kg over 6 minutes" in warned.alerts[0].detail
    assert (warned.steps, warned.changes, exam.engine.search()) == (exam.first.steps, (), None)
    for time in range(720, 1201, 60):
        exam.restart()
        exam.send("clock.tick", clock(time - 1))
        assert exam.read(time, 1.95, 60) == warned
    exam.read(1320, 0.5, 120)
    assert (exam.alerts(), exam.plan.steps) == ([], exam.first.steps)


def test_readings_that_prolong_a_warning_cost_no_repair():
    exam = Exam(None, minutes=60)
    exam.read(360, 1.9, 360)
    for time in range(370, 900, 10):
        exam.take("sar.reading", clock(time), resource="fast", w_per_kg=1.9, seconds=10)
        assert not exam.engine.stale
    # In silence, the mean is back at 1.8 W/kg after 19 s.
    exam.send("clock.tick", clock(890 + 19 + 59))
    assert exam.alerts() == [("sar_near_limit", "A")]
    exam.send("clock.tick", clock(890 + 19 + 60))
    assert exam.alerts() == []


def test_a_warning_gives_way_to_the_limit_and_ends_with_the_step():
    exam = Exam(None, minutes=60)
    exam.read(10, 3.8, 10)
    assert "4 W/kg over 10 seconds" in exam.plan.alerts[0].detail
    exam.read(20, 8, 10)
    assert exam.alerts() == [("sar_limit", "A")]
    exam.read(120, 3.8, 10)
    assert exam.alerts() == [("sar_near_limit", "A")]
    exam.send("step.completed", clock(121), case="A", step="scan")
    assert exam.alerts() == []
