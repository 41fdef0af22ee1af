"""Casts rows to a table's planned schema, by name at every depth. No value is lost silently."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from .errors import LakeError, suggest_name
from .jvm import get_java_class


def cast_to_columns(rows: DataFrame, columns: Sequence[Mapping[str, str]]) -> DataFrame:
    indexes = _match_fields(rows.schema, [column["name"] for column in columns], "")
    # Columns are selected by index, since their names may contain dots or backticks.
    indexed_rows = rows.toDF(*(f"c{index}" for index in range(len(rows.columns))))
    selected = []
    for column in columns:
        name, index = column["name"], indexes[column["name"]]
        value, source = F.col(f"c{index}"), rows.schema[index].dataType
        if source.simpleString() != column["type"]:
            value = _cast(value, source, parse_type(rows.sparkSession, column["type"]), name)
        selected.append(value.alias(name))
    return indexed_rows.select(selected)


def parse_type(spark: SparkSession, text: str) -> T.DataType:
    return spark.range(0).select(F.lit(None).cast(text)).schema[0].dataType


def can_cast(source: T.DataType, target: T.DataType) -> bool:
    """Returns false if ANSI mode rejects the cast for every value, as from date to int."""
    from_json = get_java_class("org.apache.spark.sql.types.DataType").fromJson
    cast = get_java_class("org.apache.spark.sql.catalyst.expressions.Cast")
    return bool(cast.canAnsiCast(from_json(source.json()), from_json(target.json())))


def _match_fields(indexes: T.StructType, planned: Sequence[str], parent: str) -> dict[str, int]:
    """Returns the index of each planned name in `actual`."""
    names = [name.lower() for name in indexes.names]
    extra = [name for name in names if name not in planned]
    errors = [
        *(f'Column "{parent}{name}" is missing. Add it to the rows.' for name in planned if name not in names),
        *(f'Column "{parent}{name}" is not declared. {suggest_name(name, planned)}' for name in extra),
        *(f'Column "{parent}{name}" appears twice. Drop one.' for name in planned if names.count(name) > 1),
    ]
    if errors:
        raise LakeError(" ".join(errors))
    return {name: index for index, name in enumerate(names)}


def _cast(value: Column, source: T.DataType, target: T.DataType, path: str) -> Column:
    if source.simpleString() == target.simpleString():
        return value
    if isinstance(source, T.ArrayType) and isinstance(target, T.ArrayType):
        return F.transform(value, lambda item: _cast(item, source.elementType, target.elementType, f"{path}[]"))
    if isinstance(source, T.MapType) and isinstance(target, T.MapType):
        keyed = F.transform_keys(value, lambda key, _: _cast(key, source.keyType, target.keyType, f"{path}[]"))
        return F.transform_values(keyed, lambda _, item: _cast(item, source.valueType, target.valueType, f"{path}[]"))
    if isinstance(source, T.StructType) and isinstance(target, T.StructType):
        return _cast_struct(value, source, target, path)
    if not can_cast(source, target):
        raise LakeError(
            f'Column "{path}" is {source.simpleString()}, which cannot be cast to {target.simpleString()}. '
            "Convert it, or declare the type that it has."
        )
    message = F.concat(
        F.lit(f'Column "{path}" holds "'),
        value.cast("string"),
        F.lit(f'", which does not fit {target.simpleString()}. Clean the value, or declare another type.'),
    )
    is_lossy = value.isNotNull() & _is_lossy_cast(value, source, target)
    return F.when(is_lossy, F.raise_error(message)).otherwise(value.try_cast(target))


def _cast_struct(value: Column, source: T.StructType, target: T.StructType, path: str) -> Column:
    indexes = _match_fields(source, target.names, f"{path}.")
    fields = []
    for field in target.fields:
        source_field = source[indexes[field.name]]
        cast = _cast(value.getField(source_field.name), source_field.dataType, field.dataType, f"{path}.{field.name}")
        fields.append(cast.alias(field.name))
    return F.when(value.isNotNull(), F.struct(*fields))


def _is_lossy_cast(value: Column, source: T.DataType, target: T.DataType) -> Column:
    """`try_cast` returns null for a value that does not fit, except that a float overflows to infinity."""
    cast = value.try_cast(target)
    if isinstance(source, T.DoubleType | T.StringType) and isinstance(target, T.FloatType):
        return cast.isNull() | (F.abs(cast) == math.inf) & (F.abs(value.try_cast("double")) != math.inf)
    return cast.isNull()
