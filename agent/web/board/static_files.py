"""The pages' files, which are served as they are."""

from functools import cache
from hashlib import blake2b
from pathlib import Path

_STATIC = Path(__file__).parent / "static"

# Not left to the system, where a registry can make a script plain text that browsers refuse.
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
}


@cache
def edition() -> str:
    """A page that sees this change loads itself again: nobody reloads a screen on a wall."""
    contents = b"".join(path.read_bytes() for path in FILES.values())
    return blake2b(contents, digest_size=6).hexdigest()
