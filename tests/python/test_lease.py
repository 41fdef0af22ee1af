import threading
import time

import pytest

from datalake_runtime import LakeError
from datalake_runtime.aws.lease import Lease


def test_a_second_run_waits_for_the_first_however_long_it_takes(bucket):
    order = []

    def second_run():
        with Lease(bucket, ttl_seconds=3):
            order.append("second")

    second = threading.Thread(target=second_run)
    with Lease(bucket, ttl_seconds=3):
        second.start()
        time.sleep(5)
        order.append("first")
    second.join()
    assert order == ["first", "second"]
    assert bucket.list_files() == {}


def test_takes_over_from_a_killed_run(bucket):
    bucket.write("lease", b"killed")
    with Lease(bucket, ttl_seconds=1):
        assert bucket.read("lease") != b"killed"


def test_a_run_that_was_taken_over_neither_publishes_nor_frees_the_lease(bucket):
    with Lease(bucket) as lease:
        bucket.write("lease", b"successor")
        with pytest.raises(LakeError, match="took over"):
            lease.renew()
    assert bucket.read("lease") == b"successor"
