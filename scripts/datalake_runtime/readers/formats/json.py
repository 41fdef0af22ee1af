"""Parses an external JSON file, and projects each record onto the planned fields."""

import json
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ...errors import LakeError
from ..keys import match_keys
from .json_records import JsonRecords

_BARE_VALUE = "value"

Projection = Callable[[Any], Any]


def parse_json_rows(
    lines: Iterator[str], source_format: dict[str, Any], uri: str
) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Yields each record's first line number, and the record with every scalar as text."""
    project = _create_projection({"kind": "struct", "fields": source_format["fields"]}, "")
    is_bare = [field["keys"] for field in source_format["fields"]] == [[_BARE_VALUE]]
    records = JsonRecords(lines, source_format["records"])
    try:
        for record in records:
            if is_bare and not isinstance(record, dict):
                yield records.line, project({_BARE_VALUE: record})
            elif record is not None:
                yield records.line, project(record)
    except (ValueError, RecursionError) as error:
        raise LakeError(f"{uri}, line {records.line}: {error}. Fix the file, or the dataset's options.") from None


def _to_text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    if not isinstance(value, float) or "e" not in text:
        return text
    # Python uses exponents for more values than DuckDB does, and a decimal's rule accepts none.
    number = Decimal(text)
    if not -7 < number.adjusted() < 21:
        return format(number, "e").replace("+", "")
    return format(number, "f" if abs(number) < 1 else ".1f")


def _create_projection(parser: dict[str, Any], name: str) -> Projection:
    kind = parser["kind"]
    if kind == "value":
        return _to_text
    project = (
        _create_struct_projection(parser, name) if kind == "struct" else _create_collection_projection(parser, name)
    )
    expected = list if kind == "array" else dict

    def validate_and_project(value: Any) -> Any:
        if value is not None and not isinstance(value, expected):
            raise ValueError(f"{name[1:] or 'a record'} is {json.dumps(value)[:80]}, which is not a valid {kind}")
        return None if value is None else project(value)

    return validate_and_project


def _create_collection_projection(parser: dict[str, Any], name: str) -> Projection:
    inner = _create_projection(parser.get("element") or parser["value"], name)
    if parser["kind"] == "array":
        return lambda items: [inner(item) for item in items]
    return lambda entries: {key: inner(item) for key, item in entries.items()}


def _create_struct_projection(parser: dict[str, Any], name: str) -> Projection:
    fields = parser["fields"]
    inners = [_create_projection(field["parser"], f"{name}.{field['name']}") for field in fields]
    matches = lru_cache(maxsize=1024)(lambda keys: match_keys(fields, keys))

    def project(record: dict[str, Any]) -> tuple[Any, ...]:
        pairs = zip(inners, matches(tuple(record)), strict=True)
        return tuple(
            inner(record[keys[0]] if len(keys) == 1 else _get_first_value(record, keys)) for inner, keys in pairs
        )

    return project


def _get_first_value(record: dict[str, Any], keys: list[str]) -> Any:
    return next((record[key] for key in keys if record[key] is not None), None)
