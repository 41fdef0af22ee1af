"""The write-ahead journal of a commit. DuckDB writes the same one: see docs/publishing.md."""

from __future__ import annotations

import json
from typing import NotRequired, TypedDict

from ...errors import LakeError
from ...planner.state.manifest import TableState
from ..file_io import FileIO

JOURNAL = "commit.json"
JOURNAL_VERSION = 2


class Journal(TypedDict):
    version: int
    staged: str
    """Relative to the work directory."""

    add: list[str]
    remove: list[str]
    manifest: NotRequired[TableState]
    """Without `partitions`. Absent in version 1."""


def has_journal(work_directory: FileIO) -> bool:
    return JOURNAL in work_directory.list_files(JOURNAL)


def read_journal(work_directory: FileIO) -> Journal | None:
    text = work_directory.read_if_exists(JOURNAL)
    if text is None:
        return None
    journal: Journal = json.loads(text)
    if journal.get("version") not in (1, JOURNAL_VERSION):
        raise LakeError(
            f"{work_directory.uri}{JOURNAL} is of version {journal.get('version')}, from a later release. "
            "Upgrade pulumi-datalake to complete that commit."
        )
    return journal


def move_files(journal: Journal, work_directory: FileIO, table: FileIO) -> None:
    """Idempotent, so it also completes an interrupted attempt."""
    stage = work_directory.child(journal["staged"])
    staged = stage.list_files() if journal["add"] else {}
    moved = {name for name in journal["add"] if name not in staged}
    if moved and (lost := moved - table.list_files().keys()):
        raise LakeError(
            f"The staged file {stage.uri}{min(lost)} is missing, so its commit cannot be completed. "
            f"Delete {work_directory.uri}{JOURNAL} and run the table again."
        )
    stage.move(table, {name: name for name in journal["add"] if name in staged})
    table.delete(journal["remove"])
