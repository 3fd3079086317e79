"""Apache Kafka on loopback that keeps nothing. Needs only Python, Java and Maven."""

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
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

POM = Path(__file__).with_name("pom.xml")
HOST = "127.0.0.1"
START_SECONDS = 180
INSTALL = (
    "install Java 17 or later and Maven "
    "(Debian: apt-get install default-jre-headless maven; macOS: brew install maven)"
)
SETTINGS = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": "0",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.num.partitions": "1",
    "share.coordinator.state.topic.replication.factor": "1",
    "share.coordinator.state.topic.min.isr": "1",
    "log.cleaner.dedupe.buffer.size": "16777216",
    "log.cleaner.backoff.ms": "500",
}


class BrokerError(Exception):
    pass


class Broker:
    """One node. Its data outlives `kill`, so that it can be started again."""

    process: subprocess.Popen[bytes]

    def __init__(self, folder: Path, jars: Path, ports: Mapping[str, int]) -> None:
        self.listeners = {name: f"{HOST}:{port}" for name, port in ports.items()}
        self.address = self.listeners["PLAINTEXT"]
        self.data = folder / "data"
        self.log = folder / "broker.log"
        self._settings = folder / "server.properties"
        self._java = ["java", "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
        self._java += ["-XX:MetaspaceSize=96m"]  # Or loading its classes causes full collections.
        self._java += ["-XX:-UsePerfData", f"-Djava.io.tmpdir={folder}", "-cp", str(jars / "*")]

    def format(self, settings: Mapping[str, str], options: Sequence[str]) -> None:
        listeners = ",".join(f"{name}://{address}" for name, address in self.listeners.items())
        settings = {"listeners": listeners, "log.dirs": self.data.as_posix(), **settings}
        self._settings.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        tool = ["kafka.tools.StorageTool", "format", f"--config={self._settings}", *options]
        _run("Kafka could not format its storage", [*self._java, *tool])

    def start(self) -> None:
        with self.log.open("wb") as output:
            command = [*self._java, "kafka.Kafka", str(self._settings)]
            self.process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)

    def wait_until_started(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while "Kafka Server started" not in (text := self.log.read_text(errors="replace")):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise BrokerError(f"Kafka did not start:\n{text[-3000:]}")
            time.sleep(0.1)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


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
def running_broker(
    port: int = 0,
    *,
    properties: Mapping[str, str] | None = None,
    listeners: Mapping[str, str] | None = None,
    format_options: Sequence[str] = (),
) -> Iterator[Broker]:
    """`listeners` gives each further listener's name and protocol; it gets a free port.

    `properties` override the broker's settings, and `format_options` go to Kafka's storage tool.
    """
    with _running([port], properties or {}, listeners or {}, format_options) as (broker,):
        yield broker


@contextmanager
def running_cluster(
    nodes: int, *, properties: Mapping[str, str] | None = None
) -> Iterator[list[Broker]]:
    """Each node is also a controller, so three of them survive the loss of any one."""
    with _running([0] * nodes, properties or {}, {}, ()) as brokers:
        yield brokers


@contextmanager
def _running(
    ports: Sequence[int],
    properties: Mapping[str, str],
    listeners: Mapping[str, str],
    format_options: Sequence[str],
) -> Iterator[list[Broker]]:
    if advice := missing_tools():
        raise BrokerError(advice)
    jars = fetch_jars()
    protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **listeners}
    cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
    with ExitStack() as stack:
        brokers = []
        for port in ports:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="slotwise-kafka-"))
            own = {name: free_port(port if name == "PLAINTEXT" else 0) for name in protocols}
            brokers.append(Broker(Path(folder), jars, own))
        shared = SETTINGS | _cluster_settings(brokers, protocols) | dict(properties)
        for number, broker in enumerate(brokers, 1):
            options = [f"--cluster-id={cluster}", *format_options]
            broker.format(shared | {"node.id": str(number)}, options)
        for broker in brokers:
            broker.start()
            stack.callback(broker.kill)  # There is nothing to save.
        for broker in brokers:
            broker.wait_until_started()
        yield brokers


def _cluster_settings(brokers: Sequence[Broker], protocols: Mapping[str, str]) -> dict[str, str]:
    voters = (f"{number}@{each.listeners['CONTROLLER']}" for number, each in enumerate(brokers, 1))
    copies, in_sync = str(min(3, len(brokers))), "2" if len(brokers) >= 3 else "1"
    return {
        "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
        "controller.quorum.voters": ",".join(voters),
        "offsets.topic.replication.factor": copies,
        "transaction.state.log.replication.factor": copies,
        "transaction.state.log.min.isr": in_sync,
        "min.insync.replicas": in_sync,
    }


def _run(failure: str, command: list[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BrokerError(f"{failure}:\n{(done.stdout + done.stderr)[-3000:]}")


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
