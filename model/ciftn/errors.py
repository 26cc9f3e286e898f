"""The two ways in which a request can fail."""


class InputError(ValueError):
    """Bad input or a missing tool. The message names the cause and the remedy."""


class CheckError(RuntimeError):
    """A check ran, and failed."""
