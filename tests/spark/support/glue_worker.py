"""Runs each job that a line of input describes in a Python process and Spark context of its own, on one JVM."""

import json
import os
import subprocess
import sys

from pyspark import SparkContext

from datalake_runtime.executor.local.host import stop_context

# The JVM prints warnings to standard output.
responses = os.fdopen(os.dup(1), "w")
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

for job in map(json.loads, sys.stdin):
    stop_context()
    path = os.pathsep.join(job["libraries"])
    settings = {**job["settings"], "spark.executorEnv.PYTHONPATH": path}
    for name, value in settings.items():
        SparkContext.setSystemProperty(name, value)
    gateway = SparkContext._gateway.gateway_parameters
    jvm = {"PYSPARK_GATEWAY_PORT": str(gateway.port), "PYSPARK_GATEWAY_SECRET": gateway.auth_token}
    environment = {**os.environ, "PYTHONPATH": path, **jvm}
    run = subprocess.run([sys.executable, *job["command"]], env=environment, capture_output=True, text=True)
    context = getattr(getattr(SparkContext._jvm.org.apache.spark, "SparkContext$"), "MODULE$").getActive()
    for name in settings:
        SparkContext._jvm.System.clearProperty(name)
    outcome = {"status": run.returncode, "output": run.stdout + run.stderr, "usedSpark": context.isDefined()}
    print(json.dumps(outcome), file=responses, flush=True)
