"""The error for a combination that is not built."""


class UnsupportedProblemError(ValueError):
    """A valid realization lies outside what an optimizer covers. The message says what to use instead."""
