"""Slow builds, kept by the content of what went into them."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path


def cached(kind: str, inputs: list[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills, made only if these inputs have not been built before.

    It is under $CIFTN_CACHE, or else the user's cache folder, and is safe to delete.
    """
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
    root = Path(os.environ.get("CIFTN_CACHE") or user_cache_path("ciftn")).absolute()
    folder = root / kind / digest
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (folder / "complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            (folder / "complete").touch()
    return folder
