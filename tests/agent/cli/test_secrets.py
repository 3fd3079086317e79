"""A secret that is given wrongly is still a secret."""

import io
import logging

import pytest
from typer.main import get_command

from agent.cli.main import app, main
from agent.cli.security import AccessOptions
from agent.settings import Settings
from agent.web.access.binding import addresses_to_bind
from agent.web.access.settings import AccessSettings
from streams.kafka.security import KafkaSecurity
from tests.support.guarded import OPERATOR, PASSWORD, PLAN, STRANGER, VIEWER, ask, guarded, raw
from tests.support.service import facility_file

SECRET = "synthetic-secret-0123456789-0123456789"
KEY = f"-----BEGIN PRIVATE KEY-----\n{SECRET}\n-----END PRIVATE KEY-----"
VARIABLES = ("TOKEN", "OPERATOR_TOKEN", "VIEWER_TOKEN", "KAFKA_PASSWORD")
RUN = ("run", "north.json", "--port", "0")
# Each is refused before it connects. Were one not, the address is of a port that is never open.
URL, KAFKA = ("--url", "http://127.0.0.1:0"), ("--kafka", "127.0.0.1:0")


@pytest.fixture
def slotwise(tmp_path, monkeypatch, capsys, caplog):
    """All that a command shows, less the layout."""
    facility_file(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO())

    def run(*arguments, **variables):
        monkeypatch.setattr("sys.argv", ["slotwise", *arguments])
        for name, value in {"COLUMNS": "300", **variables}.items():
            monkeypatch.setenv(name, value)
        with pytest.raises(SystemExit) as end:
            main()
        return "".join((*capsys.readouterr(), caplog.text, str(end.value.code)))

    return run


def commands(group, path=()):
    for name, each in group.commands.items():
        is_group = hasattr(each, "commands")
        yield from commands(each, (*path, name)) if is_group else [((*path, name), each)]


def test_no_flag_takes_a_secret_and_no_help_shows_one(slotwise):
    variables = {f"SLOTWISE_{name}": SECRET for name in VARIABLES}
    guarded_commands = set()
    for path, each in commands(get_command(app)):
        flags = [flag for option in each.params for flag in option.opts]
        if secrets := [flag for flag in flags if "token" in flag or "password" in flag]:
            guarded_commands.add(path[0])
            assert all(flag.endswith("-file") for flag in secrets)
            shown = slotwise(*path, "--help", **variables)
            assert secrets[0] in shown and SECRET not in shown
    assert {"run", "send", "tail", "history", "dead-letters"} <= guarded_commands


@pytest.mark.parametrize(
    ("arguments", "variables", "cause"),
    [
        ((*RUN, "--operator-token-file", SECRET), {}, "the file cannot be read"),
        ((*RUN, "--operator-token", SECRET), {}, "No such option"),
        ((*RUN, f"--kafka-password={SECRET}"), {}, "No such option"),
        (RUN, {"OPERATOR_TOKEN": f"{SECRET} x"}, "32 to 512 ASCII characters"),
        (RUN, {"VIEWER_TOKEN": f"{SECRET},short"}, "32 to 512 ASCII characters"),
        (RUN, {"VIEWER_TOKEN": "# to be filled in"}, "the viewer token is empty"),
        (RUN, {"OPERATOR_TOKEN": SECRET, "VIEWER_TOKEN": SECRET}, "both an operator's and"),
        (RUN, {"TLS_CERT": KEY}, "not what the file holds"),
        (RUN, {"TLS_CERT": "cert.pem", "TLS_KEY": KEY}, "not what the file holds"),
        (RUN, {"TLS_KEY": KEY}, "--tls-key needs --tls-cert"),
        (RUN, {"PUBLIC_URL": f"https://a:{SECRET}@board.test"}, "--public-url takes"),
        (RUN, {"KAFKA_PASSWORD": SECRET}, "SASL needs --kafka-user"),
        ((*RUN, "--kafka", f"a:{SECRET}@127.0.0.1:0"), {}, "holds no user or password"),
        (("tail", "--url", f"http://a:{SECRET}@127.0.0.1:0"), {}, "holds no user"),
        (("tail", "--url", f"http://127.0.0.1:0?token={SECRET}"), {}, "holds no user"),
        (("tail", *URL, "--token-file", SECRET), {}, "the file cannot be read"),
        (("tail", *KAFKA, "--kafka-password-file", SECRET), {}, "the file cannot be read"),
        (
            ("tail", *KAFKA, "--kafka-protocol", "ssl", "--kafka-user", "agent"),
            {"KAFKA_PASSWORD": SECRET},
            "uses no user, password or mechanism",
        ),
    ],
)
def test_a_mistake_is_explained_without_the_secret(slotwise, arguments, variables, cause):
    shown = slotwise(*arguments, **{f"SLOTWISE_{name}": text for name, text in variables.items()})
    assert cause in shown
    assert SECRET not in shown


def test_the_settings_show_no_secret():
    settings = Settings(
        access=AccessSettings(operator_tokens=(OPERATOR,), viewer_tokens=(VIEWER,)),
        kafka_security=KafkaSecurity(user="agent", password=PASSWORD),
    )
    assert "agent" in repr(settings) and "synthetic" not in repr(settings)


async def test_no_request_brings_a_token_into_the_log_at_any_level(tmp_path, caplog):
    async with guarded(tmp_path) as client:
        caplog.set_level(logging.DEBUG)
        for token in (OPERATOR, STRANGER):
            await ask(client, "POST", "/v1/session", json={"token": token})
            await ask(client, "POST", "/v1/session", data=f'{{"token": {token}}}')
            for head in (
                f"GET {PLAN}?token={token} HTTP/1.1",
                f"GET {PLAN} HTTP/1.1\r\nAuthorization: Bearer {token}",
                f"GET {PLAN} HTTP/1.1\r\nAuthorization Bearer {token}",
                f"GET {PLAN} HTTP/1.1\r\nAuthorization: Bearer {token}\0",
                f"GET {PLAN} HTTP/1.1\r\nAuthorization: Bearer {token * 300}",
                f"GET {PLAN} HTTP/1.1\r\nCookie: a,{token}=1; slotwise_session={token}",
            ):
                async with raw(client, f"{head}\r\nHost: localhost\r\n\r\n".encode()) as line:
                    assert (await line.readline()).startswith(b"HTTP/1.")
    assert "127.0.0.1 gave a token that is not known" in caplog.text
    assert "synthetic" not in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_of_tokens_may_come_from_any_editor(tmp_path, encoding, ending):
    lines = ["# Zoë's desk", f" {OPERATOR}\t", "", f"{STRANGER},", ""]
    (tmp_path / "tokens").write_bytes(ending.join(lines).encode(encoding))
    access = AccessOptions(operator_token_file=tmp_path / "tokens").settings()
    assert access.operator_tokens == (OPERATOR, STRANGER)


async def test_with_a_token_any_address_may_be_bound():
    assert await addresses_to_bind("0.0.0.0", AccessSettings(viewer_tokens=(VIEWER,))) == [
        "0.0.0.0"
    ]
