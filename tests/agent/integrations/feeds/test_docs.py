"""The examples and tables of the manual, held against the product."""

import asyncio
import json
import re
import subprocess
import sys
from datetime import UTC, datetime

from agent.integrations.feeds.hl7_files import load_hl7_settings
from agent.service.settings import Clock
from streams.hl7.settings import DEFAULT_SETTINGS, Hl7Settings
from tests.support.feeds import department, event
from tests.support.paths import ROOT

HL7, DICOM, SETUP = ((ROOT / f"docs/{n}.md").read_text() for n in ("hl7", "dicom", "setup"))


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", page, re.S)[1]


def test_the_first_message_gives_the_event_that_is_shown(tmp_path):
    north, order = tmp_path / "north.yaml", tmp_path / "order.hl7"
    north.write_text(block(SETUP, "yaml"))
    order.write_text(re.search(r"MSH.*(?=END)", block(HL7, "sh"), re.S)[0])
    command = [sys.executable, "-m", "agent", "send", order, "--dry-run", "--facility", north]
    found = json.loads(subprocess.check_output(command, cwd=ROOT))
    assert found == json.loads(block(HL7, "json")) | {"id": found["id"]}


def test_the_settings_example_loads_and_shows_every_key(tmp_path):
    (tmp_path / "site.yaml").write_text(text := block(HL7, "yaml"))
    assert load_hl7_settings(tmp_path / "site.yaml").orm.start == ("OBR-6",)
    assert all(key in text for key in Hl7Settings.model_fields)


def test_the_table_of_fields_has_the_defaults():
    kinds = (DEFAULT_SETTINGS.siu, DEFAULT_SETTINGS.orm, DEFAULT_SETTINGS.omi)
    for key, _ in kinds[0]:
        assert f"| `{key}` | {' | '.join(', '.join(getattr(k, key)) for k in kinds)} |" in HL7


async def test_the_telemetry_example_raises_the_ten_second_alert(tmp_path):
    exec(block(DICOM, "python"), example := {})
    now = {"time": datetime.now(UTC).isoformat(), "case": "A1"}
    async with department(tmp_path, service={"clock": Clock.WALL}) as site:
        await site.send(
            event("b", "case.booked", "08:00", procedure="mri", **now),
            event("s", "step.started", "08:00", step="scan", **now),
        )
        await asyncio.to_thread(example["report"], 9.0, 10, site.service.url)
        assert [alert["kind"] for alert in (await site.plan())["alerts"]] == ["sar_limit"]
