"""The script of every SQL job: builds the tables of the plan that the job's arguments point to."""

from datalake_runtime.executor.sql_job import main

main()
