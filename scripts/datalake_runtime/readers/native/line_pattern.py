"""Matches consecutive lines against one pattern, with RE2 if that is faster and otherwise with Python's engine.

RE2, which comes with pyarrow, takes half the time or less on CSV. It gains little on JSON, whose patterns it does not
support, and it compiles the pattern again for each text.
"""

import re
from functools import cached_property

_MIN_RE2_TEXT_LENGTH = 2**19
# About 150 typed columns. With a few hundred, RE2's state cache overflows and it is slower than Python.
_MAX_RE2_PATTERN_LENGTH = 30_000
_POSSESSIVE = re.compile(r"(?<=[*+])\+")


class LinePattern:
    def __init__(self, line: str, excluded: str, *, is_csv: bool) -> None:
        """No line that starts with `excluded` matches."""
        self.line, self._excluded = line, excluded
        self._can_use_re2 = is_csv and len(line) <= _MAX_RE2_PATTERN_LENGTH

    def strip_matching_lines(self, text: str) -> str:
        """Returns `text` from the first line that does not match."""
        if self._can_use_re2 and len(text) >= _MIN_RE2_TEXT_LENGTH and (rest := self._strip_with_re2(text)) is not None:
            return rest
        found = self._lines.match(text)
        return text[found.end() :] if found else text

    @cached_property
    def _lines(self) -> re.Pattern[str]:
        return re.compile(f"(?>(?!{self._excluded})(?:{self.line}))*", re.ASCII)

    def _strip_with_re2(self, text: str) -> str | None:
        """Returns None if undecided, because `excluded` may match after a line feed in a quoted value."""
        try:
            # Slow to load, and small files never need it.
            import pyarrow.compute
        except ImportError:
            # A job's own pip modules may have broken it.
            self._can_use_re2 = False
            return None

        # RE2 searches quickly for a line feed, but not for `^`.
        lines = pyarrow.scalar("\n" + text)
        if pyarrow.compute.match_substring_regex(lines, _convert_to_re2(f"\n(?:{self._excluded})")).as_py():
            return None
        return str(
            pyarrow.compute.replace_substring_regex(lines, _convert_to_re2(rf"\A\n(?:{self.line})*"), "").as_py()
        )


def _convert_to_re2(pattern: str) -> str:
    """Atomic groups and possessive repeats only keep Python from backtracking, which RE2 never does."""
    return _POSSESSIVE.sub("", pattern.replace("(?>", "(?:"))
