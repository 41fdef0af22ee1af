"""Selects the files of an external table that Athena would read."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..errors import LakeError
from ..planner.plan import TablePlan
from .clients import get_glue_client


def filter_registered_files(database: str, table: TablePlan, uri: str, keys: Iterable[str]) -> list[str]:
    """Returns the `keys` under `uri` that are in a registered partition, or all if the table registers none."""
    name = table["name"].partition(".")[2]
    entry = get_glue_client().get_table(DatabaseName=database, Name=name)["Table"]
    if not entry.get("PartitionKeys") or entry.get("Parameters", {}).get("projection.enabled", "").lower() == "true":
        return list(keys)
    pages = get_glue_client().get_paginator("get_partitions")
    partition_paths = {
        _get_partition_path(partition["StorageDescriptor"]["Location"], table, uri)
        for page in pages.paginate(DatabaseName=database, TableName=name, ExcludeColumnSchema=True)
        for partition in page["Partitions"]
    }
    return [key for key in keys if any(key[: slash.end()] in partition_paths for slash in re.finditer("^|/", key))]


def _get_partition_path(location: str, table: TablePlan, uri: str) -> str:
    """Returns `location` relative to `uri`. Partition values are parsed from this path."""
    partition_uri = re.sub(r"^s3[an]:", "s3:", location).removesuffix("/") + "/"
    if not partition_uri.startswith(uri):
        raise LakeError(
            f"{table['name']} has a partition in {location}, and this job may read only {uri}. "
            "Move the partition there, or copy the table with Athena."
        )
    partition_path = partition_uri.removeprefix(uri)
    for column in table["partitionBy"]:
        if f"/{column}=" not in f"/{partition_path.lower()}":
            raise LakeError(
                f'{table["name"]} has a partition in {location}, where no directory is named "{column}=value". '
                "Leave that column out of the table's declaration."
            )
    return partition_path
