"""The pipes to the parent process: requests on stdin, events on stdout. This process exits when stdin closes."""

from __future__ import annotations

import json
import logging
import os
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from ...results import configure_logging, log


class Channel(logging.Handler):
    """Writes log records to stdout as JSON lines, and redirects all other output to stderr."""

    def __init__(self, on_parent_exit: Callable[[], None] = lambda: None) -> None:
        super().__init__()
        self._events = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
        os.dup2(2, 1)
        self.requests: SimpleQueue[str] = SimpleQueue()
        threading.Thread(target=self._read_requests, args=[on_parent_exit], daemon=True).start()
        log.addHandler(self)
        configure_logging()

    def send(self, event: dict[str, Any]) -> None:
        self._events.write(f"{json.dumps(event)}\n")

    def emit(self, record: logging.LogRecord) -> None:
        if table := getattr(record, "started", None):
            self.send({"started": table})
        elif result := getattr(record, "finished", None):
            self.send({"finished": result.to_json()})
        elif record.name != log.name or not record.exc_info:
            self.send({"message": self.format(record)})

    def _read_requests(self, on_parent_exit: Callable[[], None]) -> None:
        # stdin closes when the parent exits. The JVM detects the exit of this process in the same way. The read is
        # unbuffered, since Python cannot shut down while a thread holds a buffer's lock.
        for line in open(sys.stdin.fileno(), "rb", buffering=0, closefd=False):  # noqa: SIM115
            self.requests.put(json.loads(line))
        on_parent_exit()
        os._exit(1)
