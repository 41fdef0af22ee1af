"""Translates Spark SQL for DuckDB with sqlglot: one JSON string a line in, one JSON object a line out."""

import json
import logging
import sys

import sqlglot

logging.disable()
for line in sys.stdin:
    try:
        statements = sqlglot.transpile(json.loads(line), "spark", "duckdb", unsupported_level=sqlglot.ErrorLevel.RAISE)
        reply = {"sql": statements[0]}
    except Exception as error:  # Whatever it cannot translate counts as refused.
        reply = {"error": str(error)}
    print(json.dumps(reply), flush=True)
