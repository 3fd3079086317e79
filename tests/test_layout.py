"""What import-linter cannot see, since the tests are no package."""

import re

from tests.support.paths import ROOT


def importers(folder, pattern):
    imports = re.compile(rf"^\s*(from|import) {pattern}", re.MULTILINE)
    sources = (ROOT / folder).rglob("*.py")
    return [path for path in sources if imports.search(path.read_text(encoding="utf-8"))]


def test_tests_and_benchmarks_share_code_only_through_the_harness():
    assert importers("tests", "harness") and importers("benchmarks", "harness")
    assert importers("tests", "benchmarks") == importers("benchmarks", "tests") == []
    assert importers("harness", "(tests|benchmarks)") == []


def test_no_test_module_imports_another():
    assert importers("tests", r"tests\b.*\b(test_\w+|conftest)") == []
