"""`measure_sweep`: a BER run for each combination of some keys' values.

Each combination is an ordinary run, which `kept` finds again. So a sweep resumes as its runs do,
and a larger one finds those that are done already.
"""

import difflib
import itertools
import json
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import ciftn
from ciftn import Design, Impairments, InputError, Spec
from ciftn.channel.impairments import as_impairments
from ciftn.design import as_spec
from ciftn.support.checks import path_of
from ciftn.support.output import csv_text, holding, write_files

from ..options import values_of
from . import loading, saved
from .cluster import ClusterError
from .kept import RUNS, name_of, run_kept
from .measure import Plan, plan_of
from .result import COLUMNS, BerResult, frame_of
from .workers import Workers, workers

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT_VERSION = 1
MOST_COMBINATIONS = 10_000
_MOST_AT_ONCE = 8
_OF_IMPAIRMENTS = {each.name for each in fields(Impairments)} - set(Spec.model_fields)
_OF_THE_RUN = {"scheme", "chain", "burst_bits", "packet_bytes"}
_KEYS = [*Spec.model_fields, *sorted(_OF_IMPAIRMENTS | _OF_THE_RUN)]

Value = str | float | None


@dataclass(frozen=True)
class Combination:
    keys: dict[str, Value]
    """The varied keys, and their values here."""
    result: BerResult | None
    reason: str = ""
    """Why there is no result."""


class SweepResult:
    """The result of `measure_sweep`: a sequence of combinations, in the order of the grid."""

    def __init__(self, combinations: Iterable[Combination]) -> None:
        self.combinations = list(combinations)

    @property
    def results(self) -> list[BerResult]:
        """Those of the valid combinations."""
        return [each.result for each in self.combinations if each.result]

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        rows = []
        for each in self.combinations:
            values = list(each.keys.values())
            if each.result:
                rows += [[*values, *point.row] for point in each.result.points]
            else:
                reason = f"invalid: {each.reason}"
                rows.append([*values, *(reason if name == "stop" else None for name in COLUMNS)])
        return [*self.combinations[0].keys, *COLUMNS], rows

    def to_csv(self) -> str:
        header, rows = self._table()
        return csv_text([header, *rows])

    def to_dataframe(self) -> "DataFrame":
        return frame_of(*self._table())

    def _repr_html_(self) -> str:
        return str(self.to_dataframe().to_html(max_rows=40, na_rep=""))

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """A sweep that was saved there."""
        path = loading.grid_folder(folder)
        index: Any = loading.grid_index(path)
        with saved.refusing(path / loading.GRID_FILE, "read"):
            if index["format_version"] != FORMAT_VERSION:
                raise ValueError(f"its format_version is above {FORMAT_VERSION}")
            entries = [(dict(e["keys"]), e["run"], str(e["reason"])) for e in index["combinations"]]
            runs = [path / RUNS / Path(run).name if run else None for _, run, _ in entries]
        combinations = []
        for (keys, _, reason), run in zip(entries, runs, strict=True):
            if run and (run / saved.FILE).is_file():
                combinations.append(Combination(keys, BerResult.load(run)))
            else:
                combinations.append(Combination(keys, None, reason or "it has not run yet"))
        return cls(combinations)


def _key(spelling: str) -> str:
    key = str(spelling).strip().lower().replace("-", "_")
    if key in _KEYS:
        return key
    if key.startswith("ebn0"):
        raise InputError("Eb/N0 is each curve's axis; give its points with --ebn0")
    close = difflib.get_close_matches(key, _KEYS, n=1)
    hint = f"did you mean {close[0]}?" if close else "the keys are " + ", ".join(_KEYS)
    raise InputError(f"cannot vary {spelling!r:.60}; {hint}")


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        given = values_of(key, given, MOST_COMBINATIONS)
    if not isinstance(given, Iterable):
        raise InputError(f"the values of {key} must be a list")
    values = list(itertools.islice(given, MOST_COMBINATIONS + 1))
    if not values:
        raise InputError(f"give {key} at least one value")
    # NumPy's scalars become Python's.
    return [value.item() if getattr(value, "shape", None) == () else value for value in values]


