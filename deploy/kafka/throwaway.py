"""One Apache Kafka node on loopback that keeps nothing. Needs only Python, Java and Maven."""

import argparse
import base64
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

POM = Path(__file__).with_name("pom.xml")
HOST = "127.0.0.1"
START_SECONDS = 180
INSTALL = (
    "install Java 17 or later and Maven "
    "(Debian: apt-get install default-jre-headless maven; macOS: brew install maven)"
)
SETTINGS = """\
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://{host}:{port},CONTROLLER://{host}:{controller}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@{host}:{controller}
log.dirs={data}
auto.create.topics.enable=false
group.initial.rebalance.delay.ms=0
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
share.coordinator.state.topic.replication.factor=1
share.coordinator.state.topic.min.isr=1
log.cleaner.dedupe.buffer.size=16777216
"""


class BrokerError(Exception):
    pass


class Broker(NamedTuple):
    address: str
    process: subprocess.Popen[bytes]


def missing_tools() -> str | None:
    """What to install, if anything."""
    missing = [tool for tool in ("java", "mvn") if shutil.which(tool) is None]
    return f"{' and '.join(missing)} not found: {INSTALL}" if missing else None


def free_port(port: int = 0) -> int:
    """That port, or any, if nothing listens on it."""
    try:
        with socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise BrokerError(f"cannot listen on {HOST}:{port}: {error}") from None


def fetch_jars() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "slotwise"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if jars.is_dir():
        return jars
    print(f"Fetching Apache Kafka with Maven into {jars}", file=sys.stderr)
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        fetched = Path(scratch, "jars")
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={fetched}"]
        _run("Maven could not fetch Kafka", ["mvn", "-B", "-q", "-f", str(POM), *goal])
        if not jars.is_dir():
            fetched.rename(jars)  # An interrupted download never looks whole.
    return jars


@contextmanager
def running_broker(port: int = 0) -> Iterator[Broker]:
    if advice := missing_tools():
        raise BrokerError(advice)
    jars = fetch_jars()
    port = free_port(port)
    with tempfile.TemporaryDirectory(prefix="slotwise-kafka-") as scratch:
        folder = Path(scratch)
        java = ["java", "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
        java += ["-XX:-UsePerfData", f"-Djava.io.tmpdir={folder}", "-cp", str(jars / "*")]
        settings = _format_storage(java, folder, port)
        log = folder / "broker.log"
        with log.open("wb") as output:
            command = [*java, "kafka.Kafka", str(settings)]
            process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        try:
            _wait_until_started(process, log)
            yield Broker(f"{HOST}:{port}", process)
        finally:
            process.kill()  # There is nothing to save.
            process.wait()


def _format_storage(java: list[str], folder: Path, port: int) -> Path:
    settings = folder / "server.properties"
    data = (folder / "data").as_posix()
    settings.write_text(SETTINGS.format(host=HOST, port=port, controller=free_port(), data=data))
    cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
    tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={cluster}", f"--config={settings}"]
    _run("Kafka could not format its storage", [*java, *tool])
    return settings


def _run(failure: str, command: list[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BrokerError(f"{failure}:\n{(done.stdout + done.stderr)[-3000:]}")


def _wait_until_started(process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    while "Kafka Server started" not in (text := log.read_text(errors="replace")):
        if process.poll() is not None or time.monotonic() > deadline:
            raise BrokerError(f"Kafka did not start:\n{text[-3000:]}")
        time.sleep(0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    port = parser.parse_args().port
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, _interrupt_once)
    try:
        with suppress(KeyboardInterrupt), running_broker(port) as broker:
            print(f"Kafka is ready on {broker.address}. Ctrl-C stops and erases it.", flush=True)
            raise BrokerError(f"Kafka stopped with status {broker.process.wait()}")
    except BrokerError as error:
        sys.exit(str(error))


def _interrupt_once(*_: object) -> None:
    """Make passes on a signal that we may have had already; it must not cut the clean-up short."""
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.SIG_IGN)
    raise KeyboardInterrupt


if __name__ == "__main__":
    main()
