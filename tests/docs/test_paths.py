import re

from tests.support.paths import ROOT

_PATH = re.compile(r"`((?:agent|solvers|streams|schemas|tests|harness|deploy|docs)/[\w./-]+)`")


def test_every_path_that_a_page_names_exists():
    pages = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").rglob("*.md")]
    named = {path for page in pages for path in _PATH.findall(page.read_text(encoding="utf-8"))}
    assert len(named) > 20
    assert [path for path in sorted(named) if not (ROOT / path).exists()] == []
