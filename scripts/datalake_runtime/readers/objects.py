"""Opens a file on S3 or on a local disk, for random access."""

import io
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import batched
from typing import Any

from ..aws.clients import get_s3_client

HEAD_BYTES = 2**20
"""The number of bytes that `peek` returns at the start of a file."""

_RANGE_BYTES = 8 * 2**20
_MAX_CONCURRENT_OPENS = 16


def open_object(uri: str) -> io.BufferedReader:
    if uri.startswith("s3://"):
        return io.BufferedReader(_S3Object(uri), _RANGE_BYTES)
    return io.BufferedReader(io.FileIO(uri), HEAD_BYTES)


def open_objects(uris: Iterable[str]) -> Iterator[io.BufferedReader]:
    """Opens files concurrently, because latency dominates the cost of a small file on S3."""
    with ThreadPoolExecutor(_MAX_CONCURRENT_OPENS) as pool:
        for batch in batched(uris, _MAX_CONCURRENT_OPENS, strict=False):
            yield from (pool.map if batch[0].startswith("s3://") else map)(open_object, batch)


class _S3Object(io.RawIOBase):
    """One version of an object. A small object needs one request."""

    def __init__(self, uri: str) -> None:
        self._bucket, _, self._key = uri.removeprefix("s3://").partition("/")
        self._position, self._size, self._head, self._etag = 0, 0, b"", ""
        try:
            response = get_s3_client().get_object(Bucket=self._bucket, Key=self._key, Range=f"bytes=0-{HEAD_BYTES - 1}")
        except get_s3_client().exceptions.ClientError as error:
            # An empty object has no range.
            if error.response["Error"]["Code"] != "InvalidRange":
                raise
        else:
            self._head, self._etag = response["Body"].read(), response["ETag"]
            self._size = int(response.get("ContentRange", f"/{len(self._head)}").rpartition("/")[2])

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, end = self._position, min(self._position + len(buffer), self._size)
        chunk = self._head[start:end]
        if not chunk and start < end:
            byte_range = f"bytes={start}-{end - 1}"
            response = get_s3_client().get_object(
                Bucket=self._bucket, Key=self._key, Range=byte_range, IfMatch=self._etag
            )
            chunk = response["Body"].read()
        buffer[: len(chunk)] = chunk
        self._position += len(chunk)
        return len(chunk)
