"""A YAML 1.2 or JSON file as plain data that remembers its lines.

Every scalar but null stays text, and the schema decides what is a number. So `17:00`, `no`, `007`
and `1.10` all mean what they say.
"""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer, MaxDepthExceededError
from ruamel.yaml.error import MarkedYAMLError, ReusedAnchorWarning
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.reader import ReaderError

from schemas.mistakes import MAX_MISTAKES, KeyPath, Mistake, shown
from streams.files.errors import FileMistake, FileMistakes
from streams.files.text import utf8_lines

_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
MAX_BYTES = 4 * 2**20
MAX_VALUES = 200_000
"""Keys count. This and `MAX_BYTES` also hold with each alias written out in full."""
MAX_NESTING = 50
_ADVICE = {
    "'\\t'": "indent with spaces, not tabs",
    "mapping values are not allowed": "check the indentation, and quote text that has ': ' in it",
    "expected <block end>": "check the indentation",
    "could not find expected ':'": "a key needs a colon and a space after it",
    "another document": "a file holds one document",
}
# What comes along with text that is pasted. The parser trips over it, often a line later.
_PASTE_ARTEFACTS = {
    re.compile(r"[^#]*\xa0"): "has a no-break space; type a plain one",
    re.compile(r"```"): "is a Markdown fence; remove it",
    re.compile(r"[ \t]*/[/*]"): "is a comment that neither format has; begin it with #",
}


class _LimitExceeded(Exception):
    pass


class _SizeBudget:
    def __init__(self) -> None:
        self._values = self._characters = 0

    def spend(self, node: Node) -> None:
        self._values += 1
        self._characters += len(node.value) if isinstance(node, ScalarNode) else 0
        if self._values > MAX_VALUES:
            raise _LimitExceeded(f"{MAX_VALUES:,} keys and values")
        if self._characters > MAX_BYTES:
            raise _LimitExceeded(f"{MAX_BYTES >> 20} MiB of text")


class _CountingComposer(Composer):
    """Stops at the limit, and not only once the slow parser is through with the whole file."""

    def __init__(self, loader: YAML | None = None) -> None:
        super().__init__(loader)
        self._budget = _SizeBudget()

    def compose_node(self, parent: Node | None, index: object) -> Node:
        node: Node = super().compose_node(parent, index)
        self._budget.spend(node)
        return node


