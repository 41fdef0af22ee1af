"""Runs each line of its input, a JSON string of Python, and prints the value of its last expression."""

import ast
import datetime
import decimal
import json
import os
import sys
import traceback
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat, ManifestContent, ManifestWriterV2
from pyiceberg.table import StaticTable
from pyiceberg.typedef import Record

catalog = SqlCatalog("tests", uri="sqlite:///:memory:")
catalog.create_namespace("tests")


def get_metadata_path(directory):
    with open(f"{directory}/metadata/version-hint.text") as hint:
        return f"{directory}/metadata/v{hint.read()}.metadata.json"


def read(directory, **scan):
    rows = StaticTable.from_metadata(get_metadata_path(directory)).scan(**scan).to_arrow().to_pylist()
    return sorted(rows, key=lambda row: row["id"])


def read_ids(directory, **scan):
    return [row["id"] for row in read(directory, **scan)]


def count_scanned_files(directory, condition):
    return len(list(StaticTable.from_metadata(get_metadata_path(directory)).scan(row_filter=condition).plan_files()))


def create(directory, schema, **options):
    return catalog.create_table(("tests", uuid.uuid4().hex), schema, location=f"file://{directory}", **options)


def register(directory):
    return catalog.register_table(("tests", uuid.uuid4().hex), get_metadata_path(directory))


def append(table, rows):
    table.append(pa.Table.from_pylist(rows, schema=table.schema().as_arrow()))


class DeletesWriter(ManifestWriterV2):
    def content(self):
        return ManifestContent.DELETES

    @property
    def _meta(self):
        return {**super()._meta, "content": "deletes"}


def add_deletes(table, columns, **details):
    """Commits a delete file, as Athena and Flink do. PyIceberg reads such files but has no call that writes them."""
    fields = [pa.field(name, values.type, metadata={"PARQUET:field_id": str(id)}) for id, name, values in columns]
    rows = pa.table([values for _, _, values in columns], schema=pa.schema(fields))
    path = f"{table.location()}/data/{uuid.uuid4()}-deletes.parquet"
    pq.write_table(rows, path.removeprefix("file://"))
    file = DataFile.from_args(
        file_path=path,
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=len(rows),
        file_size_in_bytes=os.path.getsize(path.removeprefix("file://")),
        **details,
    )
    file.spec_id = table.spec().spec_id
    with table.transaction() as transaction, transaction.update_snapshot().fast_append() as update:
        update.new_manifest_writer = lambda spec: DeletesWriter(
            spec, table.schema(), update.new_manifest_output(), update.snapshot_id, "deflate"
        )
        update.append_data_file(file)


def delete_positions(table, path, positions):
    columns = [(2147483546, "file_path", pa.array([path] * len(positions))), (2147483545, "pos", pa.array(positions))]
    add_deletes(table, columns, content=DataFileContent.POSITION_DELETES)


def delete_equal(table, id):
    add_deletes(
        table, [(1, "id", pa.array([id], pa.int32()))], content=DataFileContent.EQUALITY_DELETES, equality_ids=[1]
    )


def to_json_value(value):
    """Integers too long for JavaScript become text, as do the values that JSON lacks."""
    if isinstance(value, dict):
        return {name: to_json_value(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_value(item) for item in value]
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, datetime.date) or (isinstance(value, int) and abs(value) >= 2**53):
        return str(value)
    return value.hex() if isinstance(value, bytes) else value


for line in sys.stdin:
    try:
        statements = ast.parse(json.loads(line)).body
        last = statements.pop().value if isinstance(statements[-1], ast.Expr) else ast.Constant(None)
        exec(compile(ast.Module(statements, []), "<test>", "exec"))
        print(json.dumps({"value": to_json_value(eval(ast.unparse(last)))}), flush=True)
    except Exception:
        print(json.dumps({"error": traceback.format_exc()}), flush=True)
