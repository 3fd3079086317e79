import logging
from unittest.mock import AsyncMock, Mock

import pytest
from kafka.cluster import ClusterMetadata
from kafka.errors import Cancelled, KafkaConnectionError
from kafka.net.selector import NetworkSelector

from streams.kafka import logs


def test_a_coordinator_that_is_missing_is_logged_only_if_it_stays_missing(monkeypatch):
    def passes(line, message):
        return bool(quiet.filter(logging.makeLogRecord(error | {"lineno": line, "msg": message})))

    quiet, error = logs._NoRepeats(), {"levelno": logging.ERROR}
    missing = "Group Coordinator Request failed: [Error 15] GroupCoordinatorNotAvailableError"
    assert [passes(1, missing), passes(1, missing)] == [False, False]
    assert [passes(2, "Unable connect"), passes(2, "Unable connect")] == [True, False]
    monkeypatch.setattr(logs, "_REPEAT_SECONDS", 0)
    assert passes(1, missing)


def test_a_slow_step_of_kafka_python_is_not_logged(caplog):
    async def slow():
        return sum(range(1000))

    logs.quieten_libraries()
    selector = NetworkSelector(slow_task_threshold_secs=1e-9)
    try:
        assert selector.run(slow)
    finally:
        selector.close()
    assert not caplog.text


@pytest.mark.parametrize(("error", "logged"), [(Cancelled, False), (KafkaConnectionError, True)])
async def test_a_failed_metadata_refresh_is_logged_unless_closing_ended_it(caplog, error, logged):
    logs.quieten_libraries()
    cluster, manager = ClusterMetadata(), Mock(send=AsyncMock(side_effect=error()))
    cluster.attach(manager)
    with pytest.raises(error):
        await cluster.refresh_metadata()
    assert ("Metadata refresh: failed" in caplog.text) == logged
