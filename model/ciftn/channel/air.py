"""The waveform's way from the DAC to the ADC, with its impairments. Samples are complex64."""

import cmath
import math

import numpy as np

from ..link.modulation import Modulation
from ..support.arrays import Array, Complexes, Floats, kernel
from .amplifier import Amplifier
from .fading import Fading, FrameStarts
from .impairments import Impairments
from .multipath import Multipath, Paths
from .oscillator import Oscillator
from .resample import Resampler


def _paths(impairments: Impairments, nyquist_samples: float) -> Paths | None:
    given = Paths.of_taps(np.array(impairments.taps)) if impairments.taps else None
    if impairments.echo_db is None:
        return given
    gain = cmath.rect(10 ** (impairments.echo_db / 20), math.radians(impairments.echo_phase_deg))
    echo = Paths.of_echo(gain, impairments.echo_delay * nyquist_samples)
    return given.then(echo) if given else echo


def _front_end_matrix(impairments: Impairments) -> Floats:
    """Each rail takes half of the imbalance, and looks half of the angle toward the other."""
    gain = 10 ** (impairments.gain_db / 20)
    tilt = 10 ** (impairments.iq_gain_db / 40)
    angle = math.radians(impairments.iq_phase_deg) / 2
    along, across = gain * math.cos(angle), gain * math.sin(angle)
    return np.array([along * tilt, across * tilt, across / tilt, along / tilt], np.float32)


def _tone(level_db: float | None, power: float, rng: np.random.Generator) -> np.complex64:
    """Its first sample, at a random phase; 0 if there is no such tone."""
    if level_db is None:
        return np.complex64(0)
    amplitude = math.sqrt(power * 10 ** (level_db / 10))
    return np.complex64(cmath.rect(amplitude, rng.uniform(-math.pi, math.pi)))


class Air:
    """One stream at the level of the pulse, in chunks of any size.

    Noise belongs between `travel` and `front_end`. The second is linear but for its DC, so a
    measurement can put its noise through once, and scale that for each Eb/N0.
    """

    def __init__(
        self,
        impairments: Impairments,
        modulation: Modulation,
        rng: np.random.Generator,
        delay: float = 0.0,
        *,
        frame_starts: FrameStarts | None = None,
        for_packets: bool = False,
    ) -> None:
        """The front end undoes any fading, but `for_packets`, whose receiver must cope with it."""
        self._impairments = impairments
        self._rng = rng
        power = 2 / modulation.period
        nyquist_samples = modulation.pulse.sps / modulation.pulse.tau

        self._amplifier = None
        if impairments.backoff_db is not None:
            self._amplifier = Amplifier(modulation, power * 10 ** (impairments.backoff_db / 10))
        paths = _paths(impairments, nyquist_samples)
        self._multipath = Multipath(paths, modulation.pair) if paths else None
        delay += impairments.timing_offset * nyquist_samples
        step = 1 / (1 + impairments.clock_ppm * 1e-6)
        self._resampler = Resampler(step, delay) if delay or step != 1 else None

        cfo = impairments.cfo + (
            rng.uniform(-1, 1) * impairments.cfo_spread if impairments.cfo_spread else 0
        )
        self._carrier = None
        if cfo or impairments.phase_deg or impairments.drift or impairments.phase_noise:
            self._carrier = Oscillator(
                cfo, phase=math.radians(impairments.phase_deg), drift=impairments.drift
            )
        self._leakage = _tone(impairments.leakage_db, power, rng)
        # It has a generator of its own, so that other impairments leave its gains the same.
        self._fading = (
            Fading(impairments, rng.spawn(1)[0], frame_starts) if impairments.fading else None
        )
        self._undoes_fading = not for_packets
        self._spur = _tone(impairments.spur_db, power, rng)
        self._spur_oscillator = Oscillator(impairments.spur_freq)

        self._mixing = _front_end_matrix(impairments)
        dc_power = 0 if impairments.dc_db is None else power * 10 ** (impairments.dc_db / 10)
        self._dc = 10 ** (impairments.gain_db / 20) * math.sqrt(dc_power / 2)

    def travel(self, signal: Complexes, *, last: bool = False) -> Complexes:
        """The amplifier, the paths, the delay and clock, leakage, fading, the carrier, the spur."""
        if self._amplifier:
            signal = self._amplifier.process(signal, last=last)
        if self._multipath:
            signal = self._multipath.process(signal, last=last)
        if self._resampler:
            signal = self._resampler.process(signal, last=last)
        if self._leakage:
            signal = signal + self._leakage
        if self._fading:
            signal = self._fading.process(signal)
            if last:
                self._fading.start_stream()
        if self._carrier:
            variance = self._impairments.phase_noise
            walk = self._rng.standard_normal(len(signal) if variance else 0, np.float32)
            walk *= math.sqrt(variance)
            signal = self._carrier.turn(signal, walk)
        if self._spur:
            signal = signal + self._spur_oscillator.turn(np.full(len(signal), self._spur))
        return signal

    def front_end(self, signal: Complexes, *, dc: bool = True) -> Complexes:
        """IQ imbalance, DC and gain. The DC is equal on the two rails."""
        if self._fading and self._undoes_fading:
            signal = self._fading.undone(signal)
        if not self._dc and self._mixing.tolist() == [1, 0, 0, 1]:
            return signal
        rails = np.ascontiguousarray(signal).view(np.float32)
        return _mixed(rails, self._mixing, self._dc * dc).view(np.complex64)


@kernel
def _mixed(rails: Array, mixing: Array, dc: float) -> Array:
    out, (a, b, c, d), offset = np.empty_like(rails), mixing, np.float32(dc)
    for n in range(len(rails) // 2):
        i, q = rails[2 * n], rails[2 * n + 1]
        out[2 * n], out[2 * n + 1] = a * i + b * q + offset, c * i + d * q + offset
    return out
