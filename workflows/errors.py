"""The error for input that the user must correct."""


class InputError(ValueError):
    """The message names the file or option, the cause and the remedy."""
