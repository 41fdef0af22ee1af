"""The result of a table's last run, even if it committed nothing. Both engines store it in the work directory."""

from __future__ import annotations

import json
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from types import TracebackType
from typing import Any

from ..errors import format_error
from ..planner.state.manifest import get_timestamp
from ..planner.state.provenance import ENGINE
from ..results import TableResult
from .lake import Lake

_LAST_RUN = "last-run.json"
_LAST_RUN_VERSION = 1


def read_last_run(lake: Lake, table: str) -> dict[str, Any] | None:
    work_directory, state_directory = lake.get_work_directory(table), lake.get_state_directory(table)
    # Version 0.1 stored it in the state directory, and only locally.
    text = (work_directory and work_directory.read_if_exists(_LAST_RUN)) or (
        state_directory and state_directory.read_if_exists(f"runs/{table}.json")
    )
    try:
        return dict(json.loads(text)) if text else None
    except (ValueError, TypeError):
        return None


def record_uncaught_failure(lake: Lake, unwritten_tables: Collection[str]) -> None:
    """Records an uncaught exception as the last run of the tables that are in `unwritten_tables` at that time."""
    previous_hook = sys.excepthook

    def record_failure(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        previous_hook(kind, error, trace)
        for table in unwritten_tables:
            # A failure to write the record must not hide the script's own error.
            with suppress(Exception):
                record_run(lake, TableResult(table, "failed", reason=f"its script failed: {format_error(error)}"))

    sys.excepthook = record_failure


def record_run(lake: Lake, result: TableResult) -> None:
    """A skipped table keeps the record of the run that built it, which has the samples of its failed rows."""
    is_skipped = result.status == "unchanged" and result.notes is None
    last_run = read_last_run(lake, result.table) if is_skipped else None
    if last_run and last_run.get("status") == "built":
        samples = {(check["name"], check["offenders"]): check["sample"] for check in last_run["checks"]}
        result.checks = [
            replace(check, sample=samples.get((check.name, check.failed_row_count), [])) for check in result.checks
        ]
    elif work_directory := lake.get_work_directory(result.table):
        run = {"lake": lake.document["lake"], "engine": ENGINE, "runDate": lake.options.run_date.isoformat()}
        if lake.options.job_run_id:
            run["jobRun"] = lake.options.job_run_id
        work_directory.write_json(
            _LAST_RUN, {"version": _LAST_RUN_VERSION, **result.to_json(), **run, "finishedAt": get_timestamp()}
        )
