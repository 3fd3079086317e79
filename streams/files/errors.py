"""What is wrong with a file, and where."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from schemas.mistakes import Mistake


class FileMistake(NamedTuple):
    """One mistake, with the file and line that it is in."""

    file: str
    line: int | None
    mistake: Mistake

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.mistake}"


class FileMistakes(Exception):
    """A file cannot be used. The message has one line for each mistake, in the file's order."""

    def __init__(self, mistakes: Iterable[FileMistake]) -> None:
        self.mistakes = sorted(mistakes, key=lambda each: each.line or 0)
        super().__init__("\n".join(map(str, self.mistakes)))

    @classmethod
    def one(cls, file: str, cause: str, line: int | None = None) -> Self:
        return cls([FileMistake(file, line, Mistake((), cause))])

    @classmethod
    def unreadable(cls, file: str, error: OSError) -> Self:
        return cls.one(file, f"cannot be read: {(error.strerror or str(error)).lower()}")
