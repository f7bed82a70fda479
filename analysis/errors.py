"""The errors of reading and writing results."""


class ResultError(ValueError):
    """A result cannot be written or read."""


class ArgumentError(ResultError, TypeError):
    """An argument of `save_result` or `load_result` is of the wrong type."""
