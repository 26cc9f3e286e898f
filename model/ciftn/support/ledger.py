"""A folder's list of the files that we wrote there, by which ours are told from the user's.

An *output* is the files that one run writes together, such as a bundle or a report. The ledger has
each output's files, with a digest of each. A file is ours for as long as it has that digest.
"""

import hashlib
import itertools
import json
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

from ..errors import InputWarning

FILE, FORMAT_VERSION = ".ciftn-files.json", 1
_ONE_RUN_SECONDS = 2
"""The files of one run have times that are no further apart than this."""

Digests = dict[str, str]
"""By each file's path within the folder."""


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read(folder: Path) -> dict[str, Digests]:
    """By the name of each output. A ledger that cannot be read vouches for no file."""
    try:
        outputs = json.loads((folder / FILE).read_bytes())["outputs"]
        return {name: dict(files.items()) for name, files in outputs.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def text_of(outputs: dict[str, Digests]) -> str:
    content = {"format_version": FORMAT_VERSION, "outputs": outputs}
    return json.dumps(content, indent=1, sort_keys=True) + "\n"


def _is_plain_file(folder: Path, name: str) -> bool:
    """We make no links, and what lies outside the folder is not ours to remove."""
    path = (root := folder.resolve()) / name
    return path.is_file() and path.is_relative_to(root) and path.resolve() == path


def inferred(index: Path, names: Iterable[str]) -> Digests:
    """The entry of an output from before there were ledgers, whose file `index` names the others.

    A file that was not written at the same time as `index` has been edited, and gets no digest.
    """
    folder, written_at = index.parent, index.stat().st_mtime
    digests = {}
    for name in names:
        if _is_plain_file(folder, name):
            is_unedited = abs((folder / name).stat().st_mtime - written_at) <= _ONE_RUN_SECONDS
            digests[name] = digest_of(folder / name) if is_unedited else ""
    return digests


def copies_of_edited(folder: Path, earlier: Digests, new: Digests) -> dict[str, Path]:
    """Of the `earlier` files that the user has edited and `new` ones replace, by their names."""
    copies = {}
    for name, digest in new.items():
        path = folder / name
        if name in earlier and path.is_file() and digest_of(path) not in (earlier[name], digest):
            names = (f"{name}.edited{n or ''}" for n in itertools.count())
            copy = next(each for each in names if not (folder / each).exists())
            copies[copy] = path
            words = f"{path} had been edited, so it is kept as {folder / copy}"
            warnings.warn(words, InputWarning, stacklevel=2)
    return copies


def remove_stale(folder: Path, earlier: Digests, current: Collection[str]) -> None:
    """Remove the `earlier` files that are not `current` and are still ours."""
    kept = [folder / name for name in current if (folder / name).exists()]
    for name, digest in earlier.items():
        path = folder / name
        # Where the file system ignores case, a file may be current under another spelling.
        if not _is_plain_file(folder, name) or any(map(path.samefile, kept)):
            continue
        if digest_of(path) != digest:
            words = f"{path} is from an earlier run, and stays because it has been edited since"
            warnings.warn(words, InputWarning, stacklevel=2)
            continue
        path.unlink()
        while (path := path.parent) != folder and not any(path.iterdir()):
            path.rmdir()
