"""Runs one job on each copy of a lake, and suspends the nth run just before its nth change to the disk.

Usage: suspend_runs.py PLAN DIRECTORY..., with one copy in each directory. Prints the number of suspended runs
once a run finishes, and waits to be killed.
"""

import json
import sys
import threading

from py4j.java_gateway import JavaMember

from datalake_runtime.executor.arguments import Arguments
from datalake_runtime.executor.build_table import build_table
from datalake_runtime.executor.input_tables import InputTables
from datalake_runtime.executor.lake import Lake

plan, *directories = sys.argv[1:]
run = threading.local()
suspended_or_finished = threading.Semaphore(0)
finished = []
call_java = JavaMember.__call__


def count_step():
    if hasattr(run, "steps_left"):
        run.steps_left -= 1
        if run.steps_left < 0:
            suspended_or_finished.release()
            threading.Event().wait()


def before_change(event, arguments):
    # Clearing a staged directory is one step; its own calls name files relative to an open directory.
    if event in ("os.rename", "os.remove", "shutil.rmtree") and str(arguments[0]).startswith(tuple(directories)):
        count_step()


def before_iceberg_commit(member, *arguments):
    if member.name == "commit":
        count_step()
    return call_java(member, *arguments)


def build(index, directory):
    try:
        zones = json.dumps({"z": f"{directory}/z"})
        lake = Lake(Arguments({"datalake-plan": plan, "datalake-zones": zones, "datalake-databases": "{}"}))
        run.steps_left = index
        build_table(lake, InputTables(lake), lake.document["steps"][0])
    finally:
        finished.append(index)
        suspended_or_finished.release()


sys.addaudithook(before_change)
JavaMember.__call__ = before_iceberg_commit
for index, directory in enumerate(directories):
    threading.Thread(target=build, args=[index, directory], daemon=True).start()
    suspended_or_finished.acquire()
    if finished:
        print(index, flush=True)
        sys.stdin.read()
        break
