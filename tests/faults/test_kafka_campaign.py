"""A short run of the fault harness on Apache Kafka."""

import pytest

from harness.faults.campaign import campaign
from harness.faults.kafka import (
    freeze_past_the_session,
    kafka_testbed,
    kill_one_of_two,
    restart_the_broker,
)


@pytest.mark.kafka
@pytest.mark.timeout(900)
async def test_a_kill_a_freeze_and_a_broker_restart_break_no_promise(broker, kafka, tmp_path):
    faults = [kill_one_of_two, freeze_past_the_session, restart_the_broker]
    options = ("--tabu-ms", 10, "--cpsat-ms", 0)
    async with kafka_testbed(tmp_path, [broker], kafka.prefix, 1, options) as testbed:
        assert await campaign(testbed, faults) == []
    assert any(each.misplaced for each in testbed.trails.values())
    assert any(each.dead_letters for each in testbed.trails.values())
