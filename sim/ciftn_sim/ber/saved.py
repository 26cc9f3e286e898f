"""A run on disk, as run.json: enough to carry on to the counts of a run that never stopped."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import ciftn
from ciftn import InputError
from ciftn.support.output import write_files
from ciftn.support.text import read_text

from .sweep import Sweep
from .tally import Tally

FORMAT_VERSION = 1
FILE = "run.json"
_MAX_BYTES = 16 << 20
_SHORT_ROUNDS = 20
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
        tally = Tally(Sweep.from_data(data["sweep"] | {"block_bits": data["block_bits"]}))
        rounds, errors = np.array(data["rounds"]), np.array(data["errors"])
        for found, blank in ((rounds, tally.rounds), (errors, tally.errors)):
            if found.shape != blank.shape or found.dtype.kind != "i" or found.min() < 0:
                raise ValueError("its counts do not match its sweep")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be resumed ({error}); {_REMEDY}") from None
    tally.rounds, tally.errors = rounds, errors
    return tally


def resume(sweep: Sweep, folder: Path) -> Tally:
    """The counts so far. A run with lower limits is taken further."""
    fresh = Tally(sweep)
    if not (folder / FILE).exists():
        return fresh
    saved = load(folder)
    further = replace(
        saved.sweep,
        errors=max(sweep.errors, saved.sweep.errors),
        max_bits=max(sweep.max_bits, saved.sweep.max_bits),
    )
    if (ours := sweep.to_data()) != (theirs := further.to_data()):
        for data, spec in ((ours, sweep.spec), (theirs, further.spec)):
            data |= spec.model_dump() | {"arith": [c["label"] for c in data.pop("curves")]}
        key = next((key for key in ours if ours[key] != theirs[key]), "arith")
        raise InputError(f"{folder} holds another run, with {key} = {theirs[key]}; {_REMEDY}")
    # Blocks are cut to fit max_bits. A short run's may be tiny, so it is cheaper to run it again
    # than to go on in those. A long run's are within 5% of the usual size, and it keeps them.
    if fresh.trial.block_bits != saved.trial.block_bits and saved.trial.max_rounds <= _SHORT_ROUNDS:
        return fresh
    tally = Tally(further)
    tally.rounds, tally.errors = saved.rounds, saved.errors
    return tally
