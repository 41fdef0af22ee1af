"""File paths in the form that Spark accepts."""

import re
from urllib.parse import unquote

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ..jvm import get_java_class

_MIN_FILES_TO_LIST = 32


def escape_globs(files: list[str]) -> list[str]:
    """Spark treats every path as a glob."""
    return [re.sub(r"([\\*?\[\]{}])", r"\\\1", file) for file in files]


def load_files(
    spark: SparkSession, files: list[str], kind: str, schema: T.StructType, **options: str | bool
) -> DataFrame:
    """Reads exactly `files`, which all have the same depth."""

    def load_paths(paths: list[str]) -> DataFrame:
        # Recursive look-up turns off Spark's own partition discovery, which guesses types.
        return spark.read.load(escape_globs(paths), kind, schema, recursiveFileLookup=True, **options)

    # Spark sends S3 a request per path, whereas one listing returns a thousand files.
    directories = sorted({file.rpartition("/")[0] for file in files})
    if len(files) - len(directories) >= _MIN_FILES_TO_LIST and get_scanned_files(
        rows := load_paths(directories)
    ) == set(files):
        return rows
    return load_paths(files)


def get_scanned_files(rows: DataFrame) -> set[str]:
    """Returns the unescaped URIs of the files that `rows` scans. `inputFiles` would call the JVM for each."""
    listed = get_java_class("scala.Predef").genericWrapArray(rows._jdf.inputFiles()).mkString(" ")
    return {unquote(uri).removeprefix("file://") for uri in listed.split(" ")}


def unescape_uri(text: Column) -> Column:
    return F.url_decode(F.regexp_replace(F.regexp_replace(text, "%(?![0-9A-Fa-f]{2})", "%25"), r"\+", "%2B"))
