"""Parquet files that may not all have one schema."""

from collections.abc import Iterator

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession
from pyspark.sql import types as T

from ..paths import escape_globs


def group_by_schema(spark: SparkSession, files: list[str]) -> Iterator[tuple[T.StructType, list[str]]]:
    """Reads the footers once if all schemas merge, and otherwise bisects `files`."""
    try:
        yield spark.read.parquet(*escape_globs(files), mergeSchema=True, recursiveFileLookup=True).schema, files
    except (Py4JJavaError, PySparkException):
        if len(files) == 1:
            raise
        half = len(files) // 2
        yield from group_by_schema(spark, files[:half])
        yield from group_by_schema(spark, files[half:])
