"""The address at which another system, such as the RIS, shows a case."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, StringConstraints

_PLACEHOLDER = "{case}"
_EXAMPLE = "as in https://ris.example/exam?accession={case}"
_RUNNING_SCRIPT = frozenset(
    {"javascript", "vbscript", "livescript", "mocha", "data", "blob", "file", "filesystem"}
    | {"about", "view-source", "jar", "mhtml", "res", "shell", "intent", "search", "search-ms"}
    | {"chrome", "chrome-extension", "moz-extension", "devtools", "edge", "resource"}
)
"""Schemes that run script, or open what is on the coordinator's own machine, as `ms-` ones do."""


def _checked_link(template: str) -> str:
    if re.search(r"[\s\\]", template) or not template.isprintable():
        raise ValueError("must hold no space, backslash or control character; a space is %20")
    if not (start := re.match(r"([A-Za-z][A-Za-z0-9+.-]+):(?!\d+(/|$))", template)):
        raise ValueError(f"must begin with a scheme, {_EXAMPLE}")
    scheme = start[1].lower()
    if scheme in _RUNNING_SCRIPT or scheme.startswith("ms-"):
        why = "could run script or open a local file"
        raise ValueError(f"a {scheme}: link {why}; use https, http or the RIS's own scheme")
    if re.search("[{}]", template.replace(_PLACEHOLDER, "")):
        raise ValueError(f"{_PLACEHOLDER} is the only placeholder; write other braces as %7B, %7D")
    if _PLACEHOLDER not in template:
        raise ValueError(f"must hold {_PLACEHOLDER} where the case's id goes, {_EXAMPLE}")
    if scheme in ("http", "https"):
        _check_host(template)
    return template


def _check_host(template: str) -> None:
    try:
        parts = urlsplit(template)
        has_host = bool(parts.hostname) and _PLACEHOLDER not in parts.netloc and parts.port != 0
    except ValueError:
        has_host = False
    if not has_host:
        raise ValueError(f"must name a fixed host, with a number as any port, {_EXAMPLE}")
    if parts.username is not None:
        raise ValueError("must hold no user or password, since every viewer is sent it")


CaseLink = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_checked_link)]
