"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """An id is opaque text, and must not break a row or steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
