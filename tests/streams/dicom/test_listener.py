"""The listener on real sockets, with a receiver that keeps what it is given."""

import asyncio
import random
import struct
import tracemalloc
from contextlib import asynccontextmanager

import pytest
from pydicom import uid
from pydicom.encaps import encapsulate

from harness.dicom_scanner import FakeScanner, image, n_create_data, n_set_data
from schemas.rejection import Rejection
from streams.dicom import guards, server
from tests.support.service import eventually


class RecordingHandler:
    def __init__(self):
        self.taken = []

    def allows_peer(self, peer):
        return True

    async def allows_ae_title(self, calling_ae_title):
        return calling_ae_title == "MR1"

    async def handle(self, request, calling_ae_title):
        self.taken.append(request)
        return request if isinstance(request, Rejection) else None


@asynccontextmanager
async def listening(seconds=10):
    handler = RecordingHandler()
    async with server.listen("127.0.0.1", 0, handler, seconds) as port:
        yield FakeScanner(port, "MR1"), handler.taken


async def echoes(scanner):
    code, output = await scanner.dcmtk("echoscu")
    return code == 0 and "Echo Response (Success)" in output


async def test_echoscu_is_answered_only_for_a_title_on_the_list(caplog):
    async with listening() as (scanner, _):
        code, output = await FakeScanner(scanner.port, "STRANGER").dcmtk("echoscu")
        assert code != 0 and "Calling AE Title Not Recognized" in output
        assert "'STRANGER' at 127.0.0.1 is not allowed" in caplog.text
        assert await echoes(scanner)


@pytest.mark.parametrize("option", ["-xi", "-xe", "-xb", "-xd", "-xs"])
async def test_storescu_in_each_transfer_syntax(tmp_path, option):
    data = image(SAR=1.5)
    if option == "-xs":  # These are no JPEG, which nobody finds out.
        data.file_meta.TransferSyntaxUID = uid.JPEGLosslessSV1
        data.add_new("PixelData", "OB", encapsulate([b"PIXELS"]))
    async with listening() as (scanner, taken):
        code, output = await scanner.storescu(tmp_path, data, options=[option])
    assert code == 0 and "Store Response (Success)" in output
    assert [each.finding.w_per_kg for each in taken] == [1.5]


async def test_images_that_say_nothing_are_taken_all_the_same(tmp_path):
    kinds = (uid.CTImageStorage, uid.SecondaryCaptureImageStorage)
    async with listening() as (scanner, taken):
        code, output = await scanner.storescu(tmp_path, *map(image, kinds))
    assert (code, output.count("Store Response (Success)"), taken) == (0, 2, [])


async def test_the_pixels_of_a_large_object_are_not_kept(tmp_path):
    file = tmp_path / "large.dcm"
    image(SAR=1.5, side=4096).save_as(file, enforce_file_format=True)
    async with listening() as (scanner, taken):
        tracemalloc.start()
        try:
            await scanner.dcmtk("storescu", file)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert len(taken) == 1 and peak < file.stat().st_size / 2


async def test_a_bad_request_gets_its_status_and_a_comment():
    async with listening() as (scanner, _):
        answers = [
            await scanner.create(n_create_data()),
            await scanner.create(n_create_data("ACC1", PerformedProcedureStepStatus="COMPLETED")),
            await scanner.create(n_create_data("ACC1", day="20260230")),
            await scanner.set(n_set_data("PAUSED")),
            *await scanner.store(image(SAR=1, SeriesInstanceUID=None)),
        ]
    assert [each.Status for each in answers] == [0x0120, 0x0106, 0x0106, 0x0106, 0xC000]
    assert all(each.ErrorComment for each in answers)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(b"", id="silent"),
        pytest.param(random.Random(0).randbytes(4000), id="noise"),
        pytest.param(b"\x01\0" + struct.pack(">I", 2**32 - 1) + b"x" * 1000, id="endless"),
        pytest.param(b"\x01\0" + struct.pack(">I", 1000) + b"x", id="never ended"),
        pytest.param(b"\x01\0" + struct.pack(">I", 100) + b"\xff" * 100, id="damaged request"),
    ],
)
async def test_bad_bytes_get_the_door_and_disturb_nobody(data):
    async with listening(0.5) as (scanner, _):
        reader, writer = await asyncio.open_connection("127.0.0.1", scanner.port)
        writer.write(data)
        assert await echoes(scanner)
        async with asyncio.timeout(20):
            answer = await asyncio.gather(reader.read(), return_exceptions=True)
        assert isinstance(answer[0], ConnectionResetError) or answer[0][:1] in (b"", b"\x07")
        writer.close()
        assert await echoes(scanner)


async def test_silent_connections_cannot_lock_a_scanner_out(monkeypatch):
    monkeypatch.setattr(guards, "MAX_UNASSOCIATED", 2)
    async with listening(60) as (scanner, _):
        silent = [await asyncio.open_connection("127.0.0.1", scanner.port) for _ in range(3)]
        for _ in range(2):
            assert await echoes(scanner)
        await eventually(lambda: any(reader.at_eof() for reader, _ in silent))
        for _, writer in silent:
            writer.close()


async def test_one_association_too_many_is_told_to_try_again(monkeypatch):
    monkeypatch.setattr(server, "MAX_ASSOCIATIONS", 0)
    async with listening() as (scanner, _):
        code, output = await scanner.dcmtk("echoscu")
    assert code != 0 and "Rejected Transient" in output
