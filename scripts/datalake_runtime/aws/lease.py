"""Serializes concurrent runs of one job, with conditional writes to an S3 object."""

from __future__ import annotations

import threading
import time
import uuid
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

from ..errors import LakeError
from ..results import log
from ..storage.file_io import S3FileIO
from .clients import get_s3_client

_CONFLICT_ERROR_CODES = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")
_RENEWALS_PER_TTL = 6


class Lease:
    """The holder renews the lease by rewriting the object. A lease that is not renewed for `ttl_seconds` expires."""

    def __init__(self, directory: S3FileIO, ttl_seconds: float = 90) -> None:
        self._bucket = directory.bucket
        self._key = f"{directory.prefix}lease"
        self._ttl_seconds = ttl_seconds
        self._etag = ""
        self._renew_lock = threading.Lock()
        self._released = threading.Event()
        self._heartbeat = threading.Thread(target=self._run_heartbeat, daemon=True)

    def __enter__(self) -> Lease:
        if not self._try_acquire():
            log.info("Waiting for another run of this job, which holds s3://%s/%s", self._bucket, self._key)
            while not self._try_acquire():
                time.sleep(self._ttl_seconds / _RENEWALS_PER_TTL)
        self._heartbeat.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._heartbeat.join()
        if self._put(IfMatch=self._etag):
            get_s3_client().delete_object(Bucket=self._bucket, Key=self._key)

    def renew(self) -> None:
        with self._renew_lock:
            if not self._put(IfMatch=self._etag):
                raise LakeError("Another run of this job took over while this one was stalled. Run the job again.")

    def _try_acquire(self) -> bool:
        if self._put(IfNoneMatch="*"):
            return True
        s3 = get_s3_client()
        try:
            response = s3.get_object(Bucket=self._bucket, Key=self._key)
        except s3.exceptions.NoSuchKey:
            return False
        response["Body"].close()
        # Both timestamps come from S3, so clock skew between workers has no effect.
        age = parsedate_to_datetime(response["ResponseMetadata"]["HTTPHeaders"]["date"]) - response["LastModified"]
        return age.total_seconds() > self._ttl_seconds and self._put(IfMatch=response["ETag"])

    def _put(self, **condition: Any) -> bool:
        s3 = get_s3_client()
        try:
            self._etag = s3.put_object(Bucket=self._bucket, Key=self._key, Body=uuid.uuid4().hex, **condition)["ETag"]
        except s3.exceptions.ClientError as error:
            if error.response["Error"]["Code"] in _CONFLICT_ERROR_CODES:
                return False
            raise
        return True

    def _run_heartbeat(self) -> None:
        while not self._released.wait(self._ttl_seconds / _RENEWALS_PER_TTL):
            # A failed renewal is harmless here: each commit renews the lease first, and fails if it cannot.
            with suppress(Exception):
                self.renew()
