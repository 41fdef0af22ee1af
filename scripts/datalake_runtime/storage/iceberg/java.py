"""Iceberg's Java classes."""

from __future__ import annotations

from functools import cache

from py4j.java_gateway import JavaClass
from py4j.protocol import Py4JJavaError

from ...errors import LakeError
from ...jvm import Java, get_java_class


def get_iceberg_class(name: str) -> Java:
    java_class = get_java_class(f"org.apache.iceberg.{name}")
    if not isinstance(java_class, JavaClass):
        raise LakeError("Spark has no Iceberg runtime. On Glue, keep `iceberg` in the job's --datalake-formats.")
    return java_class


@cache
def get_table_cache() -> Java:
    """Returns the registry of tables that Spark loads by id. Py4J cannot resolve the overloaded static `get`."""
    return get_iceberg_class("spark.SparkTableCache")._java_lang_class.getMethod("get", None).invoke(None, None)


def to_list(iterable: Java) -> list[Java]:
    """Copies a Java Iterable into a list, and closes it."""
    collected = get_iceberg_class("relocated.com.google.common.collect.Lists").newArrayList(iterable)
    if "close" in dir(iterable):
        iterable.close()
    return [collected.get(index) for index in range(collected.size())]


def is_commit_conflict(error: Py4JJavaError) -> bool:
    """Returns true if a commit certainly did not happen, because a concurrent one came first."""
    return bool(error.java_exception.getClass().getSimpleName() == "CommitFailedException")
