"""Splits JSON into records in a stream, as src/readers/formats/json/records.ts does."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from .csv_records import MAX_RECORD_CHARACTERS

_NOT_SPACE = re.compile(r"[^ \t\r\n]")
_LONE_SURROGATE = re.compile(r"(?i)(?:[^\\]++|\\ud[89ab]..\\ud[c-f]|\\(?!ud[89a-f]).)*+(\\u....)")
_CHUNK_CHARACTERS = 2**16
# A token this close to the end of the buffer may continue in the next chunk.
_MARGIN = 16


class JsonRecords:
    """Yields each document, or each element of one that is an array; with `path`, those at that path."""

    line = 1
    """The line of the last record, or of the error that a ValueError describes."""

    def __init__(self, chunks: Iterator[str], path: list[str]) -> None:
        self._chunks, self._path = chunks, path
        self._text, self._offset, self._counted = "", 0, 0
        self._decode = json.JSONDecoder(object_pairs_hook=_build_object, parse_float=_parse_fraction).raw_decode

    def __iter__(self) -> Iterator[Any]:
        while self._peek():
            yield from self._read_records_at(self._path)
            self._take(",")

    def _read_records_at(self, path: list[str]) -> Iterator[Any]:
        for _ in self._iterate_items("]") if self._take("[") else [None]:
            yield from self._read_records_under_key(path) if path else [self._read_record()]

    def _read_records_under_key(self, path: list[str]) -> Iterator[Any]:
        self._expect("{")
        is_found = False
        for _ in self._iterate_items("}"):
            key = self._read_value()
            self._expect(":")
            if key == path[0]:
                is_found = True
                yield from self._read_records_at(path[1:])
            else:
                self._read_value()
        if not is_found:
            raise ValueError(f'the key "{path[0]}", which contains the records, is missing')

    def _iterate_items(self, closer: str) -> Iterator[None]:
        while not self._take(closer):
            yield
            if self._peek() != closer:
                self._expect(",")

    def _read_record(self) -> Any:
        record = self._read_value()
        # `_counted` is still the start of the record.
        if found := _LONE_SURROGATE.match(self._text, self._counted, self._offset):
            self._move_to(found.start(1))
            raise ValueError(f"{found[1]} is an unpaired surrogate, which has no UTF-8 form")
        return record

    def _read_value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = self._decode(self._text, self._offset)
            except json.JSONDecodeError as error:
                if not self._read_more(len(self._text) if error.msg.startswith("Unterminated") else error.pos):
                    self._move_to(error.pos)
                    raise ValueError(f"this is not JSON: {error.msg.removesuffix(' at')}") from None
            else:
                if not self._read_more(end):
                    self._offset = end
                    return value

    def _expect(self, character: str) -> None:
        if not self._take(character):
            found = json.dumps(self._peek()) if self._peek() else "the end of the file"
            raise ValueError(f'this is not JSON: expected "{character}", but found {found}')

    def _take(self, character: str) -> bool:
        is_next = self._peek() == character
        self._offset += is_next
        return is_next

    def _peek(self) -> str:
        """Returns the next character that is not whitespace, or "" at the end."""
        while not (found := _NOT_SPACE.search(self._text, self._offset)):
            self._move_to(len(self._text))
            if not self._read_more(self._offset):
                return ""
        self._move_to(found.start())
        return found[0]

    def _move_to(self, position: int) -> None:
        self.line += self._text.count("\n", self._counted, position)
        self._offset = self._counted = position

    def _read_more(self, position: int) -> bool:
        """Extends the buffer if `position` is near its end, and returns whether it did."""
        if position < len(self._text) - _MARGIN:
            return False
        rest = self._text[self._offset :]
        if len(rest) > MAX_RECORD_CHARACTERS:
            raise ValueError(f"this record is longer than {MAX_RECORD_CHARACTERS // 2**20} MB, the limit")
        more, remaining = [], max(len(rest), _CHUNK_CHARACTERS)
        while remaining > 0 and (chunk := next(self._chunks, "")):
            more.append(chunk)
            remaining -= len(chunk)
        if more:
            self._text, self._offset, self._counted = rest + "".join(more), 0, 0
        return bool(more)


def _build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object has one key twice")
    return found


def _parse_fraction(source: str) -> float | str:
    """Keeps as text a plain fraction that a double would round, and a number that would overflow one."""
    number = float(source)
    is_exact = abs(number) != float("inf") if "e" in source.lower() else Decimal(repr(number)) == Decimal(source)
    return number if is_exact else source
