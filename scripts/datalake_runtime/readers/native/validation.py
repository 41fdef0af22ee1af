"""Validates external files on the executors, and groups those that Spark's readers can parse."""

import re
from collections import defaultdict
from functools import partial
from typing import Any

from pyspark.sql import SparkSession

from .layout import Layout
from .splits import Split, validate_splits

SPLIT_BYTES = 32 * 2**20
_MAX_SCANS = 32
_TASKS_PER_CORE = 2
# Names that Hadoop fails on or skips.
_HADOOP_UNSAFE_NAME = re.compile(r":|//|\._COPYING_$")


def validate_files(spark: SparkSession, source_format: dict[str, Any], files: list[str]) -> dict[str, Layout]:
    """Returns the layout of each file that Spark's reader can parse. Files with compatible layouts share one."""
    found: dict[str, list[Layout | None]] = defaultdict(list)
    splits = [Split(file) for file in files if not _HADOOP_UNSAFE_NAME.search(file.removeprefix("s3://"))]
    validate = partial(validate_splits, source_format, SPLIT_BYTES)
    while splits:
        task_count = min(len(splits), spark.sparkContext.defaultParallelism * _TASKS_PER_CORE)
        # Starting Python on an executor takes a second, and gains nothing for one task.
        results = (
            validate(splits)
            if task_count == 1
            else spark.sparkContext.parallelize(splits, task_count).mapPartitions(validate).collect()
        )
        next_splits: dict[Split, None] = {}
        for file, result in results:
            if isinstance(result, list):
                next_splits |= dict.fromkeys(result)
            else:
                found[file].append(result)
        splits = list(next_splits)
        for split in splits:
            found.pop(split.uri, None)
    return _share_layouts({file: layout for file, parts in found.items() if (layout := _merge_layouts(parts))})


def _merge_layouts(parts: list[Layout | None]) -> Layout | None:
    merged = Layout()
    for part in parts:
        if part is None or not merged.is_compatible_with(part):
            return None
        merged |= part
    return merged


def _share_layouts(layouts: dict[str, Layout]) -> dict[str, Layout]:
    scans: list[Layout] = []
    chosen = {}
    for file, layout in layouts.items():
        index = next((index for index, scan in enumerate(scans) if scan.is_compatible_with(layout)), len(scans))
        if index < len(scans):
            scans[index] |= layout
        elif index < _MAX_SCANS:
            scans.append(layout)
        else:
            continue
        chosen[file] = index
    return {file: scans[index] for file, index in chosen.items()}
