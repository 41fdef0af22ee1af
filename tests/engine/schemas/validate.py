"""Prints what AWS's resource schemas find wrong with the template on standard input. It loads no other rule."""

import json
import sys

from cloudformation_validate import SchemaValidator, Severity

for diagnostic in SchemaValidator().validate(sys.stdin.buffer.read(), "us-east-1"):
    # These only say which changes would replace a resource.
    if diagnostic.severity == Severity.INFO:
        continue
    logical_id = diagnostic.entity and diagnostic.entity.logical_id
    print(json.dumps({"id": logical_id, "violation": f"{diagnostic.property_path}: {diagnostic.message}"}))
