"""Fixtures that run the `slotwise` command."""

import io
import logging
import os
import subprocess
import sys

import pytest

from agent.cli.main import main

# Python's own buffering stays on, so that the tests see whether the commands flush.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}


class Processes:
    """The command as a process, for what only a process shows: pipes, signals and imports."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments, env=None, stdout=subprocess.PIPE):
        return subprocess.Popen(
            [sys.executable, "-m", "agent", *map(str, arguments)],
            cwd=self.folder,
            env=ENVIRONMENT | (env or {}),
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )

    def __call__(self, *arguments, stdin="", **options):
        with self.start(*arguments, **options) as process:
            out, err = process.communicate(stdin)
        assert "Traceback" not in err, err
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    def packages_imported(self, *arguments, stdin=""):
        done = self(*arguments, stdin=stdin, env={"PYTHONPROFILEIMPORTTIME": "1"})
        assert done.returncode == 0
        return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


@pytest.fixture
def spawn(tmp_path):
    return Processes(tmp_path)


@pytest.fixture
def slotwise(tmp_path, monkeypatch, capsys, caplog):
    """The command within this process, which saves loading the solver for each test."""
    monkeypatch.chdir(tmp_path)
    for package in ("agent", "solvers", "streams"):
        caplog.set_level(logging.WARNING, package)  # So that the levels are put back.

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "argv", ["slotwise", *map(str, arguments)])
        content = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        caplog.clear()
        with pytest.raises(SystemExit) as ending:
            main()
        code, (out, err) = ending.value.code, capsys.readouterr()
        if isinstance(code, str):
            code, err = 1, f"{err}{code}\n"
        return subprocess.CompletedProcess(arguments, code, out, caplog.text + err)

    return run
