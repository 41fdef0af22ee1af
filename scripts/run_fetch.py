"""Runs an HttpSource in a Glue workflow, which cannot run Lambda: invokes the source's function until it finishes.

It runs alone in Glue's Python shell, on Python 3.9, without the runtime package.
"""

from __future__ import annotations

import argparse
import json
import time
from datetime import datetime, timezone
from typing import Any

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

_MAX_ATTEMPTS = 4
# Just over the function's own timeout, so that no call is repeated while the previous one may still be running.
_READ_TIMEOUT_SECONDS = 910


class FetchError(Exception):
    """Its message becomes the job run's, and the alert's."""


def main() -> None:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("datalake-function", "datalake-region", "datalake-run-date", "WORKFLOW_NAME", "WORKFLOW_RUN_ID"):
        parser.add_argument(f"--{name}")
    arguments = parser.parse_known_args()[0]
    config = Config(read_timeout=_READ_TIMEOUT_SECONDS, retries={"total_max_attempts": 1})
    client = boto3.client("lambda", region_name=arguments.datalake_region, config=config)

    event = {"date": get_run_date(arguments)}
    while True:
        result = invoke_function(client, arguments.datalake_function, event)
        if "progress" not in result:
            break
        event["progress"] = result["progress"]
        time.sleep(result["waitSeconds"])
    for table in result["tables"]:
        print(f"{table['table']}: {table['records']} records for {event['date']}, in {table['requests']} requests")
        for warning in table["warnings"]:
            print(f"warning: {table['table']}: {warning}")


def get_run_date(arguments: argparse.Namespace) -> str:
    """Returns the same run date as the workflow's other jobs use."""
    if arguments.datalake_run_date:
        return str(arguments.datalake_run_date)
    run: Any = {"StartedOn": datetime.now(timezone.utc)}
    if arguments.WORKFLOW_RUN_ID:
        glue = boto3.client("glue", region_name=arguments.datalake_region)
        run = glue.get_workflow_run(Name=arguments.WORKFLOW_NAME, RunId=arguments.WORKFLOW_RUN_ID)["Run"]
    run_date = run.get("WorkflowRunProperties", {}).get("datalake-run-date")
    return str(run_date or run["StartedOn"].astimezone(timezone.utc).date())


def invoke_function(client: Any, function: str, event: dict[str, Any]) -> Any:
    """Each invocation is idempotent, so every failure except a LakeError is retried."""
    for attempt in range(_MAX_ATTEMPTS):
        time.sleep(2**attempt - 1)
        try:
            response = client.invoke(FunctionName=function, Payload=json.dumps(event))
            result = json.load(response["Payload"])
        except (BotoCoreError, ClientError) as error:
            failure = str(error)
            continue
        if "FunctionError" not in response:
            return result
        failure = result.get("errorMessage", "the function failed")
        if result.get("errorType") == "LakeError":
            break
    raise FetchError(failure)


if __name__ == "__main__":
    main()
