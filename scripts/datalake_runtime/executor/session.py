"""The Spark session, with the settings on which the semantics of a plan depend."""

from __future__ import annotations

from pyspark.logger import PySparkLogger
from pyspark.sql import SparkSession

_SETTINGS = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.variable.substitute": "false",
    "spark.sql.legacy.timeParserPolicy": "CORRECTED",
    "spark.sql.legacy.ctePrecedencePolicy": "CORRECTED",
    # Parquet as DuckDB and Athena read it: microseconds, in the proleptic Gregorian calendar.
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.inferTimestampNTZ.enabled": "false",
    # A planned write replaces our sort order with its own if a partition column is a string.
    "spark.sql.optimizer.plannedWrite.enabled": "false",
    # The JIT compiler skips methods over 8,000 bytes, so whole-stage code for a wide table would be interpreted.
    "spark.sql.codegen.hugeMethodLimit": "8000",
    # At the default of 4 MB per file, every 32 small files would become one task and one tiny output file.
    "spark.sql.files.openCostInBytes": "1m",
    # By default, Spark lists a long list of paths with one task for each.
    "spark.sql.sources.parallelPartitionDiscovery.parallelism": "64",
}


def open_session() -> SparkSession:
    # PySpark would log each query error a second time, as JSON with a stack trace.
    for logger in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):
        PySparkLogger.getLogger(logger).disabled = True
    spark = SparkSession.builder.getOrCreate()
    for name, value in _SETTINGS.items():
        spark.conf.set(name, value)
    return spark
