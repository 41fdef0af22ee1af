import pytest
from botocore.stub import Stubber

from datalake_runtime import LakeError
from datalake_runtime.aws.catalog import PartitionCatalog
from datalake_runtime.aws.clients import get_glue_client
from datalake_runtime.planner.state.partitions import get_parent_prefix
from datalake_runtime.storage.file_io import list_data_files

TABLE = {"name": "trusted.sales", "partitionBy": ["mes"], "columns": [{"name": "mes", "type": "int"}]}
STORAGE = {"Columns": [{"Name": "id", "Type": "int"}], "SerdeInfo": {"SerializationLibrary": "parquet"}}


@pytest.fixture
def database(bucket):
    get_glue_client().create_database(DatabaseInput={"Name": bucket.bucket})
    get_glue_client().create_table(DatabaseName=bucket.bucket, TableInput=build_table_input(STORAGE))
    return bucket.bucket


def sync_partitions(database, table, directory):
    PartitionCatalog(database, table, directory).sync(set(map(get_parent_prefix, list_data_files(directory))))


def build_table_input(storage):
    return {"Name": "sales", "PartitionKeys": [{"Name": "mes", "Type": "string"}], "StorageDescriptor": storage}


def get_registered_partitions(database):
    pages = get_glue_client().get_paginator("get_partitions").paginate(DatabaseName=database, TableName="sales")
    partitions = pages.build_full_result()["Partitions"]
    return {partition["Values"][0]: partition["StorageDescriptor"] for partition in partitions}


def test_registers_each_directory_with_the_storage_of_the_table(bucket, database, caplog):
    for name in ["mes=1/a", "mes=1/b", "mes=a%2Fb é/a", "mes=__HIVE_DEFAULT_PARTITION__/a", "mes=2/_SUCCESS", "mes=3/"]:
        bucket.write(f"sales/{name}", b"")
    bucket.write("sales_2/mes=4/a", b"")
    sync_partitions(database, TABLE, bucket.child("sales/"))
    partitions = get_registered_partitions(database)
    assert sorted(partitions) == ["1", "__HIVE_DEFAULT_PARTITION__", "a/b é"]
    assert partitions["a/b é"] == {**STORAGE, "Location": f"{bucket.uri}sales/mes=a%2Fb é/"}
    assert 'a partition in which "mes" is null' in caplog.text


def test_adds_and_drops_single_partitions(bucket, database):
    catalog = PartitionCatalog(database, TABLE, bucket)
    assert catalog.is_empty()
    catalog.add(["mes=1/", "mes=2/"])
    catalog.add(["mes=2/", "mes=3/"])
    catalog.drop(["mes=1/", "mes=9/"])
    assert sorted(get_registered_partitions(database)) == ["2", "3"]
    assert not catalog.is_empty()


def test_stays_within_the_limits_of_each_batch(bucket, database, on_call):
    calls = []

    def record(params, model, **_):
        (items,) = (value for value in params.values() if isinstance(value, list))
        calls.append((model.name, len(items)))

    for verb in ("Create", "Update", "Delete"):
        on_call(f"before-parameter-build.glue.Batch{verb}Partition", record)
    for month in range(131):
        bucket.write(f"mes={month}/a", b"")
    sync_partitions(database, TABLE, bucket)
    sync_partitions(database, TABLE, bucket)
    wider = {**STORAGE, "Columns": [*STORAGE["Columns"], {"Name": "added", "Type": "date"}]}
    get_glue_client().update_table(DatabaseName=database, TableInput=build_table_input(wider))
    bucket.delete([f"mes={month}/a" for month in range(30)])
    sync_partitions(database, TABLE, bucket)

    assert calls == [
        ("BatchCreatePartition", 100),
        ("BatchCreatePartition", 31),
        ("BatchUpdatePartition", 100),
        ("BatchUpdatePartition", 1),
        ("BatchDeletePartition", 25),
        ("BatchDeletePartition", 5),
    ]
    partitions = get_registered_partitions(database)
    assert set(partitions) == {str(month) for month in range(30, 131)}
    assert all(storage["Columns"] == wider["Columns"] for storage in partitions.values())


def test_leaves_a_partition_that_points_elsewhere(bucket, database):
    archived = {"Values": ["0"], "StorageDescriptor": {"Location": f"{bucket.uri}sales_archive/mes=0/"}}
    get_glue_client().create_partition(DatabaseName=database, TableName="sales", PartitionInput=archived)
    sync_partitions(database, TABLE, bucket.child("sales/"))
    PartitionCatalog(database, TABLE, bucket.child("sales/")).drop(["mes=0/"])
    assert list(get_registered_partitions(database)) == ["0"]


@pytest.fixture
def glue(bucket):
    with Stubber(get_glue_client()) as stubber:
        stubber.add_response("get_table", {"Table": {"Name": "sales", "StorageDescriptor": STORAGE}})
        yield stubber
        stubber.assert_no_pending_responses()


def test_reads_every_page_of_partitions(bucket, glue):
    target = {"DatabaseName": "db", "TableName": "sales"}
    glue.add_response("get_partitions", {"Partitions": [{"Values": ["1"]}], "NextToken": "more"})
    glue.add_response("get_partitions", {"Partitions": [{"Values": ["2"]}]}, {**target, "NextToken": "more"})
    glue.add_response(
        "batch_delete_partition", {}, {**target, "PartitionsToDelete": [{"Values": ["1"]}, {"Values": ["2"]}]}
    )
    sync_partitions("db", TABLE, bucket)


def test_fails_where_one_item_of_a_batch_does(bucket, glue):
    bucket.write("mes=1/a", b"")
    bucket.write("mes=2/a", b"")
    errors = [
        {"PartitionValues": ["1"], "ErrorDetail": {"ErrorCode": "AlreadyExistsException"}},
        {"PartitionValues": ["2"], "ErrorDetail": {"ErrorCode": "InternalServiceException", "ErrorMessage": "Oops."}},
    ]
    glue.add_response("get_partitions", {"Partitions": []})
    glue.add_response("batch_create_partition", {"Errors": errors})
    with pytest.raises(LakeError, match=r"did not add the partition \['2'\]: InternalServiceException: Oops\. The"):
        sync_partitions("db", TABLE, bucket)
