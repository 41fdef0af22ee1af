import uuid

import pytest

from datalake_runtime.aws.clients import get_glue_client
from datalake_runtime.aws.external_tables import filter_registered_files
from datalake_runtime.errors import LakeError

URI = "s3://erp/orders/"
KEYS = ["day=1/a", "day=1/late/b", "day=10/c", "stray"]


def read(locations, partition_by=("day",), **entry):
    database, glue = uuid.uuid4().hex, get_glue_client()
    glue.create_database(DatabaseInput={"Name": database})
    keys = {"PartitionKeys": [{"Name": "day", "Type": "int"}]}
    glue.create_table(DatabaseName=database, TableInput={"Name": "orders", **keys, **entry})
    for index, location in enumerate(locations):
        partition = {"Values": [str(index)], "StorageDescriptor": {"Location": location}}
        glue.create_partition(DatabaseName=database, TableName="orders", PartitionInput=partition)
    return filter_registered_files(database, {"name": "erp.orders", "partitionBy": partition_by}, URI, KEYS)


def test_reads_only_the_partitions_in_the_catalog():
    assert read(["s3a://erp/orders/day=1"]) == ["day=1/a", "day=1/late/b"]


def test_reads_every_file_where_the_catalog_lists_no_partitions():
    assert read([], PartitionKeys=[]) == KEYS
    assert read([], Parameters={"projection.enabled": "TRUE"}) == KEYS


def test_rejects_a_partition_that_lies_elsewhere():
    with pytest.raises(LakeError, match="may read only s3://erp/orders/"):
        read(["s3://erp/orders_old/day=1/"])


def test_rejects_values_from_directories_that_do_not_name_them():
    with pytest.raises(LakeError, match='no directory is named "day=value"'):
        read([f"{URI}1/"])
    assert read([URI], partition_by=()) == KEYS