def _grid(vary: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('give the keys to vary, such as {"tau": [0.45, 0.5]}')
    axes = {_key(key): _values(key, values) for key, values in vary.items()}
    if len(axes) < len(vary):
        raise InputError("a key is varied twice; give all its values together")
    if (count := math.prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise InputError(f"that is {count:,} combinations, and the limit is {MOST_COMBINATIONS:,}")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _shown(value: Any, number: int) -> Value:
    """For a cell of the table."""
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    if isinstance(value, int | str | None):
        return value
    return f"{len(value)} taps, of run {number}" if hasattr(value, "__len__") else str(value)


def _plan(spec: Spec, keys: dict[str, Any], ebn0_db: Any, options: dict[str, Any]) -> Plan:
    def among(names: Iterable[str]) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if key in names}

    amounts = as_impairments(options.get("impairments")).stated() | among(_OF_IMPAIRMENTS)
    options = options | among(_OF_THE_RUN) | {"impairments": Impairments(**amounts)}
    return plan_of(spec.replace(**among(Spec.model_fields)), ebn0_db, **options)


class _Runner:
    """A few runs go at once, so that short ones too keep every worker busy."""

    def __init__(self, plans: Mapping[str, Plan], progress: Callable[[float], None]) -> None:
        self._plans, self._progress = plans, progress
        self._shares = dict.fromkeys(plans, 0.0)
        self._given_up, self._telling = threading.Event(), threading.Lock()

    def _note(self, name: str, share: float) -> None:
        if self._given_up.is_set():
            raise CancelledError
        with self._telling:
            self._shares[name] = share
            self._progress(sum(self._shares.values()) / len(self._shares))

    def _one(self, name: str, pool: Workers, folder: Path | None, restart: bool) -> BerResult | str:
        def progress(result: BerResult) -> None:
            self._note(name, result.share_done)

        try:
            return run_kept(self._plans[name], pool, folder, progress, restart=restart)
        except InputError as error:
            # A lost cluster or a damaged file is no fault of the combination.
            if isinstance(error, ClusterError) or (folder and str(folder) in str(error)):
                raise
            return str(error)
        finally:
            self._note(name, 1)

    def run(self, pool: Workers, folder: Path | None, restart: bool) -> dict[str, BerResult | str]:
        drivers = ThreadPoolExecutor(min(max(pool.window() - 1, 1), _MOST_AT_ONCE))
        try:
            futures = {drivers.submit(self._one, n, pool, folder, restart): n for n in self._plans}
            return {futures[future]: future.result() for future in as_completed(futures)}
        finally:
            self._given_up.set()
            drivers.shutdown(cancel_futures=True)


def _write_index(folder: Path, entries: Iterable[tuple[Any, str | None, str]]) -> None:
    combinations = [{"keys": keys, "run": run, "reason": reason} for keys, run, reason in entries]
    head = {"format_version": FORMAT_VERSION, "generator": f"ciftn {ciftn.__version__}"}
    text = json.dumps(head | {"combinations": combinations}, indent=1) + "\n"
    write_files(folder, {loading.GRID_FILE: text})


def measure_sweep(
    spec: Spec | Design,
    vary: Mapping[str, Any],
    ebn0_db: float | Iterable[float] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | PathLike[str] | None = None,
    restart: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    **options: Any,
) -> SweepResult:
    """`measure_ber` for each combination of the values in `vary`, with the same seed for all.

    `vary` maps keys of the spec, impairments, `scheme`, `chain`, `burst_bits` or `packet_bytes` to
    lists of values. A combination that is not valid has a `reason` in place of a result. `options`
    are those of `measure_ber`. With a `folder`, the sweep carries on from what is there, and may
    have more values, points, errors or bits than before.
    """
    spec, grid = as_spec(spec), _grid(vary)
    path = None if folder is None else path_of("folder", folder)
    options["is_saved"] = bool(path)
    points = (
        list(ebn0_db) if isinstance(ebn0_db, Iterable) and not isinstance(ebn0_db, str) else ebn0_db
    )
    plans: dict[str, Plan] = {}
    entries: list[tuple[dict[str, Value], str | None, str]] = []
    for number, keys in enumerate(grid, start=1):
        shown = {key: _shown(value, number) for key, value in keys.items()}
        try:
            plan = _plan(spec, keys, points, options)
            plans[name := name_of(plan)] = plan
            entries.append((shown, name, ""))
        except InputError as error:
            entries.append((shown, None, str(error)))
    if not plans:
        raise InputError(f"no combination is valid; the first, because {entries[0][2]}")
    with holding(path) if path else nullcontext(), workers(jobs, scheduler) as pool:
        if path:
            _write_index(path, entries)
        found = _Runner(plans, progress).run(pool, path, restart)
        failed = {name: reason for name, reason in found.items() if isinstance(reason, str)}
        entries = [(k, None, failed[n]) if n in failed else (k, n, why) for k, n, why in entries]
        if path:
            _write_index(path, entries)
    results = {name: each for name, each in found.items() if isinstance(each, BerResult)}
    return SweepResult(Combination(k, results.get(name or ""), why) for k, name, why in entries)
