"""Builds a pattern for the JSON lines that Spark's reader parses correctly, from the records seen so far."""

from __future__ import annotations

import json
import re
from typing import Any

from ..keys import Field, match_keys, normalize_key
from ..values import INTEGERS
from .castable import NOTHING, build_castable_pattern, join_alternatives, matches_fully
from .layout import IrregularFileError, Layout

_LETTERS = r'[^"\\\x00-\x1f]*+'
_ESCAPE = r'\\(?:["\\/bfnrt]|u(?i:(?!d[89a-f])[\da-f]{4}|d[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}))'
_STRING = f'"{_LETTERS}(?:"|(?:{_ESCAPE}{_LETTERS})+")'
_NUMBER = r"-?(?:0|[1-9]\d*+)(?:\.\d++)?(?:[eE][-+]?\d++)?"
# For a string column, Spark keeps the text of these tokens, but converts a fraction through a double.
_AS_TEXT = rf"{_STRING}|0|-?[1-9]\d*+|true|false"
_WITHIN_A_BIGINT = r"-?+(?:[1-9]\d{0,17}+|0)"


class _NumberText(str):
    """The source text of a number."""


class JsonLines:
    excluded_pattern = " *+null"

    def __init__(self, source_format: dict[str, Any]) -> None:
        if source_format["records"]:
            raise IrregularFileError
        self.layout = Layout()
        self._record = _PathNode({"kind": "struct", "fields": source_format["fields"]}, "", self.layout)
        self._has_spaces = False

    def build_pattern(self) -> str:
        pattern = rf" *+(?:{self._record.build_pattern()} *+)?\r?\n"
        # Matching optional spaces takes an eighth of the time.
        return pattern if self._has_spaces else pattern.replace(" *+", "")

    def learn(self, text: str) -> None:
        """`text` starts with a line that the pattern does not match."""
        line, known = text.partition("\n")[0], self._record.build_pattern()
        try:
            self._record.learn(json.loads(line.strip() or "null", parse_int=_NumberText, parse_float=_NumberText))
        except (ValueError, RecursionError):
            raise IrregularFileError from None
        self._has_spaces |= self._record.build_pattern() == known


class _PathNode:
    """The values seen at one path. It has no parser if the table omits the field."""

    def __init__(self, parser: dict[str, Any] | None, path: str, layout: Layout) -> None:
        self._parser, self._path, self._layout = parser, path, layout
        self._kind = parser and parser["kind"]
        self._scalar_pattern = None if parser else f"{_STRING}|{_NUMBER}|true|false"
        self._item: _PathNode | None = None
        self._members: dict[str, _PathNode] = {}
        self._orders: list[list[str]] = []
        self._omits_keys = False

    def build_pattern(self) -> str:
        forms = [self._scalar_pattern] if self._scalar_pattern else []
        if self._item and self._kind == "map":
            forms.append(rf"\{{ *+(?>{_STRING} *+: *+{_build_item_pattern(self._item, '}')})*\}}")
        elif self._item:
            forms.append(rf"\[ *+(?>{_build_item_pattern(self._item, ']')})*\]")
        return join_alternatives([*forms, *map(self._build_object_pattern, self._orders), "null"])

    def _build_object_pattern(self, order: list[str]) -> str:
        """A fixed key order rules out duplicates. The pattern is faster if no key is optional."""
        members = [(f"{_build_key_pattern(key)} *+: *+", self._members[key]) for key in order]
        if self._omits_keys:
            inside = "".join(f"(?>{key}{_build_item_pattern(value, '}')}|)" for key, value in members)
            return rf"\{{ *+{inside}\}}"
        return r"\{ *+(?>" + ", *+)(?>".join(key + value.build_pattern() for key, value in members) + r" *+\})"

    def learn(self, value: Any) -> None:
        parser = self._parser or {}
        if isinstance(value, dict) and self._kind in ("struct", None):
            self._learn_members(value)
        elif (isinstance(value, dict) and self._kind == "map") or (
            isinstance(value, list) and self._kind in ("array", None)
        ):
            self._item = self._item or _PathNode(parser.get("element") or parser.get("value"), self._path, self._layout)
            for item in value.values() if isinstance(value, dict) else value:
                self._item.learn(item)
        elif self._kind == "value" and isinstance(value, str | bool):
            self._learn_scalar(parser["leaf"], value)

    def _learn_scalar(self, rule: dict[str, Any], value: str | bool) -> None:
        is_unquoted = isinstance(value, _NumberText | bool)
        token = value if isinstance(value, _NumberText) else json.dumps(value)
        if self._scalar_pattern and matches_fully(f"(?:{self._scalar_pattern}),", f"{token},"):
            return
        castable = _build_castable_tokens(rule)
        if rule["type"].startswith(("decimal", "double", "float")):
            self._layout.set_property("isNumber", self._path, value=is_unquoted)
            if is_unquoted:
                self._scalar_pattern = castable
                return
        if not matches_fully(f"{castable},", f"{token},"):
            self._layout.needs_rule.add(self._path)
        self._scalar_pattern = _AS_TEXT if self._path in self._layout.needs_rule else castable

    def _learn_members(self, record: dict[str, Any]) -> None:
        fields = self._parser["fields"] if self._parser else []
        for key, value in record.items():
            if key not in self._members:
                self._members[key] = self._create_member(fields, key)
            self._members[key].learn(value)
        self._learn_order(list(record))

    def _create_member(self, fields: list[Field], key: str) -> _PathNode:
        field = next((field for field, keys in zip(fields, match_keys(fields, [key]), strict=True) if keys), None)
        if field is None:
            return _PathNode(None, "", self._layout)
        # Spark accepts one key per field, and no two keys that differ only in case.
        if any(normalize_key(key) in map(normalize_key, other["keys"]) for other in fields if other is not field):
            raise IrregularFileError
        path = f"{self._path}.{field['name']}".lstrip(".")
        self._layout.set_property("key", path, value=key)
        return _PathNode(field["parser"], path, self._layout)

    def _learn_order(self, keys: list[str]) -> None:
        order = next((o for o in self._orders if [k for k in o if k in keys] == [k for k in keys if k in o]), None)
        if order is None:
            self._orders.append(keys)
            return
        self._omits_keys |= order != keys
        index = 0
        for key in keys:
            if key not in order:
                order.insert(index, key)
            index = order.index(key) + 1


def _build_castable_tokens(rule: dict[str, Any]) -> str:
    castable, nulls = build_castable_pattern(rule), join_alternatives(map(re.escape, rule["nulls"]))
    if rule["type"] in ("date", "timestamp"):
        return f'"{join_alternatives([castable, *(re.escape(json.dumps(token)[1:-1]) for token in rule["nulls"])])}"'
    if castable == NOTHING:
        return NOTHING
    if rule["type"] == "boolean":
        spelling = "true|false"
    elif rule["type"] in INTEGERS:
        spelling = _WITHIN_A_BIGINT
    else:
        # A rule may accept more than JSON does, such as 007, .5 and 5.
        spelling = rf"(?=-?+(?:[1-9]\d*+|0)(?:\.\d|[^.\d])){castable}"
    return (rf"(?!{nulls}[ ,\]}}])" if any(rule["nulls"]) else "") + f"(?:{spelling})"


def _build_key_pattern(key: str) -> str:
    spellings = dict.fromkeys(json.dumps(key, ensure_ascii=is_escaped) for is_escaped in (False, True))
    return join_alternatives(map(re.escape, spellings))


def _build_item_pattern(value: _PathNode, closer: str) -> str:
    return rf"{value.build_pattern()}(?:, *+(?!\{closer})| *+(?=\{closer}))"
