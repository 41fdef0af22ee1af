"""Parses a planned type without Spark. The planner has already validated and normalized it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class DataType:
    kind: str
    parts: dict[str, DataType] = field(default_factory=dict)
    """A struct's fields, an array's `element`, or a map's `key` and `value`."""

    precision: int = 0
    scale: int = 0

    def __str__(self) -> str:
        if self.kind == "decimal":
            return f"decimal({self.precision},{self.scale})"
        inner = (f"{name}:{part}" if self.kind == "struct" else str(part) for name, part in self.parts.items())
        return f"{self.kind}<{','.join(inner)}>" if self.parts else self.kind


def parse_type(text: str) -> DataType:
    tokens = re.findall(r"decimal\(\d+,\d+\)|[^<>,:]+|.", text)[::-1]

    def parse_next() -> DataType:
        kind = tokens.pop()
        if decimal := re.fullmatch(r"decimal\((\d+),(\d+)\)", kind):
            return DataType("decimal", precision=int(decimal[1]), scale=int(decimal[2]))
        parts: dict[str, DataType] = {}
        while kind in ("array", "map", "struct") and tokens.pop() != ">":
            if kind == "struct":
                name, _ = tokens.pop(), tokens.pop()
            else:
                name = "element" if kind == "array" else "value" if parts else "key"
            parts[name] = parse_next()
        return DataType(kind, parts)

    return parse_next()
