"""The result of each table, as src/executor/results.ts defines it, and its logging."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from .planner.plan import Severity

log = logging.getLogger("datalake")


@dataclass(frozen=True)
class CheckResult:
    name: str
    severity: Severity
    failed_row_count: int
    explanation: str
    sample: list[dict[str, Any]]
    key: Sequence[str] = ()
    """The columns that identify a row. The log shows only these, since it has more readers than the table."""

    def to_manifest_json(self) -> dict[str, Any]:
        return {"name": self.name, "severity": self.severity, "offenders": self.failed_row_count}

    def __str__(self) -> str:
        keys = (json.dumps({name: row.get(name) for name in self.key}, ensure_ascii=False) for row in self.sample)
        key_lines = "".join(f"\n  {line}" for line in dict.fromkeys(keys)) if self.key else ""
        return f"{self.name}: {self.failed_row_count} {self.explanation}{key_lines}"


@dataclass
class TableResult:
    table: str
    status: Literal["built", "unchanged", "failed", "blocked"]
    row_count: int | None = None
    seconds: float = 0
    checks: list[CheckResult] = field(default_factory=list)
    reason: str | None = None
    notes: list[str] | None = None

    @property
    def is_successful(self) -> bool:
        return self.status in ("built", "unchanged")

    def to_json(self) -> dict[str, Any]:
        checks = [
            {**check.to_manifest_json(), "explanation": check.explanation, "sample": check.sample}
            for check in self.checks
        ]
        fields = {"rows": self.row_count, "seconds": self.seconds, "reason": self.reason, "notes": self.notes}
        present = {name: value for name, value in fields.items() if value is not None}
        return {"table": self.table, "status": self.status, "checks": checks, **present}

    def format_failure(self) -> str:
        """Omits the failed rows, which must not appear in an alert."""
        failed = [check.name for check in self.checks if check.failed_row_count and check.severity == "error"]
        return ": ".join([self.table, str(self.reason), *failed])

    def __str__(self) -> str:
        outcome = (
            f"{self.row_count} rows in {self.seconds:.1f} s"
            if self.status == "built"
            else self.reason or f"{self.row_count} rows"
        )
        check_lines = "".join(f"\n{check.severity}: {check}" for check in self.checks if check.failed_row_count)
        notes = "".join(f"\n{self.table}: {note}" for note in self.notes or [])
        return f"{self.table} {self.status}: {outcome}{check_lines}{notes}"


def configure_logging() -> None:
    """Sends the log to Glue's output stream, unless a local run has already added a handler."""
    log.setLevel(logging.INFO)
    log.propagate = False
    if not log.handlers:
        handler = logging.StreamHandler(sys.stdout)
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.addHandler(handler)


def report_start(table: str) -> None:
    log.info("%s started", table, extra={"started": table})


def report_result(result: TableResult) -> TableResult:
    level = logging.INFO if result.is_successful else logging.ERROR
    log.log(level, "%s", result, extra={"finished": result})
    return result
