"""Slow builds, kept by the content of what went into them."""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from .ledger import digest_of
from .output import naming

UNUSED_DAYS = 30
"""What has not been used for so long is removed."""
_SEAL = "complete"
"""A build's last file, which describes the others."""
_HEX = "[0-9a-f]"


def _writable(folder: Path, mode: int = 0o777) -> bool:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _root(asked: str | None) -> Path:
    if _writable(folder := Path(asked or user_cache_path("ciftn")).absolute()):
        return folder
    # The cache holds programs that we run, so in a shared place it must be this user's alone.
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"ciftn-cache-{user}")
    if _writable(folder, 0o700):
        made = folder.lstat()
        if os.name == "nt" or (made.st_uid == user and not made.st_mode & 0o077):
            return folder
    return Path(tempfile.mkdtemp(prefix="ciftn-cache-"))


def cache_folder(kind: str) -> Path:
    """Under $CIFTN_CACHE or the user's cache folder, or else a temporary one. Safe to delete."""
    folder = _root(os.environ.get("CIFTN_CACHE")) / kind
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def source_digest(package: str) -> str:
    """Of every source file of a package, wherever it is installed."""
    found = find_spec(package)
    assert found and found.origin
    root, digest = Path(found.origin).parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*")):
        if name.endswith((".py", ".cpp", ".j2")):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def last_used(folder: Path) -> float:
    """Whoever uses a folder of the cache sets its time."""
    with suppress(OSError):
        return folder.stat().st_mtime
    return 0.0


@cache
def expire(root: Path) -> None:
    """Remove what has long gone unused, once in a process.

    $CIFTN_CACHE may hold other files too, so this takes only names of the forms that we give.
    """
    oldest = time.time() - UNUSED_DAYS * 24 * 3600
    for folder in (*root.glob(f"numba/{_HEX * 12}*"), *root.glob("tools/yowasp_*")):
        if last_used(folder) < oldest:
            shutil.rmtree(folder, ignore_errors=True)
    for lock in root.glob(f"*/{_HEX * 24}.lock"):
        folder = lock.with_suffix("")
        if last_used(folder) < oldest:
            # A lock that is taken raises an OSError too. That build is in use after all.
            with suppress(OSError), FileLock(lock, timeout=0):
                if last_used(folder) < oldest:
                    shutil.rmtree(folder, ignore_errors=True)
                    lock.unlink()


def _description(path: Path) -> list[str | bool]:
    return [digest_of(path), os.access(path, os.X_OK)]


def _seal(folder: Path) -> None:
    files = [path for path in folder.rglob("*") if path.is_file()]
    described = {path.relative_to(folder).as_posix(): _description(path) for path in files}
    (folder / _SEAL).write_text(json.dumps(described))


def _is_intact(folder: Path) -> bool:
    """Whether its build came to an end, and every file is still as that left it."""
    try:
        described = json.loads((folder / _SEAL).read_bytes())
        return all(_description(folder / name) == was for name, was in described.items())
    except (OSError, ValueError):
        return False


def cached(kind: str, inputs: list[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills, made only if there is no intact one for these inputs.

    Nothing else may change its files.
    """
    folder = cache_folder(kind) / hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
    with FileLock(folder.with_suffix(".lock")):
        if not _is_intact(folder):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            with naming(folder / _SEAL):
                _seal(folder)
        with suppress(OSError):  # another user's
            os.utime(folder)
    expire(_root(os.environ.get("CIFTN_CACHE")))
    return folder
