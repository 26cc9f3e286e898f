"""Where numba keeps our compiled kernels, and what is done when a file there is damaged."""

import hashlib
import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from .cache import cache_folder, expire, last_used, source_digest

_VERSIONS_KEPT = 2
"""Of one install: today's, and the one before, which a process may still be running."""


def _short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _folder(kernels: Path, package: str) -> Path:
    """numba notices changes to a kernel's own file alone, but compiles in parts of others.

    So each version of the source has a cache of its own: of the model, and of the kernel's package.
    A new version displaces only those of the same install, as other installs may still be in use.
    """
    install = _short_digest(sys.prefix, __file__, package)
    version = _short_digest(source_digest("ciftn"), source_digest(package), numba.__version__)
    folder = kernels / f"{install}-{version}"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # another user's
        os.utime(folder)
    others = sorted(set(kernels.glob(f"{install}-*")) - {folder}, key=last_used, reverse=True)
    for displaced in others[_VERSIONS_KEPT - 1 :]:
        shutil.rmtree(displaced, ignore_errors=True)
    expire(kernels.parent)
    return folder


class _MendingCache(FunctionCache):
    """A kernel that cannot be loaded is compiled again, and one that cannot be saved still runs."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # a damaged pickle may raise anything
            for path in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
                with suppress(OSError):
                    path.unlink()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # the disk is full, or a later version has displaced the folder
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def cache_of(function: Callable[..., Any]) -> FunctionCache:
    own = function.__module__.partition(".")[0]
    folder = _folder(cache_folder("numba"), own if own.startswith("ciftn_") else "ciftn")
    # numba reads this setting as it makes a cache, so a user's own kernels keep their place.
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return _MendingCache(function)  # type: ignore[no-untyped-call]
    finally:
        config.CACHE_DIR = theirs
