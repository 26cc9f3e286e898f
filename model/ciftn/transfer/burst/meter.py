"""A burst's gain, phase and noise: the receiver's decisions are sent again, and compared with it.

With r the burst and s the waveform of its decisions:

    gain  = Re(sum(r s*)) / sum(|s|^2)
    error = r / gain - s

The noise is the error's power after the matched filter.
"""

import math

import numpy as np

from ...blocks import Transmitter
from ...design import Design
from ...fixed.fir import correlate
from ...support.arrays import Array, Bits, Complexes

_NOISE_SYMBOLS, _LEVEL_SYMBOLS = 1024, 128


def _decibels(ratio: float) -> float:
    return 10 * math.log10(min(max(ratio, 1e-10), 1e10))


def _dot(a: Array, b: Array) -> float:
    return float(np.einsum("i,i", a, b))


def _stretch_sums(a: Array, b: Array, size: int) -> Array:
    """The sum of a x b over each whole stretch of `size`."""
    whole = len(a) // size * size
    return np.asarray(
        np.einsum("ij,ij->i", a[:whole].reshape(-1, size), b[:whole].reshape(-1, size))
    )


class Meter:
    """It follows a whole burst in constant memory. Its arrays are I and Q, interleaved."""

    def __init__(self, design: Design, rough_gain: float) -> None:
        """`rough_gain` brings any recording within the range of float32."""
        self._design, self._rough_gain = design, rough_gain
        self._transmitter = Transmitter(design)
        nothing: Array = np.empty(0, np.float32)
        self._undecided = nothing
        self._sent = self._error = self._filtered_error = nothing
        """These three are of the latest chunk."""
        self._first_error = self._final_error = nothing
        self._samples = self._symbols = 0
        self._match = self._sent_energy = self._error_energy = self._filtered_energy = 0.0
        self.phase_deg = 0.0
        """Of the first chunk."""

    @property
    def gain(self) -> float:
        return self._rough_gain * self._fine_gain

    @property
    def _fine_gain(self) -> float:
        return max(self._match / self._sent_energy, 1e-3) if self._sent_energy else 1.0

    @property
    def ebn0_db(self) -> float:
        """Of the bits on the air. Users are told Es/N0."""
        return -_decibels(self._filtered_energy / max(self._symbols, 1))

    @property
    def error_power(self) -> float:
        return self._error_energy / max(self._samples, 1)

    def add(self, waveform: Complexes, decisions: Bits, *, last: bool) -> None:
        design = self._design
        step = np.float32(design.tx.output.full_scale / 32768)
        self._sent = sent = self._transmitter.process(decisions, last=last).ravel() * step
        held, count = len(self._undecided), len(self._undecided) + 2 * len(waveform)
        rails = np.zeros(max(count, len(sent)), np.float32)
        rails[:held] = self._undecided
        np.multiply(waveform.view(float), 1 / self._rough_gain, out=rails[held:count])
        received, self._undecided = rails[: len(sent)], rails[len(sent) :]
        if not self._samples:
            match = np.vdot(sent.view(np.complex64), received.view(np.complex64))
            self.phase_deg = math.degrees(np.angle(match))
        self._match += _dot(received, sent)
        self._sent_energy += _dot(sent, sent)

        self._error = error = received * np.float32(1 / self._fine_gain) - sent
        self._filtered_error = correlate(error, design.pulse.h.astype(np.float32), design.spec.sps)
        self._error_energy += _dot(error, error)
        self._filtered_energy += _dot(self._filtered_error, self._filtered_error)
        self._samples += len(error) // 2
        self._symbols += len(self._filtered_error) // 2
        edge = 2 * len(design.modulation.pair)
        self._first_error = np.concatenate([self._first_error, error[:edge]])[:edge]
        self._final_error = np.concatenate([self._final_error, error[-edge:]])[-edge:]

    def misfit(self, least_ebn0_db: float, start: int) -> str:
        """Where the latest chunk is plainly not our signal. `start` is the burst's first sample."""
        design, sps = self._design, self._design.spec.sps
        place = start + self._samples - len(self._error) // 2
        noise = self._filtered_error
        powers = _stretch_sums(noise, noise, 2 * _NOISE_SYMBOLS) / _NOISE_SYMBOLS
        # A stretch is short, so it gets 1 dB of grace for chance.
        for n in np.flatnonzero(powers > 10 ** ((1 - least_ebn0_db) / 10)):
            esn0_db = design.modulation.esn0_db(-_decibels(powers[n]))
            sample = place + n * _NOISE_SYMBOLS * sps
            return f"Es/N0 falls to {esn0_db:.1f} dB near sample {sample:,}"
        # Silence needs its own test: the detector reads it as the weakest pattern that it knows.
        size = _LEVEL_SYMBOLS * sps
        for rail, name in enumerate("IQ"):
            sent = self._sent[rail::2]
            shortfall = -_stretch_sums(self._error[rail::2], sent, size)
            power = _stretch_sums(sent, sent, size)
            # Noise moves the shortfall by sqrt(power x N0 / 2) or so.
            chance = 5 * np.sqrt(power * self._filtered_energy / max(self._symbols, 1))
            allowed = np.minimum(np.maximum(power / 2, chance), 0.85 * power) + 2
            for n in np.flatnonzero(shortfall > allowed):
                return f"the signal on {name} fades near sample {place + n * size:,}"
        return ""

    def bad_edge(self) -> str | None:
        """The end, if any, at which the error holds a pair that was invented, or one left out."""
        spec, pair, period = self._design.spec, self._design.modulation.pair, self._design.tx.period
        ends = ("start", self._first_error, pair), ("end", self._final_error[::-1], pair[::-1])
        for name, error, inward in ends:
            # A missing pair would inflate the noise of a short burst, so also measure it away
            # from this end, supposing the worst: that all of it is in the signal's band.
            elsewhere = (self._error_energy - _dot(error, error)) / (2 * self._samples - len(error))
            in_band = elsewhere * spec.sps / (spec.tau * self._design.pulse.bandwidth)
            variance = min(in_band, self._filtered_energy / (2 * self._symbols))
            for shape in (inward, inward[period:]):
                amounts = shape @ error.reshape(-1, 2)[: len(shape)]
                # Chance passes 12 times the variance once in 160,000.
                if _dot(amounts, amounts) / 2 > max(12 * variance, 0.15):
                    return name
        return None
