"""Upserts a Parquet file of changes into a table, and gives up after some seconds."""

import os
import sys
import threading

import pyarrow.parquet as pq
from pyiceberg.catalog.sql import SqlCatalog  # type: ignore[import-not-found]

metadata, changes, seconds = sys.argv[1:]
limit = threading.Timer(float(seconds), os._exit, [0])
limit.start()
try:
    catalog = SqlCatalog("bench", uri="sqlite:///:memory:")
    catalog.create_namespace("trusted")
    catalog.register_table("trusted.customers", metadata).upsert(pq.read_table(changes), join_cols=["id"])
finally:
    limit.cancel()
