"""Runs jobs sequentially on one JVM: `python -m datalake_runtime.executor.local.host DIRECTORY`.

Each line of stdin is the path of a request, as src/executor/spark/request.ts writes it. DIRECTORY is deleted when stdin
closes.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any, TypedDict

from pyspark import SparkContext

from ...planner.plan import JobDocument
from ...results import TableResult, report_result
from ...storage.file_io import list_data_files, load_file_io
from ..arguments import parse_arguments
from ..lake import Lake
from ..last_run import record_run
from ..sql_job import report_blocked, run_steps
from .channel import Channel


class _Script(TypedDict):
    file: str
    pythonPath: list[str]


class _Job(TypedDict):
    lake: str
    document: JobDocument
    zones: dict[str, str]
    arguments: list[str]
    script: _Script | None


def main() -> None:
    channel = Channel(on_parent_exit=partial(shutil.rmtree, sys.argv[1], ignore_errors=True))
    while True:
        _run_jobs(json.loads(Path(channel.requests.get()).read_bytes()), channel)
        channel.send({"done": True})


def _run_jobs(jobs: list[_Job], channel: Channel) -> None:
    failed_tables: dict[str, set[str]] = defaultdict(set)
    for job in jobs:
        channel.send({"lake": job["lake"]})
        failed = failed_tables[job["lake"]]
        outputs = [step["table"] for step in job["document"]["steps"]]
        if not job["script"]:
            results = run_steps(Lake(parse_arguments(job["arguments"])), failed)
            failed.update(result.table for result in results if not result.is_successful)
        elif missing := sorted(failed.intersection(job["document"]["reads"])):
            for table in outputs or [job["document"]["job"]]:
                report_blocked(table, missing)
            failed.update(outputs)
        else:
            failed.update(_run_script(job, job["script"], channel))


def _run_script(job: _Job, script: _Script, channel: Channel) -> set[str]:
    """Runs the script in its own Python process and Spark context, as Glue does. Returns the failed tables."""
    outputs = [step["table"] for step in job["document"]["steps"]]
    before = {table: _list_table_files(job, table) for table in outputs}
    statuses: dict[str, str] = {}
    failure = None
    with _start_script(script, job["arguments"]) as process:
        for event in map(json.loads, process.stdout or []):
            if "failure" in event:
                failure = event["failure"]
                continue
            if "finished" in event:
                statuses[event["finished"]["table"]] = event["finished"]["status"]
            channel.send(event)
        process.wait()
    stop_context()
    if process.returncode:
        failure = f"{script['file']} ended with status {process.returncode}."

    unreported = [table for table in outputs if table not in statuses]
    if failure and "failed" in statuses.values():
        for table in unreported:
            statuses[table] = report_result(
                TableResult(table, "blocked", reason="its script stopped before writing it")
            ).status
    elif failure:
        for table in unreported or [job["document"]["job"]]:
            statuses[table] = _record_result(job, TableResult(table, "failed", reason=failure))
    else:
        for table in unreported:
            statuses[table] = _record_result(
                job, _infer_direct_write_result(table, before[table], _list_table_files(job, table))
            )
    # On Glue no job runs after a failed one, even if that had committed its tables.
    return {table for table, status in statuses.items() if failure or status in ("failed", "blocked")}


def _record_result(job: _Job, result: TableResult) -> str:
    """Records the result of a table that `job.write` has not reported, and returns its status."""
    if result.table in job["document"]["tables"]:
        record_run(Lake(parse_arguments(job["arguments"])), result)
    return report_result(result).status


def _infer_direct_write_result(table: str, before: dict[str, str], after: dict[str, str]) -> TableResult:
    if after != before:
        return TableResult(table, "built")
    if after:
        return TableResult(table, "unchanged", reason="its script did not write it")
    return TableResult(table, "failed", reason=f'its script ended without writing it. Call job.write("{table}", rows).')


def _list_table_files(job: _Job, table: str) -> dict[str, str]:
    location = job["document"]["tables"][table]["location"]
    return list_data_files(load_file_io(job["zones"][location["zone"]]).child(location["path"]))


def _start_script(script: _Script, arguments: list[str]) -> subprocess.Popen[bytes]:
    stop_context()
    gateway: Any = SparkContext._gateway
    path = os.pathsep.join([os.environ["PYTHONPATH"], *script["pythonPath"]])
    # spark-submit passes its JVM to a script in the same gateway variables.
    environment = {
        **os.environ,
        "PYTHONPATH": path,
        "PYSPARK_GATEWAY_PORT": str(gateway.gateway_parameters.port),
        "PYSPARK_GATEWAY_SECRET": gateway.gateway_parameters.auth_token,
    }
    SparkContext.setSystemProperty("spark.executorEnv.PYTHONPATH", path)
    command = [sys.executable, "-m", "datalake_runtime.executor.local.script", script["file"], *arguments]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def stop_context() -> None:
    """Stops the JVM's Spark context, whether this process or a script created it, and keeps the JVM running."""
    if SparkContext._active_spark_context:
        SparkContext._active_spark_context.stop()
    SparkContext._ensure_initialized()
    jvm: Any = SparkContext._jvm
    active = getattr(getattr(jvm.org.apache.spark, "SparkContext$"), "MODULE$").getActive()
    if active.isDefined():
        active.get().stop()


if __name__ == "__main__":
    main()
