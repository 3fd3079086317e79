"""The demo, on the real service and engine."""

import io
import math
import re

from rich.console import Console

from agent.demo.narration import Narrator
from agent.demo.play import play


async def test_the_day_is_played_to_its_end_and_told(caplog):
    screen = io.StringIO()
    await play(seed=1, speed=math.inf, port=0, narrator=Narrator(Console(file=screen, width=80)))
    story, summary = screen.getvalue().split("The day is over.")

    assert re.search(r"CT +(E\d) walks in for an emergency .*\n +\1 scan +new at \d\d:\d\d", story)
    assert re.search(r"calls: not here before (.*)\n +\w+ \w+ +\S+ → \1  \w+ is delayed", story)
    assert re.search(r"PET +The courier is late", story)
    assert re.search(r"MRI +Alert sar_limit for M\d\d", story)
    assert re.search(r"PROTON +beam breaks down", story)
    times = re.findall(r"^\d\d:\d\d", story, re.MULTILINE)
    assert times == sorted(times)
    assert max(map(len, screen.getvalue().splitlines())) <= 80

    rows = re.findall(r"^([A-Z]+) +\d+ +\d+ +(\d+) +(\d+) +(\d+) ", summary, re.MULTILINE)
    assert [row[0] for row in rows] == ["CT", "MRI", "PET", "PROTON"]
    for _, booked, finished, no_shows in rows:
        assert int(booked) == int(finished) + int(no_shows) > 10
    assert [record.getMessage() for record in caplog.records if record.levelname == "ERROR"] == []
