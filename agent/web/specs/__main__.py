"""Writes every description into a folder."""

import sys
from pathlib import Path

from agent.web.specs.documents import documents

if len(sys.argv) != 2:
    sys.exit("usage: python -m agent.web.specs FOLDER")
folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for name, text in documents().items():
    (folder / name).write_text(text, encoding="utf-8")
