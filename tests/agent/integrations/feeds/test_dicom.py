import json

import pytest
from pydicom import uid
from pynetdicom import evt

from agent.integrations.feeds import dicom
from harness.dicom_scanner import (
    MPPS,
    FakeScanner,
    image,
    injected,
    item,
    n_create_data,
    n_set_data,
)
from harness.hl7_messages import orm, siu
from streams.embedded.transport import EmbeddedTransport
from tests.support.feeds import at, department, event, facility
from tests.support.service import dead_letters, stored


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(dicom, "BOOKING_WAIT_SECONDS", 0.1)


def journalled(folder, kind):
    events = (json.loads(text) for (text,) in stored(folder, "SELECT json FROM events"))
    return [each for each in events if each["type"] == kind]


def facts(step):
    return step["status"], step["resources"], step["start"]


async def test_mpps_starts_aborts_and_completes_the_scan_on_the_callers_scanner(tmp_path):
    async with department(tmp_path) as site:
        ct = FakeScanner(site.ports.dicom, "CT2")
        await site.book(orm(accession="ACC1"))
        assert (await ct.create(n_create_data("ACC1", clock="080130"))).Status == 0
        assert facts(await site.step("ACC1")) == ("running", ["ct2"], at("08:01:30"))
        assert (await ct.set(n_set_data("IN PROGRESS"))).Status == 0
        assert (await site.step("ACC1"))["status"] == "running"
        assert (await ct.set(n_set_data("DISCONTINUED", "0805"))).Status == 0
        assert (await site.step("ACC1"))["status"] == "planned"
        for _ in range(2):  # The second time, as a scanner that missed the answers.
            assert (await ct.create(n_create_data("ACC1", clock="0810"), "2.25.2")).Status == 0
            assert (await ct.set(n_set_data("COMPLETED", "0822"), "2.25.2")).Status == 0
        scan = await site.step("ACC1")
    assert (*facts(scan), scan["end"]) == ("done", ["ct2"], at("08:10"), at("08:22"))
    for kind, feed in (("case.booked", "HL7"), ("step.started", "DICOM")):
        assert {each["sent_by"] for each in journalled(tmp_path, kind)} == {feed}


async def test_n_set_finds_every_exam_of_its_n_create_after_a_restart(tmp_path):
    async with department(tmp_path) as site:
        await site.book(orm(accession="ACC1"), orm(number="O2", accession="ACC2"))
        await FakeScanner(site.ports.dicom, "CT1").create(n_create_data("ACC1", "ACC2"))
    async with department(tmp_path) as site:
        assert (await FakeScanner(site.ports.dicom, "CT1").set(n_set_data("COMPLETED"))).Status == 0
        assert [(await site.step(case))["end"] for case in ("ACC1", "ACC2")] == [at("08:12")] * 2


@pytest.mark.parametrize("booked_first", [True, False])
async def test_an_n_create_without_a_uid_is_given_one(tmp_path, booked_first):
    given = []

    def create(line):
        line.bind(evt.EVT_DIMSE_RECV, lambda e: given.append(e.message.command_set))
        return line.send_n_create(n_create_data("ACC1"), MPPS, None)[0]

    async with department(tmp_path) as site:
        ct = FakeScanner(site.ports.dicom, "CT1")
        await site.book(*[orm(accession="ACC1")] if booked_first else [])
        statuses = [(await ct.on(MPPS, create)).Status for _ in range(2)]
        [instance] = {each.AffectedSOPInstanceUID for each in given}
        statuses.append((await ct.set(n_set_data("COMPLETED"), instance)).Status)
        assert statuses == [0 if booked_first else 0x0116] * 3
        await site.book(orm(accession="ACC1"))
        assert (await site.step("ACC1"))["status"] == "done"


async def test_an_accession_number_that_matches_nothing_is_a_warning_then_a_dead_letter(tmp_path):
    async with department(tmp_path) as site:
        answer = await FakeScanner(site.ports.dicom, "CT1").create(n_create_data("ACC9"))
        assert answer.Status == 0x0116 and "no case has this accession" in answer.ErrorComment
        await site.send(event("later", "clock.tick", "09:30"))
    assert [letter["reason"] for letter in dead_letters(tmp_path)] == ["unknown_case"]


async def test_an_n_set_that_follows_no_n_create(tmp_path):
    async with department(tmp_path) as site:
        assert (
            await FakeScanner(site.ports.dicom, "CT1").set(n_set_data("COMPLETED"))
        ).Status == 0x0112


