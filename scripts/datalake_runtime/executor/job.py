"""The helper API for users' own PySpark: see docs/pyspark.md."""

from __future__ import annotations

import logging
import sys
from collections.abc import Mapping
from datetime import date

from pyspark.sql import DataFrame, SparkSession

from ..errors import LakeError, suggest_name
from ..planner.plan import StepPlan, get_view_name
from ..planner.state.partitions import format_partition_path
from ..results import configure_logging, log
from ..storage.file_io import list_data_files
from .arguments import parse_arguments
from .build_table import build_table
from .drop_partition import drop_partition
from .input_tables import InputTables
from .lake import Lake
from .last_run import record_uncaught_failure


class Job:
    """The running job. Each table or view that it declares as read is also a temporary view, `database__table`."""

    arguments: Mapping[str, str]
    """The job's arguments, by name and without the leading dashes."""

    log: logging.Logger
    """Writes to the job's output log on Glue, and to the terminal locally."""

    run_date: date
    """The date that the run is for."""

    spark: SparkSession
    """The session, in UTC and with ANSI mode on."""

    def __init__(self) -> None:
        configure_logging()
        self.arguments = parse_arguments(sys.argv[1:])
        self._lake = Lake(self.arguments)
        self._inputs = InputTables(self._lake)
        self._steps = {step["table"]: step for step in self._lake.document["steps"]}
        self._views = self._lake.document.get("views", {})
        self._unwritten_tables = set(self._steps)
        # In a local run, the host process records the script's failure.
        if self._lake.is_on_aws:
            record_uncaught_failure(self._lake, self._unwritten_tables)
        self.log = log.getChild("script")
        self.run_date = self._lake.options.run_date
        self.spark = self._lake.get_spark()
        if self._steps:
            with self._lake.acquire_lease():
                for table in self._steps:
                    self._lake.get_stores(table).recover()
        for table in [*self._lake.document["reads"], *self._views]:
            self.read(table).createOrReplaceTempView(get_view_name(table))

    def read(self, table: str) -> DataFrame:
        """Returns a table or view in `reads`, or a table in `writes` as last committed (empty before the first commit).

        Call it again after a write: an earlier DataFrame has the old rows, or refers to deleted files.
        """
        if table in self._views:
            return self._lake.query(self._views[table], {})
        if self._require_table(table) not in self._steps:
            return self._inputs[table].read()
        stores = self._lake.get_stores(table)
        opened = stores.open()
        return opened.store.read(opened.snapshot.files) if opened else stores.planned_store.read([])

    def write(self, table: str, rows: DataFrame) -> int:
        """Casts the rows to the declared columns, checks them and commits them. Returns the number of rows written.

        Columns and struct fields match by name, in any order and case. Leave out the `runDatePartition` column. A
        missing or undeclared column fails the write, and so does a value that Spark's ANSI `cast` rejects. The fraction
        of a number is dropped or rounded as in that cast. An empty table in `reads` also fails the write, unless the
        output sets `allowEmptySources`.
        """
        step = self._get_step(table)
        if not isinstance(rows, DataFrame):
            raise LakeError(f"{table}: write() takes a Spark DataFrame, but got a {type(rows).__name__}.")
        with self._lake.acquire_lease():
            result = build_table(self._lake, self._inputs, step, rows)
        self._unwritten_tables.discard(table)
        if result.status != "built":
            raise LakeError(result.format_failure())
        return result.row_count or 0

    def location(self, table: str, partition: Mapping[str, object] | None = None) -> str:
        """Returns the directory of a table, or of a Parquet partition such as `{"year": 2026}`. It ends in a slash."""
        directory = self._lake.get_table_directory(self._require_table(table))
        if partition and "workLocation" in self._lake.tables[table]:
            return (
                self._lake.get_stores(table)
                .planned_store.get_partition_directory(self._format_partition_path(table, partition))
                .uri
            )
        return directory.uri + (self._format_partition_path(table, partition) if partition else "")

    def add_partition(self, table: str, partition: Mapping[str, object]) -> None:
        """Registers the files that the script has itself written to `location(table, partition)`. Parquet only."""
        store = self._lake.get_stores(self._get_step(table)["table"]).planned_store
        directory = store.get_partition_directory(self._format_partition_path(table, partition))
        if not list_data_files(directory):
            raise LakeError(f"{table}: {directory.uri} holds no files. Write the partition before adding it.")
        with self._lake.acquire_lease():
            store.register_partitions()

    def drop_partition(self, table: str, partition: Mapping[str, object]) -> None:
        """Deletes a partition's files and unregisters it. `{"year": 2026}` drops every month of that year."""
        step, partition_path = self._get_step(table), self._format_partition_path(table, partition)
        with self._lake.acquire_lease():
            drop_partition(self._lake, step, partition_path)
        log.info("%s: dropped %s", table, partition_path)

    def _require_table(self, table: str) -> str:
        if table not in self._lake.tables:
            raise LakeError(
                f'"{table}" is not among the job\'s reads or writes. {suggest_name(table, self._lake.tables)}'
            )
        return table

    def _get_step(self, table: str) -> StepPlan:
        if table not in self._steps:
            raise LakeError(f'"{table}" is not among the job\'s writes. {suggest_name(table, self._steps)}')
        return self._steps[table]

    def _format_partition_path(self, table: str, partition: Mapping[str, object]) -> str:
        columns = self._lake.tables[table]["partitionBy"]
        leading = columns[: len(partition)]
        if not partition or set(partition) != set(leading):
            raise LakeError(
                f"{table} is partitioned by [{', '.join(columns)}], but got [{', '.join(partition)}]. "
                "Give a value for each of its partition columns, or for the first of them."
            )
        types = {column["name"]: column["type"] for column in self._lake.tables[table]["columns"]}
        return format_partition_path(
            leading, [self._format_partition_value(name, partition[name], types[name]) for name in leading]
        )

    def _format_partition_value(self, column: str, value: object, type_name: str) -> str | None:
        """Formats `value` as Spark does in a partition path: `"01"` becomes `1` for an int column."""
        cast = f"select cast(try_cast(:value as {type_name}) as string)"
        text: str | None = self.spark.sql(cast, {"value": value}).collect()[0][0]
        if text is None and value is not None:
            raise LakeError(
                f"The partition column {column} is {type_name}, but the value {value!r} cannot be cast to that type."
            )
        return text
