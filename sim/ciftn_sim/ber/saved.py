"""A run on disk, as run.json: enough to carry on to the counts of a run that never stopped."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import ciftn
from ciftn import Design, InputError
from ciftn.support.output import write_files
from ciftn.support.text import read_text

from .source import difference_in_words, plugins_of, released_source, source_of
from .sweep import Sweep
from .tally import Tally

FORMAT_VERSION = 4
"""Version 2 added the impairments and the noise's `stream`, and 3 a coded link's `receiver`.

Version 4 has those two in `source`. It added the keys `asked` for, `burst_bits` and `plugins`.
"""
FILE = "run.json"
_MAX_BYTES = 16 << 20
_SHORT_ROUNDS = 20
_LIMITS = "errors", "max_bits"
_REMEDY = "choose another folder, or discard that run with --restart"


def write_run(sweep: Sweep, folder: Path, **results: Any) -> None:
    head = {"format_version": FORMAT_VERSION, "generator": f"ciftn {ciftn.__version__}"}
    data = head | {"sweep": sweep.to_data(), "source": source_of(sweep)} | results
    if plugins := plugins_of(sweep):
        data["plugins"] = plugins
    write_files(folder, {FILE: json.dumps(data) + "\n"})


def save(tally: Tally, folder: Path) -> None:
    counts = {"rounds": tally.rounds.tolist(), "errors": tally.errors.tolist()}
    write_run(tally.sweep, folder, block_bits=tally.runner.block_bits, **counts)


def read(path: Path) -> dict[str, Any]:
    """The file, with its sweep as today's version has it."""
    data: dict[str, Any] = json.loads(read_text(path, _MAX_BYTES))
    if data["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"its format_version is above {FORMAT_VERSION}")
    if data["format_version"] == 1:
        for curve in data["sweep"]["curves"]:
            curve["impairments"] = {"gain_db": curve.pop("gain_db")}
    return data


def claim(folder: Path, method: str) -> None:
    """Refuse a folder that holds a run by the other method."""
    if (folder / FILE).exists():
        with refusing(folder / FILE):
            theirs = read(folder / FILE)["sweep"].get("method", "count")
        if theirs != method:
            raise InputError(f"{folder} holds another run, with method = {theirs}; {_REMEDY}")


@contextmanager
def refusing(path: Path, verb: str = "resumed") -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        remedy = f"; {_REMEDY}" if verb == "resumed" else ""
        raise InputError(f"{path} cannot be {verb} ({error}){remedy}") from None


def tally_of(data: dict[str, Any]) -> Tally:
    tally = Tally(Sweep.from_data(data["sweep"] | {"block_bits": data["block_bits"]}))
    source = data.get("source") or released_source(data, tally)
    if data["format_version"] < 4 and tally.runner.burst_bits and "blocks" in source:
        tally = Tally(replace(tally.sweep, burst_bits=-(-data["block_bits"] // 2)))
    if Design(tally.sweep.spec).has_receiver or not data.get("plugins"):
        tally.closed_by = difference_in_words(source, source_of(tally.sweep))
    rounds, errors = np.array(data["rounds"]), np.array(data["errors"])
    for found, blank in ((rounds, tally.rounds), (errors, tally.errors)):
        if found.shape != blank.shape or found.dtype.kind != "i" or found.min() < 0:
            raise ValueError("its counts do not match its sweep")
    tally.rounds, tally.errors = rounds, errors
    return tally


def load(folder: Path) -> Tally:
    with refusing(folder / FILE):
        return tally_of(read(folder / FILE))


def _has_filter(sweep: Sweep) -> bool:
    """Whether the receiver's own matched filter decides any of its curves."""
    is_fixed = any(curve.arith != "float" for curve in sweep.curves)
    return is_fixed and sweep.chain == "waveform" and not sweep.spec.parts.framing.synchronises


def _settings(tally: Tally) -> dict[str, Any]:
    """What two runs must share to be the same run, by the names that a user knows."""
    sweep = tally.sweep
    data = sweep.to_data()
    curves = data.pop("curves")
    return (data | sweep.spec.model_dump()) | {
        "ebn0_db": [x for x in sweep.ebn0_db if x not in sweep.added_db],
        "filter_output": sweep.spec.filter_output if _has_filter(sweep) else None,
        "added_db": None,
        "stop_below": None,
        "burst_bits": tally.runner.burst_bits,
        "arith": [curve["label"] for curve in curves],
        "impairments": curves[0]["impairments"] or "none",
    }


def _require_same_plugins(sweep: Sweep, folder: Path) -> None:
    ours = {plugin["name"]: plugin["fingerprint"] for plugin in plugins_of(sweep)}
    with refusing(folder / FILE):
        theirs = [
            (str(each["name"]), str(each["source"]), each["fingerprint"])
            for each in read(folder / FILE).get("plugins", [])
        ]
    for name, source, fingerprint in theirs:
        if ours.get(name) != fingerprint:
            state = "has changed since" if name in ours else "this command does not load and use"
            raise InputError(
                f"{folder} holds a run of the plug-in {name:.40}, from {source:.200}, which "
                f"{state}; {_REMEDY}"
            )


def resume(sweep: Sweep, folder: Path, *, may_extend: bool = False) -> Tally:
    """The counts so far. A run with lower limits is taken further, unless it is closed.

    If it `may_extend`, so is one with other points. It then has both its old points and the new.
    """
    fresh = Tally(sweep)
    if not (folder / FILE).exists():
        return fresh
    _require_same_plugins(sweep, folder)
    saved = load(folder)
    if may_extend:
        saved = saved.with_points(set(sweep.ebn0_db) - set(saved.sweep.ebn0_db))
        asked = {*sweep.ebn0_db} | {*saved.sweep.ebn0_db} - {*saved.sweep.added_db}
        saved.sweep = replace(saved.sweep, added_db=tuple({*saved.sweep.added_db} - asked))
        sweep = replace(sweep, ebn0_db=tuple(asked), errors=max(sweep.errors, saved.sweep.errors))
        fresh = Tally(replace(sweep, max_bits=max(sweep.max_bits, saved.sweep.max_bits)))
    limits = {key: max(getattr(each, key) for each in (sweep, saved.sweep)) for key in _LIMITS}
    further = Tally(replace(saved.sweep, **limits, stop_below=sweep.stop_below))
    further.rounds, further.errors, further.closed_by = saved.rounds, saved.errors, saved.closed_by
    ours, theirs = _settings(fresh), _settings(further)
    if saved.closed_by and sweep.burst_bits is None:
        ours["burst_bits"] = theirs["burst_bits"]
    if key := next((key for key in ours if ours[key] != theirs[key]), None):
        raise InputError(f"{folder} holds another run, with {key} = {theirs[key]}; {_REMEDY}")
    # A short run may count very little of each block, so it is cheaper to run it again than to go
    # on like that. A long run counts over 95% of each, and keeps to that.
    is_short = saved.runner.max_rounds <= _SHORT_ROUNDS
    if is_short and fresh.runner.block_bits != saved.runner.block_bits and not saved.closed_by:
        return fresh
    return further
