"""Serves moto on loopback and prints its port. Each request is appended, as a line of JSON, to the file in argv."""

import io
import json
import logging
import sys
import threading

from moto.core import DEFAULT_ACCOUNT_ID
from moto.glue.models import glue_backends
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

moto = DomainDispatcherApplication(create_backend_app)
request_lock = threading.Lock()
conflicting_tables = set()


def is_outdated(update):
    """Glue rejects an update of any version except the latest. Moto does not check this."""
    table = glue_backends[DEFAULT_ACCOUNT_ID]["us-east-1"].get_table(
        update["DatabaseName"], update["TableInput"]["Name"]
    )
    if table.name in conflicting_tables:
        conflicting_tables.remove(table.name)
        table.update(table.get_version(table.as_dict()["VersionId"]))
    return update.get("VersionId") not in (None, table.as_dict()["VersionId"])


def record_request(environ, start_response):
    request = Request(environ)
    body = request.get_data()
    environ["wsgi.input"] = io.BytesIO(body)
    call = {
        "method": request.method,
        "path": request.path,
        "query": request.args.to_dict(),
        "headers": {name.lower(): value for name, value in request.headers},
        "body": body.decode(errors="replace") if request.method == "POST" else "",
    }
    with request_lock, open(sys.argv[1], "a", encoding="utf-8") as record:
        print(json.dumps(call), file=record)
        if call["headers"].get("x-amz-target") == "AWSGlue.UpdateTable" and is_outdated(json.loads(body)):
            error = json.dumps({"__type": "ConcurrentModificationException", "Message": "Update table failed."})
            return Response(error, 400, content_type="application/x-amz-json-1.1")(environ, start_response)
        return list(moto(environ, start_response))


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, record_request, threaded=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.port, flush=True)
# Ends with the test that started it.
for line in sys.stdin:
    conflicting_tables.add(line.strip())
