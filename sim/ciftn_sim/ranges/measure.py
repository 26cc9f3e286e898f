"""`measure_ranges`: a histogram, the saturation, the spare bits and the SQNR of every word."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ciftn import Design, Impairments, InputError, Spec
from ciftn.channel.impairments import as_impairments
from ciftn.fixed.formats import signed_bits
from ciftn.iq.reading import open_recording
from ciftn.support.checks import number, whole_number
from ciftn.support.output import csv_text
from ciftn.transfer.sender import sender_spec

from ..ber.result import frame_of
from ..ber.sweep import EBN0_RANGE_DB
from .advice import Adviser, keyed_words
from .cost import Cost
from .signals import Signal, recorded, simulated, usual_ebn0_db
from .words import Word, words_on

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ("word", "bits", "saturated", "spare_bits", "sqnr_db", "verilog", "advice")
_MOST_BINS = 64


@dataclass(frozen=True)
class WordRange:
    """A row of `ranges.csv`, and a histogram."""

    word: str
    bits: int
    saturated: float
    """The share of its values that are at an end of its range."""
    spare_bits: int
    """The top bits that no value needed."""
    sqnr_db: float | None
    """Against the floating-point model; None if that has no such value, or the very same."""
    verilog: str
    advice: str
    histogram: tuple[int, ...]
    """Counts in equal bins, from its lowest code to its highest."""
    is_signed: bool

    @property
    def row(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in COLUMNS}


@dataclass(frozen=True)
class Ranges:
    """The result of `measure_ranges`."""

    spec: Spec
    signal: str
    """What the chain was given, in words."""
    words: dict[str, WordRange]
    cost_db: float | None
    """An estimate of what the receiver's words cost; None if no bit was decided."""

    def _rows(self) -> list[list[Any]]:
        return [list(word.row.values()) for word in self.words.values()]

    def to_csv(self) -> str:
        return csv_text([COLUMNS, *self._rows()])

    def to_dataframe(self) -> "DataFrame":
        return frame_of(list(COLUMNS), self._rows())

    def _repr_html_(self) -> str:
        return str(self.to_dataframe().to_html(index=False, na_rep=""))


def _sqnr_db(word: Word) -> float | None:
    if not word.compared:
        return None
    values, exact = (np.asarray(each, float) for each in word.compared)
    power, noise = np.sum(exact**2), np.sum((values - exact) ** 2)
    return round(10 * math.log10(power / noise), 1) if power and noise else None


def _range_of(word: Word, advice: str) -> WordRange:
    codes, size = word.codes.ravel().astype(np.int64), 1 << word.bits
    lowest = -size // 2 if word.is_signed else 0
    least, most = int(codes.min()), int(codes.max())
    needed = signed_bits(least, most) if word.is_signed else most.bit_length()
    at_an_end = codes >= lowest + size - 1 - word.unused_at_top
    if word.is_signed:
        at_an_end |= codes <= lowest + word.is_symmetric
    counts, _ = np.histogram(codes, min(size, _MOST_BINS), (lowest, lowest + size))
    return WordRange(
        word=word.name,
        bits=word.bits,
        saturated=float(at_an_end.mean()) if word.verilog and not word.wraps else 0.0,
        spare_bits=word.bits - needed,
        sqnr_db=_sqnr_db(word),
        verilog=word.verilog,
        advice=advice,
        histogram=tuple(counts.tolist()),
        is_signed=word.is_signed,
    )


def ranges_on(
    design: Design, signal: Signal, progress: Callable[[float], None], *, advise: bool = True
) -> Ranges:
    words = [word for word in words_on(design, signal) if word.codes.size]
    costs = Cost(design, signal)
    cost, advice = costs.in_db(design), {}
    keyed = {each.key.removesuffix("_bits"): each for each in keyed_words(design)}
    advised = [word.name for word in words if word.name in keyed]
    for n, name in enumerate(advised if advise else ()):
        progress(n / len(advised))
        advice[name] = "" if cost is None else Adviser(design, costs, cost).on(keyed[name])
    found = {word.name: _range_of(word, advice.get(word.name, "")) for word in words}
    return Ranges(design.spec, signal.about, found, cost)


def measure_ranges(
    spec: Spec | Design | None = None,
    recording: str | PathLike[str] | None = None,
    *,
    ebn0_db: float | None = None,
    impairments: Impairments | None = None,
    seed: int = 1,
    format: str | None = None,
    start: int = 0,
    gain: float = 1.0,
    progress: Callable[[float], None] = lambda share: None,
) -> Ranges:
    """Run the fixed-point chain beside the floating-point one, and describe each of its words.

    The signal is the design's own, through `impairments` and the noise of `ebn0_db`. Or else it is
    the first 2^20 samples of a `recording` from sample `start`, divided by `gain`; the `spec` then
    defaults to the recording's own.
    """
    impairments, seed = as_impairments(impairments), whole_number("seed", seed, 0, 2**63)
    if recording is None:
        if format or start or gain != 1:
            raise InputError("format, start and gain are for a recording")
        (design := Design(spec)).require_form("bit_true")
        ebn0_db = number(
            "ebn0", usual_ebn0_db(design) if ebn0_db is None else ebn0_db, *EBN0_RANGE_DB
        )
        return ranges_on(design, simulated(design, impairments, ebn0_db, seed), progress)
    if ebn0_db is not None or impairments.stated():
        raise InputError(
            "a recording has its own noise and channel; leave out ebn0 and impairments"
        )
    start, gain = whole_number("start", start, 0, 10**18), number("gain", gain, 1e-100, 1e100)
    with open_recording(recording, format=format, outputs=[]) as opened:
        (design := Design(spec or sender_spec(opened))).require_form("bit_true")
        signal = recorded(design, opened, start, gain)
    return ranges_on(design, signal, progress)
