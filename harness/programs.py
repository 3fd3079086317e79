"""Programs from Debian that tests drive."""

import os
import shutil

import pytest


def need(program, *, package):
    """Its path. Without it the test skips, but not in CI."""
    if path := shutil.which(program):
        return path
    advice = f"{program} is not on the PATH; on Debian, run `apt-get install {package}`"
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"this test may not skip in CI: {advice}")
    pytest.skip(advice)
