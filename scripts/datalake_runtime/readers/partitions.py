"""Derives columns from a file's path. Spark evaluates them per row, so they use no regular expression."""

import re
from dataclasses import dataclass

from pyspark.sql import Column
from pyspark.sql import functions as F

from ..planner.plan import TablePlan
from .paths import unescape_uri

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_DATE_DIRECTORIES = re.compile(
    r"/((?:19|2\d)\d\d)/(0?[1-9]|1[0-2])/(0?[1-9]|[12]\d|3[01])/(?:([01]\d|2[0-3])/)?", re.ASCII
)
_NEVER_ESCAPED = re.compile(r"[\w=./+-]*", re.ASCII)


@dataclass(frozen=True)
class SegmentPosition:
    """The position of a partition value in a path."""

    from_end: int
    """The index of the segment from the end; the file name is 1."""
    prefix_length: int
    """The length of its `key=`."""


@dataclass(frozen=True)
class PathLayout:
    """What the paths of files must share for one expression to parse them all."""

    depth: int
    positions: tuple[SegmentPosition | None, ...]
    """The position of each partition column."""
    is_escaped: bool

    def get_relative_path(self, uri: Column) -> Column:
        """`uri` is escaped, as Spark gives it."""
        return self._unescape(F.substring_index(uri, "/", -self.depth))

    def get_partition_values(self, table: TablePlan, uri: Column) -> list[Column]:
        pairs = zip(_get_partition_columns(table), self.positions, strict=True)
        return [
            self._parse_value(column, position, uri) if position else F.lit(None).cast(column["type"])
            for column, position in pairs
        ]

    def _parse_value(self, column: dict[str, str], position: SegmentPosition, uri: Column) -> Column:
        segment = self._unescape(F.substring_index(F.substring_index(uri, "/", -position.from_end), "/", 1))
        # The writer escaped the value, and Spark then escaped the whole URI.
        text = self._unescape(F.substr(segment, F.lit(position.prefix_length + 1)))
        message = f': its directory for the partition column "{column["name"]}" is not {column["type"]}. Rename it.'
        failure = F.raise_error(F.concat(self._unescape(uri), F.lit(message)))
        return F.when(text != _NULL_PARTITION, F.coalesce(text.try_cast(column["type"]), failure))

    def _unescape(self, text: Column) -> Column:
        return unescape_uri(text) if self.is_escaped else text


def get_path_layout(table: TablePlan, name: str) -> PathLayout:
    """`name` is relative to the table's directory."""
    positions = tuple(_find_position(table, column["name"], f"/{name}") for column in _get_partition_columns(table))
    return PathLayout(name.count("/") + 1, positions, not _NEVER_ESCAPED.fullmatch(name))


def _get_partition_columns(table: TablePlan) -> list[dict[str, str]]:
    return [column for column in table["columns"] if column["name"] in table["partitionBy"]]


def _find_position(table: TablePlan, column: str, path: str) -> SegmentPosition | None:
    source_format = table["format"]
    key = source_format.get("partitionKeys", {}).get(column, column)
    if (keyed := re.match(f"(?is).*/{re.escape(key)}=([^/]*)/", path)) and keyed[1]:
        return SegmentPosition(path.count("/", keyed.end(1)) + 1, len(key) + 1)
    if column in source_format.get("datePartitions", []) and (dated := _DATE_DIRECTORIES.search(path)):
        part = source_format["datePartitions"].index(column) + 1
        return SegmentPosition(path.count("/", dated.end(part)) + 1, 0) if dated[part] else None
    return None
