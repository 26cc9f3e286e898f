"""What a cluster's worker runs: it does the work only if it is set up as the sender is.

This file travels as text, because bytecode crashes any Python but its own. The work stays pickled
until the checks have passed. So it runs on any worker, with any ciftn or none.
"""

import importlib
import pickle
import sys
from typing import Any


def python_version() -> str:
    """All releases of one such version have the same bytecode."""
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def guard(python: str, fingerprint: str, work: bytes) -> "tuple[str, Any]":
    """Run a pickled call. Gives a complaint, or else no complaint and the result."""
    if python_version() != python:
        return f"runs Python {python_version()}, and this end runs {python}", None
    try:
        importlib.import_module("ciftn_sim")
    except ImportError as error:
        return f"cannot import ciftn ({error})", None
    try:
        same = importlib.import_module("ciftn_sim.ber.cluster").fingerprint() == fingerprint
    except (ImportError, AttributeError):
        same = False
    if not same:
        return "has other ciftn code than this end", None
    try:
        function, arguments = pickle.loads(work)
        return "", function(*arguments)
    except ImportError as error:
        return f"cannot import what ciftn needs ({error})", None
