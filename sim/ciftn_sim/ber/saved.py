"""A run on disk, as run.json: enough to carry on to the counts of a run that never stopped."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import ciftn
from ciftn import Design, InputError, Spec
from ciftn.beats import decoder_model, demodulator_model
from ciftn.support.output import write_files
from ciftn.support.text import read_text

from .rounds import STREAM
from .sweep import Sweep
from .tally import Tally

FORMAT_VERSION = 4
"""Version 2 added the impairments and the noise's `stream`, and 3 a coded link's `receiver`."""
FILE = "run.json"
_MAX_BYTES = 16 << 20
_SHORT_ROUNDS = 20
_REMEDY = "choose another folder, or discard that run with --restart"


def _last_core(spec: Spec) -> str | None:
    """The core whose behaviour a saved run records: a coded link's last. None with no code."""
    if spec.framing == "packet":
        return "demodulator"
    return None if spec.code == "none" else "decoder"


def _receiver(spec: Spec) -> dict[str, int] | None:
    """What today's is: two that agree in this give the same counts."""
    if not (core := _last_core(spec)):
        return None
    model = demodulator_model if core == "demodulator" else decoder_model
    return model(Design(spec)).behaviour


def _unrecorded_receiver(spec: Spec) -> dict[str, int] | None:
    if not (core := _last_core(spec)):
        return None
    from ciftn_hdl.bundle.behaviour import unrecorded_behaviour  # Amaranth is slow to import

    return unrecorded_behaviour(Design(spec).describe(), core)


def write_run(sweep: Sweep, folder: Path, **results: Any) -> None:
    head = {"format_version": FORMAT_VERSION, "generator": f"ciftn {ciftn.__version__}"}
    source = {"stream": STREAM, "receiver": _receiver(sweep.spec)}
    data = head | {"sweep": sweep.to_data()} | source | results
    write_files(folder, {FILE: json.dumps(data) + "\n"})


def save(tally: Tally, folder: Path) -> None:
    counts = {"rounds": tally.rounds.tolist(), "errors": tally.errors.tolist()}
    write_run(
        tally.sweep, folder, block_bits=tally.runner.block_bits, earlier=tally.earlier, **counts
    )


def _read(path: Path) -> dict[str, Any]:
    """The file, in today's version."""
    data: dict[str, Any] = json.loads(read_text(path, _MAX_BYTES))
    if data["format_version"] == 1:
        for curve in data["sweep"]["curves"]:
            curve["impairments"] = {"gain_db": curve.pop("gain_db")}
        data |= {"stream": 1, "earlier": []}
    if data["format_version"] in (1, 2):
        data["receiver"] = _unrecorded_receiver(Spec(**data["sweep"]["curves"][0]["spec"]))
    elif data["format_version"] not in (3, FORMAT_VERSION):
        raise ValueError(f"its format_version is above {FORMAT_VERSION}")
    return data


def claim(folder: Path, method: str) -> None:
    """Refuse a folder that holds a run by the other method."""
    if (folder / FILE).exists():
        with _refusing(folder / FILE):
            theirs = _read(folder / FILE)["sweep"].get("method", "count")
        if theirs != method:
            raise InputError(f"{folder} holds another run, with method = {theirs}; {_REMEDY}")


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be resumed ({error}); {_REMEDY}") from None


def _source(data: dict[str, Any]) -> dict[str, Any]:
    """What made the counts up to some rounds."""
    source = {"stream": int(data["stream"]), "rounds": data["rounds"]}
    return source | ({"receiver": dict(data["receiver"])} if data.get("receiver") else {})


def load(folder: Path) -> Tally:
    with _refusing(folder / FILE):
        data = _read(folder / FILE)
        tally = Tally(Sweep.from_data(data["sweep"] | {"block_bits": data["block_bits"]}))
        rounds, errors = np.array(data["rounds"]), np.array(data["errors"])
        for found, blank in ((rounds, tally.rounds), (errors, tally.errors)):
            if found.shape != blank.shape or found.dtype.kind != "i" or found.min() < 0:
                raise ValueError("its counts do not match its sweep")
        tally.earlier = [_source(each) for each in data["earlier"]]
        if (data["stream"], data["receiver"]) != (STREAM, _receiver(tally.sweep.spec)):
            tally.earlier.append(_source(data))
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
    ours, theirs = sweep.to_data(), further.to_data()
    for curve in (*ours["curves"], *theirs["curves"]):
        del curve["asked"]
    if ours != theirs:
        for data, spec in ((ours, sweep.spec), (theirs, further.spec)):
            curves = data.pop("curves")
            data |= spec.model_dump() | {"arith": [curve["label"] for curve in curves]}
            data["impairments"] = curves[0]["impairments"] or "none"
        key = next((key for key in ours if ours[key] != theirs[key]), "arith")
        raise InputError(f"{folder} holds another run, with {key} = {theirs[key]}; {_REMEDY}")
    # Blocks are cut to fit max_bits. A short run's may be tiny, so it is cheaper to run it again
    # than to go on in those. A long run's are within 5% of the usual size, and it keeps them.
    if (
        fresh.runner.block_bits != saved.runner.block_bits
        and saved.runner.max_rounds <= _SHORT_ROUNDS
    ):
        return fresh
    if saved.earlier and sweep.spec.code != "none":
        warnings.warn(
            f"{folder / FILE} has counts from an earlier release, whose noise or receiver "
            "differed; to keep the two apart, use --restart",
            stacklevel=3,
        )
    tally = Tally(further)
    tally.rounds, tally.errors, tally.earlier = saved.rounds, saved.errors, saved.earlier
    return tally
