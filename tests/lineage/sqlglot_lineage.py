"""Reads a list of queries with their schemas, and prints the source columns that sqlglot finds for each column."""

import json
import sys

from sqlglot import exp
from sqlglot.lineage import lineage


def list_source_columns(root):
    leaves = [(node.expression, node.name) for node in root.walk() if isinstance(node.expression, exp.Table)]
    return sorted({f"{table.db}.{table.name}.{exp.to_column(name, dialect='spark').name}" for table, name in leaves})


def trace_columns(sql, schema):
    roots = lineage(None, sql, schema=schema, dialect="spark")
    return {column: list_source_columns(root) for column, root in roots.items()}


json.dump([trace_columns(**request) for request in json.load(sys.stdin)], sys.stdout)
