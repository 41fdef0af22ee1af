"""Parses the files that Spark's readers would misread into rows of text."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyspark.sql import types as T

from .formats.csv import parse_csv_rows
from .formats.json import parse_json_rows
from .text import read_text_entries

_PARSERS = {"csv": parse_csv_rows, "json": parse_json_rows}


@dataclass(frozen=True)
class RecordReader:
    source_format: dict[str, Any]

    def get_schema(self) -> T.StructType:
        """No planned column starts with an underscore."""
        columns = [
            T.StructField(field["name"], _get_text_type(field["parser"])) for field in self.source_format["fields"]
        ]
        names = [T.StructField(name, T.StringType()) for name in ("_uri", "_entry")]
        return T.StructType([*names, T.StructField("_line", T.LongType()), *columns])

    def read_rows(self, uri: str) -> Iterator[tuple[Any, ...]]:
        parse = _PARSERS[self.source_format["kind"]]
        for entry, lines in read_text_entries(uri, self.source_format):
            for line, values in parse(lines, self.source_format, f"{uri}/{entry}" if entry else uri):
                yield (uri, entry, line, *values)


def _get_text_type(parser: dict[str, Any]) -> T.DataType:
    if parser["kind"] == "array":
        return T.ArrayType(_get_text_type(parser["element"]))
    if parser["kind"] == "map":
        return T.MapType(T.StringType(), _get_text_type(parser["value"]))
    if parser["kind"] == "struct":
        return T.StructType(
            [T.StructField(field["name"], _get_text_type(field["parser"])) for field in parser["fields"]]
        )
    return T.StringType()
