"""Parameters that follow the noise unless the user gives them."""

from dataclasses import dataclass, fields, replace
from typing import Self


@dataclass(frozen=True)
class Settings:
    """Base class. Each field has the name of a parameter that may be left at None."""

    def overruled_by(self, *sources: object) -> Self:
        """Take the values that some estimators give. The last has the final word."""
        given = {
            field.name: value
            for source in sources
            for field in fields(self)
            if (value := getattr(source, field.name, None)) is not None
        }
        return replace(self, **given)
