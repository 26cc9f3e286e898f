"""Writing results: whole or not at all, by one run at a time, and with none of an earlier run's."""

import csv
import errno
import io
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ..errors import InputError
from . import ledger, stopping

Files = Mapping[str, str | bytes | Path]
"""By their paths within a folder: text, bytes, or a file to copy."""

_SCRATCH = ".ciftn"
_held: ContextVar[tuple[Path, ...]] = ContextVar("held", default=())
"""The folders that this chain of calls holds. Another thread has its own."""


@contextmanager
def naming(output: str | Path) -> Iterator[None]:
    """Say which output could not be written, as the system's error does not."""
    try:
        yield
    except BrokenPipeError:
        raise  # a reader that has gone is no fault
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror or error}") from None


def check_folder(folder: Path) -> None:
    """Refuse now, before a long run, a folder that could not be made afterwards."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file; choose another path")


def _missing(folder: Path) -> list[Path]:
    """The folders that making this one would make, the innermost first."""
    return [path for path in (folder, *folder.absolute().parents) if not path.exists()]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def lock(descriptor: int, path: Path) -> None:
    """Refuse a file or a folder that another run is writing, and keep others from this one.

    The lock is the system's own. It needs no file, and it ends when the descriptor is closed, even
    by a kill.
    """
    if os.name != "posix":
        return
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"another run is writing to {path}; wait for it to end, or choose another path"
        ) from None
    except OSError:
        pass  # a file system with no locks can still be written


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other runs from `folder`, or refuse it if one has it. Calls from within may hold it too.

    If the folder was made for this and nothing was written to it, it goes again.
    """
    check_folder(folder)
    made, descriptor = _missing(folder), None
    # Nobody can write a folder that cannot be made, and this run may have no need to.
    with suppress(OSError):
        if folder.resolve() not in _held.get():
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
    if descriptor is None:
        yield
        return
    try:
        lock(descriptor, folder)
        before = _held.set((*_held.get(), folder.resolve()))
        try:
            for left_by_a_kill in folder.glob(f"{_SCRATCH}.partial-*"):
                shutil.rmtree(left_by_a_kill, ignore_errors=True)
            yield
        finally:
            _held.reset(before)
            _remove_if_empty(made)
    finally:
        os.close(descriptor)


def claim_folder(
    folder: Path, marker: str, signature: str, guarded: Mapping[str, str | None]
) -> None:
    """`check_folder`, and refuse to replace files whose names a user may have chosen too.

    They are ours if the file `marker` has `signature` near its start. Otherwise neither it nor a
    `guarded` file may exist, unless with the very content given for it.
    """
    check_folder(folder)

    def head(name: str) -> str | None:
        if not (folder / name).is_file():
            return None
        with (folder / name).open(errors="replace") as file:
            return file.read(4096)

    if signature not in (head(marker) or ""):
        for name, content in {marker: None, **guarded}.items():
            if head(name) not in (None, content):
                raise InputError(
                    f"{folder / name} was not written by this command, and would be lost; "
                    "choose another folder"
                )


def _replace(path: Path, target: Path) -> None:
    """Through a link, rather than in place of it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target = target.resolve()
    try:
        path.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The link leads to another device, so the file is staged again over there.
        with staged(target.parent, target.name) as scratch:
            shutil.copyfile(path, scratch / target.name)


def _move_files(scratch: Path, folder: Path) -> None:
    """A pipe or a device is written to, which may wait. No signal parts the other files."""
    files = sorted(path for path in scratch.rglob("*") if path.is_file())
    targets = {path: folder / path.relative_to(scratch) for path in files}
    for target in targets.values():
        check_folder(target.parent)
        if target.is_dir():
            raise InputError(f"cannot write {target}: it is a folder; move it away")
    for path in files:
        if targets[path].exists() and not targets[path].is_file():
            target = targets.pop(path)
            with naming(target), path.open("rb") as source, target.open("wb") as sink:
                shutil.copyfileobj(source, sink)
    with stopping.postponed():
        for path, target in targets.items():
            with naming(target):
                _replace(path, target)


@contextmanager
def staged(folder: Path, name: str | None = None) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block ends without an error.

    Files in `folder` with other names are left alone. With a `name`, it is for that one output. If
    the process is killed outright, the scratch folder then stays in plain sight, as `name`.partial-
    and some letters. Any other is removed by the next run that holds `folder`.
    """
    check_folder(folder)
    made, scratch = _missing(folder), None
    try:
        with naming(folder / (name or "")):
            with stopping.postponed():
                folder.mkdir(parents=True, exist_ok=True)
                prefix = f"{(name or _SCRATCH)[:40]}.partial-"
                scratch = Path(tempfile.mkdtemp(prefix=prefix, dir=folder))
            yield scratch
            _move_files(scratch, folder)
    finally:
        with stopping.postponed():
            if scratch:
                shutil.rmtree(scratch)
            _remove_if_empty(made)


def _stage(scratch: Path, folder: Path, files: Files) -> None:
    for name, content in files.items():
        with naming(folder / name):
            (path := scratch / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                shutil.copyfile(content, path)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)


def write_files(folder: Path, files: Files) -> None:
    """Text goes as UTF-8, with its newlines unchanged."""
    with staged(folder) as scratch:
        _stage(scratch, folder, files)


def write_output(
    folder: Path,
    name: str,
    files: Files,
    *,
    adding: bool = False,
    unlisted: Callable[[Path], ledger.Digests] = lambda folder: {},
) -> None:
    """Write `files` as the folder's output of this `name`, in place of the last one.

    The last one's other files go, unless the user has edited them, or `adding` says that they still
    hold. So with no `files`, the output is removed. `unlisted` finds the files of one that is not
    in the folder's ledger, as an earlier release wrote it. An edited file that is replaced is kept
    under another name.
    """
    with holding(folder):
        outputs = ledger.read(folder)
        earlier = outputs.pop(name) if name in outputs else unlisted(folder)
        if not files and not earlier:
            return
        with staged(folder) as scratch:
            _stage(scratch, folder, files)
            written = {file: ledger.digest_of(scratch / file) for file in files}
            if listed := earlier | written if adding else written:
                outputs[name] = listed
            if not adding:
                _stage(scratch, folder, ledger.copies_of_edited(folder, earlier, written))
            _stage(scratch, folder, {ledger.FILE: ledger.text_of(outputs)})
        with stopping.postponed():
            current = [file for output in outputs.values() for file in output]
            ledger.remove_stale(folder, earlier, current)
            if not outputs:
                (folder / ledger.FILE).unlink()


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Give numbers as numbers, as text stays text."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def json_text(data: object) -> str:
    """Strict JSON, in which a figure that is NaN or infinite is null."""
    lenient = json.dumps(data, default=lambda value: value.item())  # NumPy's scalars
    return json.dumps(json.loads(lenient, parse_constant=lambda name: None), indent=2) + "\n"
