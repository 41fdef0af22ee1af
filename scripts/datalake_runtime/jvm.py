"""Access to Java classes. It starts the JVM, but no Spark session."""

from __future__ import annotations

from functools import cache
from typing import Any

from pyspark import SparkContext

Java = Any
"""A proxy of an object in the JVM. Each use is a round trip."""


@cache
def get_java_class(name: str) -> Java:
    SparkContext._ensure_initialized()
    return getattr(SparkContext._jvm, name)
