"""Runs a SQL job's tables concurrently, each as soon as the tables that it reads are committed."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from ..errors import LakeError
from ..planner.plan import StepPlan
from ..results import TableResult, configure_logging, log, report_result
from .arguments import parse_arguments
from .build_table import build_table
from .input_tables import InputTables
from .lake import Lake

_MAX_CONCURRENT_TABLES = 4


def main() -> None:
    configure_logging()
    lake = Lake(parse_arguments(sys.argv[1:]))
    log.info("%s runs for %s", lake.document["job"], lake.options.run_date)
    results = run_steps(lake)
    # Glue shows an exception's message as the run's error, and in its alert.
    if failures := [result.format_failure() for result in results if result.status == "failed"]:
        raise LakeError("\n".join(failures))
    if all(result.status == "unchanged" for result in results):
        log.info("%s has nothing to do: its tables are up to date", lake.document["job"])


def run_steps(lake: Lake, failed_tables: Collection[str] = ()) -> list[TableResult]:
    """`failed_tables` are tables of other jobs that have failed in this run."""
    inputs = InputTables(lake)
    builds: dict[str, Future[TableResult]] = {}

    def run_step(step: StepPlan) -> TableResult:
        dependencies = [*step["sources"], *step["checkSources"]]
        missing = [
            name
            for name in dependencies
            if name in failed_tables or (name in builds and not builds[name].result().is_successful)
        ]
        return report_blocked(step["table"], missing) if missing else build_table(lake, inputs, step)

    # The steps are in topological order, so a step waits only for steps that have already started.
    with lake.acquire_lease(), ThreadPoolExecutor(_MAX_CONCURRENT_TABLES) as pool:
        for step in lake.document["steps"]:
            builds[step["table"]] = pool.submit(run_step, step)
    return [build.result() for build in builds.values()]


def report_blocked(table: str, missing: Iterable[str]) -> TableResult:
    return report_result(TableResult(table, "blocked", reason=f"it needs {', '.join(missing)}, which was not built"))
