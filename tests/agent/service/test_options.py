import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from agent.cli import run as module
from agent.cli.errors import UserError
from agent.settings import Settings
from tests.support.paths import ROOT
from tests.support.service import facility_file

VALUES = {
    "data": Path("elsewhere"),
    "kafka": "broker:9092",
    "topic_prefix": "test",
    "partitions": 3,
    "replication": 2,
    "host": "::1",
    "port": 0,
    "clock": "events",
    "tick_seconds": 1.5,
    "tabu_ms": 7,
    "cpsat_ms": 0,
    "search_threads": 4,
    "keep_days": 30,
}

app = typer.Typer(add_completion=False)
app.command()(module.run)


@pytest.fixture
def settings_from(tmp_path, monkeypatch):
    def parse(*arguments, **environment):
        given = []
        monkeypatch.setattr(module, "_serve", lambda _, settings: given.append(settings))
        environment["SLOTWISE_FACILITY"] = str(facility_file(tmp_path))
        result = CliRunner().invoke(app, arguments, env=environment, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return given[0]

    return parse


def test_every_option_is_a_setting_and_is_documented():
    options = [each for each in typer.main.get_command(app).params if each.name != "files"]
    settings = {field.name: getattr(Settings(), field.name) for field in fields(Settings)}
    groups = tuple(f"{name}_" for name, value in settings.items() if is_dataclass(value))
    plain = {each.name for each in options if not each.name.startswith(groups)}
    assert plain == {name for name in settings if f"{name}_" not in groups} == set(VALUES)

    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    flags = {each.opts[0]: each.envvar for each in options}
    assert [flag for flag in flags if not re.search(f"`{flag}[ `]", manual)] == []
    assert flags == {flag: f"SLOTWISE_{flag[2:].upper().replace('-', '_')}" for flag in flags}


@pytest.mark.parametrize(("name", "value"), VALUES.items())
def test_every_option_is_also_an_environment_variable(settings_from, name, value):
    from_flag = settings_from(f"--{name.replace('_', '-')}", str(value))
    from_variable = settings_from(**{f"SLOTWISE_{name.upper()}": str(value)})
    assert from_flag == from_variable == Settings(**{name: value}) != Settings()


def test_the_defaults_are_loopback_and_a_local_folder(settings_from):
    settings = settings_from()
    assert (settings.host, settings.data) == ("127.0.0.1", Path("slotwise-data"))


def test_a_flag_chooses_the_transport_over_the_environment(settings_from):
    assert settings_from("--data", "here", SLOTWISE_KAFKA="broker:9092").kafka is None
    assert settings_from("--kafka", "broker:9092", SLOTWISE_DATA="here").kafka == "broker:9092"
    with pytest.raises(UserError, match="not both"):
        settings_from("--data", "here", "--kafka", "broker:9092")
