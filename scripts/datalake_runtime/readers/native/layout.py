"""The result of validating files."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


class IrregularFileError(Exception):
    """Spark's readers might misread this file."""


@dataclass(eq=False)
class Layout:
    """Files with compatible layouts share one scan. A value is identified by its path, such as `items.price`."""

    properties: dict[tuple[str, ...], Any] = field(default_factory=dict)
    """The reader's options, and the position, key and representation of each value."""
    needs_rule: set[str] = field(default_factory=set)
    """The paths of the values that a cast alone does not parse."""

    def set_property(self, *key: str, value: Any) -> None:
        if self.properties.setdefault(key, value) != value:
            raise IrregularFileError

    def is_compatible_with(self, other: Layout) -> bool:
        return all(self.properties.get(key, value) == value for key, value in other.properties.items())

    def __or__(self, other: Layout) -> Layout:
        return Layout(self.properties | other.properties, self.needs_rule | other.needs_rule)
