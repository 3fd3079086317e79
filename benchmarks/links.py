"""HL7 messages acknowledged on one connection, and a DICOM series' cost in readings and memory.

Both go to `slotwise run` in a process of its own, with its default settings. All data is synthetic.
"""

import asyncio
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from json import dumps, load
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any
from urllib.request import urlopen

import numpy as np
import typer
from hl7.client import MLLPClient
from prometheus_client.parser import text_string_to_metric_families
from pydicom import uid

from deploy.kafka.throwaway import running_broker
from harness.dicom_scanner import FakeScanner, image
from harness.hl7_messages import orm, siu

SCANNERS, CASES, IMAGES = 30, 300, 500
TARGET_PER_SECOND = 200
TIMEOUT_SECONDS = 300


class ServiceProcess:
    """A running `slotwise run` or `slotwise bridge`, with its log and metrics."""

    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        self.process, self._log = process, log

    def logged(self, pattern: str) -> str:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not (found := re.search(pattern, self._log.read_text())):
            assert self.process.poll() is None and time.monotonic() < deadline, (
                self._log.read_text()
            )
            time.sleep(0.1)
        return found[1]

    def port(self, feed: str) -> int:
        return int(self.logged(rf"taking {feed} on \S+:(\d+)"))

    def get(self, path: str) -> Any:
        return urlopen(self.logged(r"listening on (\S+)") + path)

    def metric(self, name: str, **labels: str) -> float:
        with self.get("/metrics") as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def wait_for_events(self, count: int, **labels: str) -> None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while self.metric("slotwise_events_total", **labels) < count or self.metric(
            "slotwise_consumer_lag_records"
        ):
            assert time.monotonic() < deadline, "acknowledged events were not taken in"
            time.sleep(0.1)
        assert self.metric("slotwise_events_total", **labels) == count


@contextmanager
def slotwise(*arguments: str) -> Iterator[ServiceProcess]:
    scanners = [{"id": f"mr{n}", "ae_title": f"MR{n}", "sar": {}} for n in range(SCANNERS)]
    scan = {"id": "scan", "minutes": {scanner["id"]: 30 for scanner in scanners}}
    procedures = [{"id": "mri", "codes": ["MRKNEE"], "steps": [scan]}]
    facility = {"id": "north", "timezone": "UTC", "resources": scanners, "procedures": procedures}
    with TemporaryDirectory() as name:
        file, log = Path(name, "north.json"), Path(name, "log")
        file.write_text(dumps(facility))
        command = [sys.executable, "-m", "agent", *arguments, str(file)]
        with log.open("w") as out, subprocess.Popen(command, cwd=name, stderr=out) as process:
            try:
                started = ServiceProcess(process, log)
                started.logged("(ready): ")
                yield started
            finally:
                process.send_signal(signal.SIGTERM)


def hl7_messages(count: int) -> tuple[list[str], dict[str, datetime]]:
    """Bookings by SIU and by ORM, then changes. With each case's last appointment."""
    rng, now = np.random.default_rng(0), datetime.now(UTC).replace(second=0, microsecond=0)
    texts, appointments = [], {}
    for number in range(count):
        case, turn = f"A{number % CASES}", number // CASES
        appointments[case] = start = now + timedelta(minutes=int(rng.integers(60, 600)))
        fields = {"start": f"{start:%Y%m%d%H%M}", "sent": f"{now:%Y%m%d%H%M}", "code": "MRKNEE"}
        if turn == 1:
            texts.append(orm("NW", case, f"ACC-{case}", **fields))
        else:
            texts.append(siu("S13" if turn else "S12", case, **fields))
    return texts, appointments


def time_hl7(name: str, listener: ServiceProcess, service: ServiceProcess, count: int) -> None:
    (texts, appointments), waits = hl7_messages(count), []
    with MLLPClient("127.0.0.1", listener.port("HL7")) as client:
        for text in texts:
            began = time.perf_counter()
            answer = client.send_message(text)
            waits.append(time.perf_counter() - began)
            assert b"\rMSA|AA|" in answer, answer
    ended = time.perf_counter()
    service.wait_for_events(count)
    behind = time.perf_counter() - ended
    with service.get("/v1/facilities/north/plan") as response:
        starts = {s["case"]: datetime.fromisoformat(s["start"]) for s in load(response)["steps"]}
    assert starts.keys() == appointments.keys()
    assert all(starts[case] >= appointment for case, appointment in appointments.items())
    median, p99 = np.percentile(waits, [50, 99]) * 1000
    print(
        f"HL7, {name}: {count / sum(waits):.0f} messages a second (target {TARGET_PER_SECOND}); "
        f"median {median:.1f} ms, 99th percentile {p99:.1f}; all planned {behind:.1f} s later"
    )


def time_dicom(service: ServiceProcess, series: int) -> None:
    """The first half warms the process up: it loads tables and fills its allocator's pools."""
    now = datetime.now(UTC)
    stamp = {"AcquisitionDate": f"{now:%Y%m%d}", "AcquisitionTime": f"{now:%H%M%S}"}
    scanner = FakeScanner(service.port("DICOM"), "MR0")
    sizes = [service.metric("process_resident_memory_bytes") / 2**20]
    for number in range(1, 2 * series + 1):
        data = image(series=number, side=512, SAR=1.2, AccessionNumber="", **stamp)
        with TemporaryDirectory() as folder:
            for place in range(IMAGES):
                data.SOPInstanceUID = uid.generate_uid()
                data.save_as(Path(folder, f"{place}.dcm"), enforce_file_format=True)
            began = time.perf_counter()
            _, output = asyncio.run(scanner.dcmtk("storescu", *Path(folder).iterdir()))
            seconds = time.perf_counter() - began
        assert output.count("Store Response (Success)") == IMAGES, output[-1000:]
        sizes.append(service.metric("process_resident_memory_bytes") / 2**20)
        service.wait_for_events(number, type="sar.reading")
    print(
        f"DICOM: 1 reading for each of {2 * series} series of {IMAGES} images, "
        f"{IMAGES / 2:.0f} MiB each (target 1); {IMAGES / seconds:.0f} images a second\n"
        f"Resident MiB at the start and after each series: {', '.join(f'{s:.1f}' for s in sizes)}; "
        f"{(sizes[-1] - sizes[series]) / series:+.2f} a series in the second half (target 0)"
    )


def main(
    messages: Annotated[int, typer.Option(min=1)] = 6000,
    series: Annotated[int, typer.Option(min=0, help="To warm up, and again to measure.")] = 8,
    kafka: Annotated[bool, typer.Option(help="Also time a bridge on a throwaway Kafka.")] = True,
) -> None:
    with slotwise("run", "--port=0", "--hl7-port=0") as service:
        time_hl7("embedded", service, service, messages)
    if series:
        with slotwise("run", "--port=0", "--dicom-port=0") as service:
            time_dicom(service, series)
    if kafka:
        with ExitStack() as stack:
            address = stack.enter_context(running_broker()).address
            brokers = f"--kafka={address}"
            worker = stack.enter_context(slotwise("run", "--port=0", brokers))
            bridge = stack.enter_context(slotwise("bridge", "--hl7-port=0", brokers))
            time_hl7("bridge to Kafka", bridge, worker, messages)


if __name__ == "__main__":
    typer.run(main)
