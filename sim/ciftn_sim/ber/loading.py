"""Saved runs and sweeps of any release, as results."""

import json
from os import PathLike
from pathlib import Path

from ciftn import InputError
from ciftn.support.checks import path_of
from ciftn.support.text import read_text

from . import saved
from .rare import RareResult
from .result import BerResult

GRID_FILE = "sweep.json"
_MAX_BYTES = 16 << 20


def _folder_of(place: str | PathLike[str]) -> Path:
    """Any of a run's own files stands for the run."""
    path = path_of("run", place)
    if not path.exists():
        raise InputError(f"cannot read {path}: there is no such folder")
    if path.is_dir():
        return path
    if path.name in (saved.FILE, GRID_FILE, "ber.csv", "sweep.csv", "report.html"):
        return path.parent
    raise InputError(f"{path} is no saved run; name a run's folder, or give a CSV as a reference")


def load_result(place: str | PathLike[str]) -> BerResult:
    folder = _folder_of(place)
    if not (folder / saved.FILE).is_file():
        if (folder / GRID_FILE).is_file():
            raise InputError(f"{folder} holds a sweep; open it with SweepResult.load")
        raise InputError(
            f"{folder} has no {saved.FILE}; give measure_ber a folder, or use ciftn ber"
        )
    with saved.refusing(folder / saved.FILE, "read"):
        data = saved.read(folder / saved.FILE)
        if "estimates" in data:
            return RareResult.from_data(data)
        return BerResult(saved.tally_of(data))


def grid_index(folder: Path) -> dict[str, object]:
    with saved.refusing(folder / GRID_FILE, "read"):
        return dict(json.loads(read_text(folder / GRID_FILE, _MAX_BYTES)))


def is_grid(place: str | PathLike[str]) -> bool:
    return (_folder_of(place) / GRID_FILE).is_file()


def grid_folder(place: str | PathLike[str]) -> Path:
    if not is_grid(place):
        raise InputError(f"{place} holds no sweep: it has no {GRID_FILE}")
    return _folder_of(place)
