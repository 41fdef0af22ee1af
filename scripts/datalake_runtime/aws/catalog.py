"""Synchronizes a Parquet table's partitions in the Glue catalog with its files."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import batched
from typing import Any

from ..errors import LakeError
from ..planner.plan import TablePlan
from ..planner.state.partitions import NULL_VALUE, parse_partition_columns, parse_partition_values
from ..results import log
from ..storage.file_io import FileIO
from .clients import get_glue_client

_CREATES_PER_CALL = 100
_UPDATES_PER_CALL = 100
_DELETES_PER_CALL = 25

_Values = tuple[str, ...]


class PartitionCatalog:
    def __init__(self, database: str, table: TablePlan, directory: FileIO) -> None:
        self._target: dict[str, Any] = {"DatabaseName": database, "TableName": table["name"].partition(".")[2]}
        self._partition_by = table["partitionBy"]
        self._table = table
        self._uri = directory.uri

    def is_empty(self) -> bool:
        """Returns true if no partition is registered, as after a deployment has replaced the table's entry."""
        page = get_glue_client().get_partitions(**self._target, MaxResults=1)
        return not page["Partitions"] and not page.get("NextToken")

    def sync(self, partitions: Collection[str]) -> None:
        """Compares `partitions` with every registered partition, so it also completes an interrupted update."""
        expected, registered = self._build_inputs(partitions), self._get_registered()
        self._add([partition for values, partition in expected.items() if values not in registered])
        outdated: list[Any] = [
            {"PartitionValueList": list(values), "PartitionInput": partition}
            for values, partition in expected.items()
            if values in registered
            and _get_location_and_columns(registered[values])
            != _get_location_and_columns(partition["StorageDescriptor"])
        ]
        for batch in batched(outdated, _UPDATES_PER_CALL, strict=False):
            _raise_batch_errors(
                "update",
                get_glue_client().batch_update_partition(**self._target, Entries=list(batch)).get("Errors", []),
            )
        self._drop({values: stored for values, stored in registered.items() if values not in expected})

    def add(self, partitions: Collection[str]) -> None:
        """Registers `partitions`, and changes no others."""
        if partitions:
            self._add(list(self._build_inputs(partitions).values()))

    def drop(self, partitions: Collection[str]) -> None:
        """Unregisters `partitions`, and changes no others."""
        if emptied := self._index_by_values(partitions):
            self._drop({values: stored for values, stored in self._get_registered().items() if values in emptied})

    def _get_registered(self) -> dict[_Values, Mapping[str, Any]]:
        pages = get_glue_client().get_paginator("get_partitions").paginate(**self._target)
        return {
            tuple(partition["Values"]): partition.get("StorageDescriptor", {})
            for page in pages
            for partition in page["Partitions"]
        }

    def _index_by_values(self, partitions: Collection[str]) -> dict[_Values, str]:
        return {
            tuple(value or NULL_VALUE for value in parse_partition_values(partition)): partition
            for partition in sorted(partitions)
            if parse_partition_columns(partition) == self._partition_by
        }

    def _build_inputs(self, partitions: Collection[str]) -> dict[_Values, Any]:
        table = get_glue_client().get_table(DatabaseName=self._target["DatabaseName"], Name=self._target["TableName"])
        storage = table["Table"]["StorageDescriptor"]
        return {
            values: {"Values": list(values), "StorageDescriptor": {**storage, "Location": self._uri + partition}}
            for values, partition in self._index_by_values(partitions).items()
        }

    def _add(self, partitions: list[Any]) -> None:
        null_columns = {
            name
            for partition in partitions
            for name, value in zip(self._partition_by, partition["Values"], strict=True)
            if value == NULL_VALUE
        }
        for column in self._table["columns"]:
            if column["name"] in null_columns and column["type"] not in ("string", "boolean"):
                log.warning(
                    '%s has a partition in which "%s" is null. Glue may then reject filters on that column, '
                    'as it is %s. Give it a value with coalesce, or set tableFormat: "iceberg".',
                    self._table["name"],
                    column["name"],
                    column["type"],
                )
        for batch in batched(partitions, _CREATES_PER_CALL, strict=False):
            created = get_glue_client().batch_create_partition(**self._target, PartitionInputList=list(batch))
            _raise_batch_errors("add", created.get("Errors", []), ignored_code="AlreadyExistsException")

    def _drop(self, registered: Mapping[_Values, Mapping[str, Any]]) -> None:
        # A partition whose location is outside the table's prefix belongs to another writer.
        owned_partitions: list[Any] = [
            {"Values": list(values)}
            for values, stored in registered.items()
            if stored.get("Location", self._uri).startswith(self._uri)
        ]
        for batch in batched(owned_partitions, _DELETES_PER_CALL, strict=False):
            deleted = get_glue_client().batch_delete_partition(**self._target, PartitionsToDelete=list(batch))
            _raise_batch_errors("drop", deleted.get("Errors", []), ignored_code="EntityNotFoundException")


def _get_location_and_columns(storage: Mapping[str, Any]) -> object:
    """Athena reads a partition with its own location and columns, not with the table's."""
    columns = [(column["Name"], column["Type"]) for column in storage.get("Columns", [])]
    return storage.get("Location", "").rstrip("/"), columns


def _raise_batch_errors(action: str, errors: Sequence[Mapping[str, Any]], ignored_code: str = "") -> None:
    """A batch call succeeds even if some of its items fail."""
    for error in errors:
        detail = error["ErrorDetail"]
        if detail["ErrorCode"] != ignored_code:
            raise LakeError(
                f"Glue did not {action} the partition {error.get('PartitionValues') or error['PartitionValueList']}: "
                f"{detail['ErrorCode']}: {detail.get('ErrorMessage', '').rstrip('.')}. "
                "The files are in place; run the job again to complete the catalog."
            )
