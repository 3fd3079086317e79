"""The pages' files, which are served as they are."""

from functools import cache
from hashlib import blake2b
from pathlib import Path

from agent.integrations.reports.page.style import STYLE_SHEET

_STATIC = Path(__file__).parent / "static"

# Not taken from `mimetypes`: the Windows registry can make .js text/plain, which browsers refuse.
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
FILES = {
    path.relative_to(_STATIC).as_posix(): path
    for path in sorted(_STATIC.rglob("*"))
    if path.suffix in TYPES
} | {"styles/report.css": STYLE_SHEET}


@cache
def static_files_digest() -> str:
    """A page reloads itself when this changes, since nobody reloads a screen on a wall."""
    contents = b"".join(path.read_bytes() for path in FILES.values())
    return blake2b(contents, digest_size=6).hexdigest()
