"""Casts stored values, whose types may be older than the plan, to their planned types."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ..planner.plan import TablePlan
from ..schema import can_cast


def create_empty_rows(spark: SparkSession, table: TablePlan, *, with_file: bool = False) -> DataFrame:
    columns = [*table["columns"], *([{"name": "_file", "type": "string"}] if with_file else [])]
    return spark.sql(f"select {', '.join(_format_typed_null(column) for column in columns)} where false")


def _format_typed_null(column: dict[str, str]) -> str:
    return f"cast(null as {column['type']}) as `{column['name']}`"


def cast_to_planned_type(value: Column, stored: T.DataType, planned: T.DataType, table: str, name: str) -> Column:
    """Matches struct fields by name; a missing one is null. The query fails if a cast would change a value."""

    def convert(value: Column, stored: T.DataType, planned: T.DataType) -> Column:
        if stored.simpleString().replace("timestamp_ntz", "timestamp") == planned.simpleString():
            return value.cast(planned.simpleString())
        if isinstance(stored, T.ArrayType) and isinstance(planned, T.ArrayType):
            return F.transform(value, lambda item: convert(item, stored.elementType, planned.elementType))
        if isinstance(stored, T.MapType) and isinstance(planned, T.MapType):
            keyed = F.transform_keys(value, lambda key, _: convert(key, stored.keyType, planned.keyType))
            return F.transform_values(keyed, lambda _, item: convert(item, stored.valueType, planned.valueType))
        if isinstance(stored, T.StructType) and isinstance(planned, T.StructType):
            stored_fields = {field.name.lower(): field for field in stored}
            fields = [
                convert(value.getField(old.name), old.dataType, field.dataType).alias(field.name)
                if (old := stored_fields.get(field.name))
                else F.lit(None).cast(field.dataType).alias(field.name)
                for field in planned
            ]
            return F.when(value.isNotNull(), F.struct(*fields))
        message = (
            f'{table} has stored a value of "{name}" that does not fit its planned type, {planned.simpleString()}. '
            "Restore the old type, or rebuild the table."
        )
        if not (can_cast(stored, planned) and can_cast(planned, stored)):
            return F.when(value.isNotNull(), F.raise_error(message)).cast(planned)
        cast = value.try_cast(planned)
        return F.when(cast.try_cast(stored).eqNullSafe(value), cast).otherwise(F.raise_error(message))

    return convert(value, stored, planned)