async def test_an_order_number_finds_a_case_that_has_no_accession_number_yet(tmp_path):
    ids = item(AccessionNumber="ACC1", PlacerOrderNumberImagingServiceRequest="O1")
    async with department(tmp_path) as site:
        await site.book(siu(sch={26: "O1"}))
        data = n_create_data(ScheduledStepAttributesSequence=[ids])
        assert (await FakeScanner(site.ports.dicom, "CT1").create(data)).Status == 0
        assert (await site.settled()).aliases["ACC1"] == "A1"


async def test_a_router_speaks_for_the_station_that_it_names(tmp_path):
    both = [facility("south", "S"), facility()]
    async with department(tmp_path, both, dicom_allow=("PACS",)) as site:
        router = FakeScanner(site.ports.dicom, "PACS")
        await site.book(orm(accession="ACC1"))
        unnamed = await router.create(n_create_data("ACC1"))
        assert unnamed.Status == 0x0110 and "ae_title" in unnamed.ErrorComment
        await router.create(n_create_data("ACC1", PerformedStationAETitle="CT2"))
        await router.set(n_set_data("COMPLETED"))
        assert facts(await site.step("ACC1")) == ("done", ["ct2"], at("08:00"))


async def test_a_series_is_one_reading_over_any_associations_and_restarts(tmp_path):
    images = [image(SAR=1.3, AcquisitionTime=f"080{n + 1}00") for n in range(4)]
    async with department(tmp_path) as site:
        await site.book(orm(accession="ACC1", code="MRKNEE"))
        for part in (images[:1], images[1:]):
            await FakeScanner(site.ports.dicom, "MR1").storescu(tmp_path, *part)
            [reading] = journalled(tmp_path, "sar.reading")  # Durable by the first answer.
    assert (reading["w_per_kg"], reading["seconds"], reading["time"]) == (1.3, 180, at("08:04"))
    assert (reading["resource"], reading["case"]) == ("mr1", "ACC1")
    async with department(tmp_path) as site:
        await FakeScanner(site.ports.dicom, "MR1").store(images[0], image(series=2, SAR=0.5))
    assert len({each["id"] for each in journalled(tmp_path, "sar.reading")}) == 2


@pytest.mark.parametrize(
    ("kind", "dose", "clock"),
    [
        (uid.PositronEmissionTomographyImageStorage, 287e6, "08:04"),
        (uid.NuclearMedicineImageStorage, 287, "07:56"),
    ],
)
async def test_a_header_corrects_the_injections_time_and_activity(tmp_path, kind, dose, clock):
    batch = {"tracer": "fdg", "batch": "F1", "mbq": 2000, "calibrated_at": at("07:30")}
    given = {"RadiopharmaceuticalStartTime": clock.replace(":", "")}
    async with department(tmp_path) as site:
        pet = FakeScanner(site.ports.dicom, "PET1")
        await site.book(orm(accession="ACC1", code="78815"))
        await site.send(
            event("f", "tracer.delivered", "07:30", **batch),
            event("i", "step.started", "08:00", case="ACC1", step="inject"),
        )
        await pet.create(n_create_data("ACC1", clock="0905"))
        answers = await pet.store(*(injected(kind, dose, given, series=n) for n in range(3)))
        injection, scan = await site.step("ACC1", "inject"), await site.step("ACC1")
        draw = (await site.settled()).cases["ACC1"].runs["inject"].draw
    assert [each.Status for each in answers] == [0] * 3
    assert (injection["status"], injection["start"], draw.mbq) == ("done", at(clock), 287)
    assert facts(scan) == ("running", ["pet1"], at("09:05"))
    assert len(journalled(tmp_path, "step.started")) == 3


async def test_a_reading_that_cannot_be_stored_is_not_acknowledged(tmp_path, monkeypatch):
    async def fails(*_):
        raise OSError("the disk is gone")

    timed, untimed = image(SAR=1, AcquisitionDuration=60.0), image(series=2, SAR=1.5)
    async with department(tmp_path) as site:
        scanner = FakeScanner(site.ports.dicom, "MR1")
        await site.book(orm(accession="ACC1", code="MRKNEE"))
        with monkeypatch.context() as patch:
            patch.setattr(EmbeddedTransport, "append", fails)
            assert [each.Status for each in await scanner.store(timed, untimed)] == [0xA700] * 2
        assert [each.Status for each in await scanner.store(timed, untimed)] == [0, 0]
        assert [each["seconds"] for each in journalled(tmp_path, "sar.reading")] == [60, 180]


async def test_a_fault_in_every_image_of_a_series_is_one_dead_letter(tmp_path):
    async with department(tmp_path) as site:
        answers = await FakeScanner(site.ports.dicom, "MR1").store(*[image(SAR=5000)] * 3)
        assert await site.metric("link_messages_total", link="dicom", outcome="refused") == 3
    assert [each.Status for each in answers] == [0xC000] * 3
    assert [letter["origin"] for letter in dead_letters(tmp_path)] == ["DICOM from MR1"]