class Document:
    """A parsed file: its `data`, and the line of each key.

    Raises `FileMistakes` if the file cannot be parsed. Lesser mistakes are left in `mistakes`.
    """

    def __init__(self, path: Path | str, content: bytes | None = None) -> None:
        """With `content`, as from a pipe, `path` only names it."""
        self.name = str(path)
        self.mistakes: list[FileMistake] = []
        self._lines: dict[KeyPath, int] = {}
        self._budget = _SizeBudget()
        try:
            root = self._parse(self._text(self._read(Path(path)) if content is None else content))
            self.data = self._value(root, ())
        except (RecursionError, MaxDepthExceededError):
            cause = f"it is nested too deeply (over {MAX_NESTING}), or an anchor contains itself"
            raise self._error(cause) from None
        except _LimitExceeded as limit:
            raise self._error(f"it has, or its aliases stand for, over {limit}") from None

    def locate(self, mistakes: Iterable[Mistake]) -> list[FileMistake]:
        """A key that is missing takes the line of what should contain it."""
        return [FileMistake(self.name, self._line(each.path), each) for each in mistakes]

    def _line(self, path: KeyPath) -> int:
        while path not in self._lines:
            path = path[:-1]
        return self._lines[path]

    def _error(self, cause: str, line: int | None = None) -> FileMistakes:
        return FileMistakes.one(self.name, cause, line)

    def _read(self, path: Path) -> bytes:
        try:
            with path.open("rb") as file:
                return file.read(MAX_BYTES + 1)
        except OSError as error:
            raise FileMistakes.unreadable(self.name, error) from None

    def _text(self, content: bytes) -> str:
        if len(content) > MAX_BYTES:
            raise self._error(f"it is larger than {MAX_BYTES >> 20} MiB")
        lines = []
        for number, line in enumerate(utf8_lines([content], self.name), 1):
            try:
                lines.append(line.decode() if line.strip() else "")
            except UnicodeDecodeError:
                if not line.lstrip().startswith(b"#"):  # A comment may be in any code page.
                    cause = "this is not UTF-8; save the file as UTF-8"
                    raise self._error(cause, number) from None
                lines.append("")
        # The parser takes a trailing tab for indentation.
        return "".join(f"{line.rstrip()}\n" for line in lines)

    def _parse(self, text: str) -> Node:
        yaml = YAML(typ="safe", pure=True)
        yaml.Composer, yaml.max_depth = _CountingComposer, MAX_NESTING
        try:
            with warnings.catch_warnings(action="ignore", category=ReusedAnchorWarning):
                root: Node | None = yaml.compose(text)
        except MaxDepthExceededError:
            raise
        except MarkedYAMLError as error:
            line = min(error.problem_mark.line + 1, text.count("\n"))
            raise self._error(_syntax_cause(error, text), line) from None
        except ReaderError as error:
            cause = f"the control character U+{error.character:04X} is not allowed"
            raise self._error(cause, text.count("\n", 0, error.position) + 1) from None
        except (AssertionError, ValueError, OverflowError) as error:  # Bad directives and escapes.
            raise self._error(f"not valid YAML or JSON: {error}") from None
        if root is None:
            raise self._error("the file is empty")
        return root

    def _value(self, node: Node, path: KeyPath) -> Any:
        self._lines.setdefault(path, _line_of(node))
        self._budget.spend(node)
        if len(path) >= MAX_NESTING:  # Through aliases, which the parser does not follow.
            raise RecursionError
        if isinstance(node, SequenceNode):
            return [self._value(each, (*path, index)) for index, each in enumerate(node.value)]
        if isinstance(node, MappingNode):
            return self._mapping(node, path)
        return None if node.tag == _NULL else _text(node)

    def _mapping(self, node: MappingNode, path: KeyPath) -> dict[str, Any]:
        data = {}
        for name, (key, value) in self._entries(node, path).items():
            self._lines[(*path, name)] = _line_of(key)
            data[name] = self._value(value, (*path, name))
        return data

    def _entries(self, node: MappingNode, path: KeyPath) -> dict[str, tuple[Node, Node]]:
        """A mapping's own keys win over merged ones, and earlier merges over later."""
        own: dict[str, tuple[Node, Node]] = {}
        merged: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            self._budget.spend(key)
            if not isinstance(key, ScalarNode):
                self._note(key, path, "a key must be plain text")
            elif key.tag == _MERGE:
                self._merge(value, path, merged)
            elif (name := _text(key)) in own:
                cause = f"this key is already given on line {_line_of(own[name][0])}"
                self._note(key, (*path, name), cause)
            elif node.flow_style and (typo := _flow_typo(name, value)):
                self._note(key, path, typo)
            else:
                own[name] = key, value
        return merged | own

    def _merge(self, node: Node, path: KeyPath, merged: dict[str, tuple[Node, Node]]) -> None:
        for source in node.value if isinstance(node, SequenceNode) else [node]:
            self._budget.spend(source)
            if isinstance(source, MappingNode):
                for name, entry in self._entries(source, path).items():
                    merged.setdefault(name, entry)
            else:
                self._note(source, path, "<< can merge only keys with values")

    def _note(self, node: Node, path: KeyPath, cause: str) -> None:
        if len(self.mistakes) < MAX_MISTAKES:
            self.mistakes.append(FileMistake(self.name, _line_of(node), Mistake(path, cause)))


def _line_of(node: Node) -> int:
    return int(node.start_mark.line) + 1


def _text(node: Node) -> str:
    """JSON writes a character beyond U+FFFF as two escapes, which the parser leaves apart."""
    return str(node.value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _flow_typo(key: str, value: Node) -> str | None:
    """Within braces, `{a:1}` and `{a: 7,5}` each give a key with no value."""
    if value.tag != _NULL or value.value:
        return None
    if ":" in key:
        return f"put a space after the colon in {shown(key)}"
    if key.isdigit():
        return f"a comma splits the number before {shown(key)}; write 7.5 or 1200, with no comma"
    return None


def _syntax_cause(error: MarkedYAMLError, text: str) -> str:
    cause = f"not valid YAML or JSON: {error.problem}"
    if error.context_mark and error.context_mark.line != error.problem_mark.line:
        cause += f" ({error.context} that begins on line {error.context_mark.line + 1})"
    first = max(0, error.problem_mark.line - 2)
    nearby = text.split("\n")[first : error.problem_mark.line + 1]
    for pattern, advice in _PASTE_ARTEFACTS.items():
        for number, line in enumerate(nearby, first + 1):
            if pattern.match(line):
                return f"{cause}; line {number} {advice}"
    hint = next((hint for sign, hint in _ADVICE.items() if sign in error.problem), None)
    return f"{cause}; {hint}" if hint else cause
