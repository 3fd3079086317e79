"""The facility that the contract gives as its example, and edits of it."""

from pathlib import Path

NORTH = Path(__file__).with_name("north.yaml")


def edited(folder, edits, name="north.yaml"):
    """A copy with the first of each text replaced."""
    text = NORTH.read_text()
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path
