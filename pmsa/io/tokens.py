"""The tokens of Newick and NEXUS, which share their quotes and comments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pmsa.io.decode import Text

_BRACKET = re.compile(r"[\[\]]")


class Token(NamedTuple):
    word: str
    line: int
    is_quoted: bool = False

    def is_mark(self, marks: str) -> bool:
        return not self.is_quoted and len(self.word) == 1 and self.word in marks


def _comment_end(text: Text, start: int, line: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text.content, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    raise text.error(line, "a [ comment is never closed")


def tokenize(text: Text, marks: str) -> Iterator[Token]:
    """Words, 'quoted words' and the single characters in `marks`, without [comments]."""
    special = re.escape(marks)
    pattern = re.compile(rf"\s+|'((?:[^']|'')*+)'|([{special}]|[^\s'\[{special}][^\s\[{special}]*)")
    position, line, content = 0, text.first_line, text.content
    while position < len(content):
        if content[position] == "[":
            end = _comment_end(text, position, line)
        elif found := pattern.match(content, position):
            end = found.end()
            if found[1] is not None:
                yield Token(found[1].replace("''", "'"), line, is_quoted=True)
            elif found[2]:
                yield Token(found[2], line)
        else:
            raise text.error(line, "a ' quote is never closed")
        line += content.count("\n", position, end)
        position = end
