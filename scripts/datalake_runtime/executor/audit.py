"""Runs a table's checks: one query for all of them, and another for each check that fails."""

from __future__ import annotations

import json
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DecimalType

from ..errors import LakeError, format_error, is_user_error
from ..results import CheckResult
from .step_session import StepSession

_FAILED_CHECK = "failed_check"
_SAMPLE_ROWS = 6
_JSON_OPTIONS = {"ignoreNullFields": "false"}


def run_checks(session: StepSession, is_edited: bool) -> tuple[int, list[CheckResult]]:
    """Returns the row count and each check's result. Writes the failed rows to the table's work directory."""
    failed_rows_directory = session.lake.resolve_location(session.table["workLocation"]).child("failed/")
    failed_rows_directory.delete_directory()
    try:
        (counts,) = session.query(session.step["audit"]).collect()
    except Exception as error:
        if is_user_error(error):
            _raise_check_error(session)
        raise
    results = []
    for index, check in enumerate(session.step["checks"]):
        failed_row_count = 0 if is_edited and check.get("unlessEdited") else int(counts[f"check_{index}"] or 0)
        sample = []
        if failed_row_count and check["severity"] != "note":
            rows = session.query(check["failedRows"]).coalesce(1).localCheckpoint()
            named = rows.drop(_FAILED_CHECK).select(F.lit(check["name"]).alias(_FAILED_CHECK), "*")
            named.write.parquet(failed_rows_directory.child(f"{index}/").uri, compression="snappy")
            sample = _collect_sample(rows.limit(_SAMPLE_ROWS))
        results.append(
            CheckResult(
                check["name"], check["severity"], failed_row_count, check["explanation"], sample, check.get("key", [])
            )
        )
    return counts["row_count"], results


def _raise_check_error(session: StepSession) -> None:
    """Runs each check alone, and raises a LakeError that names the first one whose expression fails on a value."""
    for check in session.step["checks"]:
        try:
            session.query(check["failedRows"]).count()
        except Exception as error:
            if not is_user_error(error):
                raise
            raise LakeError(f'check "{check["name"]}": {format_error(error)}') from error


def _collect_sample(rows: DataFrame) -> list[dict[str, Any]]:
    """Returns decimals, and integers that are too large for JavaScript, as strings."""
    columns = [
        rows[index].cast("string").alias(field.name) if isinstance(field.dataType, DecimalType) else rows[index]
        for index, field in enumerate(rows.schema)
    ]
    lines = rows.select(F.to_json(F.struct(*columns), _JSON_OPTIONS)).collect()
    return [json.loads(line, parse_int=lambda text: int(text) if abs(int(text)) < 2**53 else text) for (line,) in lines]
