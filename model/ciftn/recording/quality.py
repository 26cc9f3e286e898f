"""Whether a waveform is an aligned burst: detect it, send the decisions again, and compare."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Bits, Complexes
from ..design import Design
from ..fir import correlate
from ..tx import Transmitter


def _decibels(ratio: float) -> float:
    return 10 * math.log10(min(max(ratio, 1e-12), 1e12))


def _rails(waveform: Complexes) -> Array:
    return np.ascontiguousarray(waveform).view(waveform.real.dtype)


def _power(values: Array) -> float:
    return float(np.einsum("i,i", values, values))


@dataclass(frozen=True)
class Fit:
    gain: float
    phase_deg: float
    esn0_db: float


def fit(design: Design, waveform: Complexes, whole: bool) -> Fit:
    """The best match of the start of a burst, or of a `whole` one, to its own decisions."""
    h, sps = design.pulse.h, design.spec.sps
    y = correlate(_rails(waveform), h, sps)
    y = y[: len(y) // 4 * 4]
    if not y.any():
        return Fit(0, 0, -math.inf)
    # Symbols past the end of a part reach back into it, and we have no decisions for them.
    kept = len(y) if whole else max(len(y) - 2 * len(design.pulse.g), len(y) // 4 * 2)
    gain = math.sqrt(_power(y) / len(y))
    for _ in range(3):
        bits = design.detector.detect_float((y / gain).reshape(-1, 2)) < 0
        sent = design.tx.output.from_port(Transmitter(design)(bits))
        ours, theirs = correlate(_rails(sent), h, sps)[:kept], y[:kept]
        match = np.sum(ours.view(complex).conj() * theirs.view(complex)) / max(_power(ours), 1e-12)
        gain = max(match.real, 1e-3 * gain)
    noise = _power(theirs / gain - ours) / kept
    return Fit(float(gain), math.degrees(np.angle(match)), -_decibels(2 * noise))


class Monitor:
    """Follows a whole burst in constant memory, and finds the first place where it does not fit."""

    _STRETCH_SYMBOLS = 1024

    def __init__(self, design: Design, least_esn0_db: float) -> None:
        self._design, self._least_db = design, least_esn0_db
        self._transmitter = Transmitter(design)
        self._pending: Array = np.empty(0, np.float32)
        self._edge = 2 * (len(design.pulse.h) // 2 + design.tx.period)
        self._first = self._final = self._pending
        self._samples = self._symbols = 0
        self._residue = self._noise = 0.0

    @property
    def esn0_db(self) -> float:
        return -_decibels(self._noise / max(self._symbols, 1))

    def add(self, waveform: Complexes, decisions: Bits, last: bool) -> tuple[int, float] | None:
        """Take more at the model's level. Gives the sample and Es/N0 of a bad stretch, if any."""
        design, sps = self._design, self._design.spec.sps
        step = np.float32(design.tx.output.full_scale / 32768)
        sent = self._transmitter.process(decisions, last=last).ravel() * step
        received = np.concatenate([self._pending, _rails(waveform)], dtype=np.float32)
        error, self._pending = received[: len(sent)] - sent, received[len(sent) :]
        self._first = np.concatenate([self._first, error[: self._edge]])[: self._edge]
        self._final = np.concatenate([self._final, error[-self._edge :]])[-self._edge :]
        start, self._samples = self._samples, self._samples + len(error) // 2
        self._residue += _power(error)

        noise = correlate(error, design.pulse.h.astype(np.float32), sps)
        self._noise, self._symbols = self._noise + _power(noise), self._symbols + len(noise) // 2
        size = 2 * self._STRETCH_SYMBOLS
        stretches = noise[: len(noise) // size * size].reshape(-1, size)
        levels = np.einsum("ij,ij->i", stretches, stretches) / self._STRETCH_SYMBOLS
        # A stretch is short, so it gets 1 dB of grace for chance.
        for n in np.flatnonzero(levels > 10 ** ((1 - self._least_db) / 10)):
            return start + int(n) * self._STRETCH_SYMBOLS * sps, -_decibels(levels[n])
        return None

    def bad_edge(self) -> str | None:
        """The end, if any, at which symbols are missing or invented: each leaves an energy of 1."""
        ends = {"start": _power(self._first), "end": _power(self._final)}
        for name, energy in ends.items():
            variance = (self._residue - energy) / max(2 * self._samples - self._edge, 1)
            # Noise may fill only the signal's band, which leaves fewer independent samples.
            spec = self._design.spec
            freedom = self._edge * min(1, spec.tau * (1 + spec.rolloff) / spec.sps)
            if energy > variance * self._edge * (1 + 5 * math.sqrt(2 / freedom)) + 0.4:
                return name
        return None
