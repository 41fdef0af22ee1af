"""The interface to a built table's rows, as in src/storage/table-store.ts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pyspark.sql import DataFrame

from ..errors import LakeError
from ..planner.plan import SortKey
from ..planner.state.manifest import StoredFile, TableState
from ..planner.state.table_spec import StoredLayout
from .file_io import FileIO


@dataclass(frozen=True)
class Snapshot:
    """A table at one commit."""

    files: list[StoredFile]

    manifest: TableState | None = None
    """The last manifest that a job wrote. None if it is missing, or the table predates manifests."""

    tombstones: list[str] = field(default_factory=list)
    """The URIs of the Parquet files in which a merge records deleted keys."""


@dataclass(frozen=True)
class WriteOptions:
    sort_by: Sequence[SortKey] = ()

    single_file: bool = False
    """Writes one file per partition, regardless of its size."""

    file_name: Callable[[int], str] = "part-{:05}.snappy.parquet".format
    """Names a partition's file by its index, for a format in which users see file names."""

    constants: Mapping[str, str] = field(default_factory=dict)
    """The leading partition columns that have one value in all rows, and so need no shuffle."""


@dataclass(frozen=True)
class CommitRequest:
    base_snapshot: Snapshot | None
    """The result of `open`. The commit fails if another writer has committed since."""

    added_files: Sequence[StoredFile]
    """From one call of `stage`."""

    removed_files: Sequence[StoredFile]
    """From `base_snapshot`. If all files are removed, the partitioning and the types may change freely."""

    manifest: TableState | None
    """The store sets `partitions` and `earlier`. None only if a script drops files of a table with no manifest."""

    tombstones: DataFrame | None = None


class TableStore(ABC):
    """Serves one build or read of one table. Only `commit` and `drop` change what a reader sees."""

    def recover(self) -> None:
        """Completes a commit that was interrupted on either engine, and deletes uncommitted staged files."""

    def discard(self) -> None:
        """Deletes the files that this store has staged and not committed."""

    @abstractmethod
    def open(self) -> Snapshot | None:
        """Returns None if nothing has been committed."""

    def assert_readable(self, snapshot: Snapshot | None) -> None:
        """Raises if a commit since `open` may have made Spark's lazy read mix old and new files."""

    @abstractmethod
    def get_layout(self, snapshot: Snapshot) -> StoredLayout: ...

    @abstractmethod
    def read(self, files: Sequence[StoredFile], *, with_file: bool = False) -> DataFrame:
        """Returns the rows of opened or staged `files`, with the planned columns and types.

        A column that a file lacks is null. For opened files, `with_file` adds each row's file key as `_file`.
        """

    @abstractmethod
    def stage(self, rows: DataFrame, options: WriteOptions) -> list[StoredFile]:
        """Writes `rows`, which have the planned columns, to files that readers do not see."""

    @abstractmethod
    def commit(self, request: CommitRequest) -> None:
        """Commits atomically, even if `request` has only a manifest."""

    @abstractmethod
    def drop(self) -> None:
        """Deletes this format's files, after a migration to another format."""

    def get_partition_directory(self, partition: str) -> FileIO:
        """Returns the directory to which a script may write the files of `partition`."""
        raise LakeError(
            "An Iceberg table's partitions are not directories to which a script can write. "
            'Use job.write with mode "replacePartitions", or give the table tableFormat "parquet".'
        )

    def register_partitions(self) -> None:
        """Registers the partitions that a script has written through `get_partition_directory`."""
