"""Configures Spark's CSV and JSON readers for a layout."""

from collections.abc import Iterator
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ...schema import parse_type
from ..keys import Field
from ..paths import load_files
from ..values import INTEGERS
from .layout import Layout


def scan_files(
    spark: SparkSession, source_format: dict[str, Any], layout: Layout, files: list[str]
) -> tuple[DataFrame, list[Field]]:
    """Returns rows with the planned names, and the fields with the rules that still have to be applied."""
    rows = (_scan_csv if source_format["kind"] == "csv" else _scan_json)(spark, source_format, layout, files)
    return rows, _simplify_rules({"kind": "struct", "fields": source_format["fields"]}, "", layout)["fields"]


def _scan_csv(spark: SparkSession, source_format: dict[str, Any], layout: Layout, files: list[str]) -> DataFrame:
    properties = layout.properties
    options = {"sep": source_format["delimiter"], "header": source_format["header"]}
    if source_format["encoding"] != "utf-8":
        # Otherwise Spark 4 accepts no Windows code page.
        spark.conf.set("spark.sql.legacy.javaCharsets", "true")
        options["encoding"] = source_format["encoding"]
    if source_format.get("fieldsDirective"):
        options |= {"header": False, "comment": "#"}
    options |= {"quote": source_format["quote"], "escape": source_format["escape"] or source_format["quote"]}
    if properties["multiLine",]:
        options |= {"multiLine": True, "lineSep": properties["lineEnd",]}
    schema = T.StructType([T.StructField(f"c{position}", T.StringType()) for position in range(properties["width",])])
    rows = load_files(spark, files, "csv", schema, mode="FAILFAST", **options)
    positions = [properties["position", field["name"]] for field in source_format["fields"]]
    # Spark reads an empty value as null, which only the column's rule may decide.
    cells = ["string(null)" if position is None else f"coalesce(c{position}, '')" for position in positions]
    return rows.selectExpr(*cells).toDF(*(field["name"] for field in source_format["fields"]))


def _scan_json(spark: SparkSession, source_format: dict[str, Any], layout: Layout, files: list[str]) -> DataFrame:
    record = {"kind": "struct", "fields": source_format["fields"]}
    file_schema, planned = (_get_scan_type(spark, record, "", layout, use_file_keys=flag) for flag in (True, False))
    assert isinstance(file_schema, T.StructType)
    assert isinstance(planned, T.StructType)
    rows = load_files(spark, files, "json", file_schema, mode="FAILFAST", columnNameOfCorruptRecord="\0").toDF(
        *planned.names
    )
    return rows.select([F.col(field.name).cast(field.dataType).alias(field.name) for field in planned])


def _get_scan_type(
    spark: SparkSession, parser: dict[str, Any], path: str, layout: Layout, *, use_file_keys: bool
) -> T.DataType:
    """Returns the type in which Spark reads a JSON value."""

    def get_inner_type(parser: dict[str, Any], path: str = path) -> T.DataType:
        return _get_scan_type(spark, parser, path, layout, use_file_keys=use_file_keys)

    if parser["kind"] == "array":
        return T.ArrayType(get_inner_type(parser["element"]))
    if parser["kind"] == "map":
        return T.MapType(T.StringType(), get_inner_type(parser["value"]))
    if parser["kind"] == "struct":
        members = T.StructType()
        for field, field_path in _list_fields(parser, path):
            # No validated key contains a NUL character.
            key = layout.properties.get(("key", field_path), f"\0{field['name']}")
            members.add(key if use_file_keys else field["name"], get_inner_type(field["parser"], field_path))
        return members
    name = parser["leaf"]["type"]
    if path in layout.needs_rule or name in ("string", "binary", "date", "timestamp"):
        return T.StringType()
    # Spark would wrap a tinyint of 200.
    return T.LongType() if name in INTEGERS else parse_type(spark, name)


def _simplify_rules(parser: dict[str, Any], path: str, layout: Layout) -> dict[str, Any]:
    if parser["kind"] == "struct":
        fields = [
            {**f, "parser": _simplify_rules(f["parser"], field_path, layout)}
            for f, field_path in _list_fields(parser, path)
        ]
        return {**parser, "fields": fields}
    if part := {"array": "element", "map": "value"}.get(parser["kind"]):
        return {**parser, part: _simplify_rules(parser[part], path, layout)}
    rule = parser["leaf"]
    if path in layout.needs_rule or "pattern" not in rule:
        return parser
    return {**parser, "leaf": {"type": rule["type"], "trim": False, "nulls": rule["nulls"], "isCastable": True}}


def _list_fields(struct: dict[str, Any], path: str) -> Iterator[tuple[Field, str]]:
    return ((field, f"{path}.{field['name']}".lstrip(".")) for field in struct["fields"])
