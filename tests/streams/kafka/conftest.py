import asyncio

import pytest

from tests.streams.kafka.recording import RecordingWorker
from tests.support.broker import broker, kafka

__all__ = ["broker", "kafka"]


def pytest_itemcollected(item):
    if "broker" in item.fixturenames:
        item.add_marker(pytest.mark.kafka)
        item.add_marker(pytest.mark.timeout(600))  # The first of them may have Kafka to fetch.


@pytest.fixture
async def start(kafka):
    """Starts a transport with a recording host. All are stopped when the test ends."""
    workers = []

    def start_worker(*facilities, **options):
        workers.append(RecordingWorker(kafka, facilities, **options))
        return workers[-1]

    yield start_worker
    await asyncio.gather(*(worker.stop() for worker in workers))
