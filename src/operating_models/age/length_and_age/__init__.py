"""A stock from its life history, followed by length within each age (ICES 1999, section 2.5)."""

from operating_models.age.length_and_age.model import LengthAndAge

__all__ = ["LengthAndAge"]
