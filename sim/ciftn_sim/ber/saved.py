"""A run on disk, as run.json: enough to carry on to the counts of a run that never stopped."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import ciftn
from ciftn import InputError
from ciftn.output import write_files
from ciftn.text import read_text

from .sweep import Sweep
from .tally import Tally

FORMAT_VERSION = 1
FILE = "run.json"
_MAX_BYTES = 16 << 20
_REMEDY = "choose another folder, or discard that run with --restart"


def save(tally: Tally, folder: Path) -> None:
    data = {
        "format_version": FORMAT_VERSION,
        "generator": f"ciftn {ciftn.__version__}",
        "sweep": tally.sweep.to_data(),
        "block_bits": tally.trial.block_bits,
        "rounds": tally.rounds.tolist(),
        "errors": tally.errors.tolist(),
    }
    write_files(folder, {FILE: json.dumps(data) + "\n"})


def load(folder: Path) -> Tally:
    path = folder / FILE
    try:
        data = json.loads(read_text(path, _MAX_BYTES))
        if data["format_version"] != FORMAT_VERSION:
            raise ValueError(f"its format_version is not {FORMAT_VERSION}")
        tally = Tally(Sweep.from_data(data["sweep"]))
        rounds, errors = np.array(data["rounds"]), np.array(data["errors"])
        for found, blank in ((rounds, tally.rounds), (errors, tally.errors)):
            if found.shape != blank.shape or found.dtype.kind != "i" or found.min() < 0:
                raise ValueError("its counts do not match its sweep")
        if data["block_bits"] != tally.trial.block_bits:
            raise ValueError("its blocks are of another size")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be resumed ({error}); {_REMEDY}") from None
    tally.rounds, tally.errors = rounds, errors
    return tally


def resume(sweep: Sweep, folder: Path) -> Tally:
    """The counts so far. A run with lower limits, in blocks of the same size, is taken further."""
    tally = Tally(sweep)
    if not (folder / FILE).exists():
        return tally
    saved = load(folder)
    ours, theirs = sweep.to_data(), saved.sweep.to_data()
    raised = sweep.errors >= saved.sweep.errors and sweep.max_bits >= saved.sweep.max_bits
    if raised and tally.trial.block_bits == saved.trial.block_bits:
        theirs = replace(saved.sweep, errors=sweep.errors, max_bits=sweep.max_bits).to_data()
    if ours != theirs:
        for data, spec in ((ours, sweep.spec), (theirs, saved.sweep.spec)):
            data |= spec.model_dump() | {"arith": [c["label"] for c in data.pop("curves")]}
        key = next((key for key in ours if ours[key] != theirs[key]), "arith")
        raise InputError(f"{folder} holds another run, with {key} = {theirs[key]}; {_REMEDY}")
    tally.rounds, tally.errors = saved.rounds, saved.errors
    return tally
