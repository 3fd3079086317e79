"""A newcomer can follow "Set up your department", and every link in the manual leads somewhere."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import ProxyHandler, build_opener

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
MARKDOWN = MarkdownIt().enable("table")


@cache
def tokens_of(page):
    return MARKDOWN.parse(page.read_text(encoding="utf-8"))


def code_blocks(page):
    """The language and text of each, with the paragraph that comes before it."""
    paragraph = ""
    for token in tokens_of(page):
        if token.type == "inline":
            paragraph = token.content
        elif token.type == "fence":
            yield token.info, token.content, paragraph
            paragraph = ""


def commands_in(language, text):
    """The arguments of each command, and the lines that the page shows it printing."""
    entries = text.splitlines() if language == "sh" else re.split(r"^\$ ", text, flags=re.M)[1:]
    for entry in entries:
        line, *shown = entry.splitlines()
        program, *arguments = shlex.split(line, comments=True)
        assert program == "slotwise"
        yield arguments, shown


def start(folder, arguments):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SLOTWISE_")}
    return subprocess.Popen(
        [sys.executable, "-m", "agent", *arguments],
        cwd=folder,
        env=environment | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


@contextmanager
def service(folder, arguments):
    """Runs on free ports until Ctrl-C, and gives what it logged until it was ready."""
    free_ports = re.sub(r"(?<=-port )\d+", "0", shlex.join([*arguments, "--port", "0"]))
    with start(folder, shlex.split(free_ports)) as process:
        try:
            log = ""
            while "ready: serving" not in log:
                line = process.stdout.readline()
                assert line, log
                log += line
            yield log
            process.send_signal(signal.SIGINT)
            rest, _ = process.communicate(timeout=60)
            assert process.returncode == 0, rest
        finally:
            process.kill()


def scans_at(url):
    with build_opener(ProxyHandler({})).open(f"{url}/v1/facilities/north/plan") as answer:
        steps = json.load(answer)["steps"]
    return {step["case"]: step["resources"][0] for step in steps if step["step"] == "scan"}


def test_the_setup_page_works_as_written(tmp_path):
    log, url, scans = "", None, {}
    with ExitStack() as running:
        for language, text, paragraph in code_blocks(ROOT / "docs/setup.md"):
            if language not in ("sh", "console"):
                name = re.search(r"Save \w+ as\s`(\S+)`:$", paragraph)[1]
                (tmp_path / name).write_text(text, encoding="utf-8")
                continue
            for arguments, shown in commands_in(language, text):
                if arguments[0] == "run":
                    running.close()
                    log = running.enter_context(service(tmp_path, arguments))
                    url = re.search(r"listening on (\S+)", log)[1]
                    continue
                sends = arguments[0] == "send"
                with start(tmp_path, [*arguments, "--url", url] if sends else arguments) as process:
                    printed, _ = process.communicate()
                assert process.returncode == 0, printed
                if language == "console":
                    assert printed.splitlines() == shown
                if sends:
                    scans[arguments[1]] = scans_at(url)

    written = {path.name for path in tmp_path.iterdir()}
    assert {"mri.yaml", "mri-day.jsonl", "trial", "slotwise-data"} <= written
    assert scans["monday.csv"].keys() == {"A1", "A2", "A3", "A4"}
    assert scans["fault.jsonl"] == {"A1": "ct2", "A2": "ct2", "A3": "mr1", "A4": "mr1"}
    assert scans["order.hl7"]["ACC1"] == "mr1"
    assert "taking HL7" in log and "taking DICOM" in log


def anchors_of(page):
    """As GitHub makes them from the headings."""
    tokens, seen = tokens_of(page), Counter()
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            words = "".join(child.content for child in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def broken_links(page):
    children = (child for token in tokens_of(page) for child in token.children or ())
    for link in filter(None, (child.attrGet("href") or child.attrGet("src") for child in children)):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        if not target.exists() or (parts.fragment and parts.fragment not in anchors_of(target)):
            yield link


def test_every_relative_link_and_anchor_resolves():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
    assert ROOT / "README.md" in pages
    broken = [f"{page.relative_to(ROOT)}: {link}" for page in pages for link in broken_links(page)]
    assert not broken, "\n".join(broken)


def test_a_missing_file_or_anchor_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# People's `plan`\n\n[a](#peoples-plan) [b](page.md#gone) ![c](gone.png)\n\n"
        "| x |\n|---|\n| [d](gone.md) |\n\n```\n# Code\n[e](not-a-link.md)\n```\n\n[f](#code)\n"
    )
    assert list(broken_links(page)) == ["page.md#gone", "gone.png", "gone.md", "#code"]
