"""When memory is collected, and when it is given back to the system."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def release_free_memory() -> None:
    """Have glibc give the heap's free pages back to the system. Elsewhere this does nothing.

    A pipe's chunks are of every size, and the holes that they leave add up. By itself glibc gives
    back only what is free at the heap's very end.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """For work that makes millions of objects and keeps them, which Python would keep searching."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
