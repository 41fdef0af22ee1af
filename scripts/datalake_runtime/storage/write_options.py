"""Partitions and sorts rows for writing."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from ..planner.plan import SortKey, TablePlan
from .table_store import WriteOptions


def apply_write_options(rows: DataFrame, table: TablePlan, options: WriteOptions) -> DataFrame:
    partition_by = [name for name in table["partitionBy"] if name not in options.constants]
    order = [_build_sort_column(key) for key in options.sort_by]
    if partition_by:
        return _repartition(rows, partition_by, options.single_file).sortWithinPartitions(*partition_by, *order)
    if not options.single_file:
        return rows.orderBy(*order) if order else rows
    # Unlike a shuffle, coalesce keeps the order that the query itself may have asked for.
    return rows.repartition(1).sortWithinPartitions(*order) if order else rows.coalesce(1)


def _repartition(rows: DataFrame, partition_by: list[str], single_file: bool) -> DataFrame:
    # An empty string shares its partition with null.
    for name in partition_by:
        if rows.schema[name].dataType == StringType():
            rows = rows.withColumn(name, F.when(F.col(name) != "", F.col(name)))
    if single_file:
        return rows.repartition(*partition_by)
    # Rebalancing gives a small partition one file, and spreads a large one over several tasks.
    keys = ", ".join(f"`{name}`" for name in partition_by)
    return rows.sparkSession.sql(f"select /*+ rebalance({keys}) */ * from {{rows}}", rows=rows)


def _build_sort_column(key: SortKey) -> Column:
    column = F.col(key["column"])
    if key["descending"]:
        return column.desc_nulls_first() if key["nullsFirst"] else column.desc_nulls_last()
    return column.asc_nulls_first() if key["nullsFirst"] else column.asc_nulls_last()
