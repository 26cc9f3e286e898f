"""Slow builds, kept by the content of what went into them."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import BaseFileLock, FileLock
from platformdirs import user_cache_path


def _folder(kind: str) -> Path:
    """Under $CIFTN_CACHE, or else the user's cache folder. It is safe to delete."""
    folder = Path(os.environ.get("CIFTN_CACHE") or user_cache_path("ciftn")).absolute() / kind
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def lock(kind: str, name: str) -> BaseFileLock:
    """Held by one thread of one process at a time."""
    return FileLock(_folder(kind) / f"{name}.lock")


def cached(kind: str, inputs: list[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills, made only if these inputs have not been built before."""
    folder = _folder(kind) / hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
    with lock(kind, folder.name):
        if not (folder / "complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            (folder / "complete").touch()
    return folder
