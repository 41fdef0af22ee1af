import logging
import os
import sys
import uuid

import pytest
from moto.server import ThreadedMotoServer
from pyspark.sql import SparkSession

from datalake_runtime.aws import clients as aws
from datalake_runtime.executor.session import open_session
from datalake_runtime.storage.file_io import load_file_io


@pytest.fixture(scope="session", autouse=True)
def moto_on_loopback():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        AWS_ACCESS_KEY_ID="testing",
        AWS_SECRET_ACCESS_KEY="testing",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
    )
    yield
    server.stop()


@pytest.fixture
def on_call():
    """Registers a botocore event handler on the runtime's own clients, for one test."""
    registered = []

    def register(event, handler):
        for client in (aws.get_s3_client(), aws.get_glue_client()):
            client.meta.events.register(event, handler)
            registered.append((client, event, handler))

    yield register
    for client, event, handler in registered:
        client.meta.events.unregister(event, handler)


@pytest.fixture
def bucket():
    name = uuid.uuid4().hex
    aws.get_s3_client().create_bucket(Bucket=name)
    return load_file_io(f"s3://{name}/")


@pytest.fixture(params=["s3", "disk"])
def root(request, tmp_path):
    return request.getfixturevalue("bucket") if request.param == "s3" else load_file_io(str(tmp_path))


@pytest.fixture(scope="session")
def spark():
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    }
    session = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield open_session()
    session.stop()
