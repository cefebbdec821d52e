"""The error for input that the user must correct. The analysis raises it too, so it is defined there."""

from ..analysis.notices import InputError

__all__ = ["InputError"]
