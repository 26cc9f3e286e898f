"""Why a recording gave no good packet.

It does not guess. Another tuning or another code is named only if it was tried on an excerpt of
the recording, and worked. Anything else that is named was measured.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...design import Design
from ...errors import InputError
from ...packet.demodulator import Detection, Packet
from ...parts.catalogue import CODES
from ...support.arrays import Complexes, Floats
from .account import Account
from .radio import Radio
from .tuner import Tuner, Tuning, swapped

_EXCERPT_SAMPLES, _MOST_EXCERPT_SAMPLES = 1 << 18, 1 << 22
"""At the sender's rate, which holds the longest packet; and the limit at the recording's."""
_EXCERPTS, _FAILED_PACKETS = 3, 16
_SEARCH_RANGE = 0.25
"""One tuning receives offsets of this much of the pair rate, either way."""
_STRETCH_PAIRS, _LEVEL_CHANGE_DB = 336, 3.0
_SPUR_DBC = -15.0
_HARMFUL_ECHO_DB = -13.0
_BANDS, _STANDS_OUT = 3, 1.5
"""So many bands are tried, if their power is this many times the noise's."""


class _Excerpt(NamedTuple):
    has_preamble: bool
    power: float
    samples: Complexes


class Evidence:
    """The likeliest excerpts of a stream and its first failed packets, in constant memory."""

    def __init__(self, tuning: Tuning, *, has_fixed_gain: bool) -> None:
        self.has_fixed_gain = has_fixed_gain
        self._size = min(_EXCERPT_SAMPLES * math.ceil(tuning.step), _MOST_EXCERPT_SAMPLES)
        self._chunks: list[Complexes] = []
        self._gathered = 0
        self._has_preamble = False
        self._best: list[_Excerpt] = []
        self.failed: list[Packet] = []

    def add(self, samples: Complexes, found: list[Detection]) -> None:
        self.failed += [each for each in found if isinstance(each, Packet)]
        del self.failed[_FAILED_PACKETS:]
        self._has_preamble |= bool(found)
        if len(samples):
            self._chunks.append(samples)
            self._gathered += len(samples)
        if self._gathered >= self._size:
            self._end_excerpt()

    def _end_excerpt(self) -> None:
        samples = np.concatenate(self._chunks)
        power = float(np.mean(abs(samples), dtype=float)) ** 2
        self._best.append(_Excerpt(self._has_preamble, power, samples))
        self._best.sort(key=lambda each: (each.has_preamble, each.power), reverse=True)
        del self._best[_EXCERPTS:]
        self._chunks, self._gathered, self._has_preamble = [], 0, False

    def excerpts(self) -> list[Complexes]:
        """The likeliest first. Silent ones are left out."""
        if self._chunks:
            self._end_excerpt()
        return [each.samples for each in self._best if each.power]


class _Band(NamedTuple):
    """In cycles a sample of the recording."""

    centre: float
    width: float


def _spectrum(samples: Complexes, bins: int) -> tuple[Floats, Floats, Floats]:
    """Rising frequencies, the power at each, and that power without any tones."""
    from scipy import ndimage, signal  # slow to load, and a reception that goes well needs neither

    padded = np.pad(samples, (0, -len(samples) % bins))
    found = signal.welch(padded, nperseg=bins, noverlap=0, detrend=False, return_onesided=False)
    frequency, power = np.fft.fftshift(np.array(found, float), axes=1)
    return frequency, power, ndimage.median_filter(power, 9, mode="wrap")


def _reach(power: Floats, edge: float, floor: float) -> tuple[int, int]:
    """From a peak at bin 0: the bins down to its `edge`, and those to the foot of its skirt."""
    is_past_foot = (power < floor) | (power > 3 * np.minimum.accumulate(power))
    return int(np.argmax(power < edge)), int(np.argmax(is_past_foot))


def _bands(samples: Complexes, tuning: Tuning) -> list[_Band]:
    """What stands out of the noise and is no mere tone, the strongest first."""
    bins = tuning.bins
    frequency, _, power = _spectrum(samples, bins)
    noise, bands = float(np.quantile(power, 0.1)), list[_Band]()
    while len(bands) < _BANDS and power.max() > _STANDS_OUT * noise:
        peak = int(np.argmax(power))
        edge = (noise + 0.8 * power[peak]) / 2
        above, foot_above = _reach(np.roll(power, -peak), edge, _STANDS_OUT * noise)
        below, foot_below = _reach(np.roll(power, -peak - 1)[::-1], edge, _STANDS_OUT * noise)
        centre = frequency[peak] + (above - below) / 2 / bins
        bands.append(_Band((centre + 0.5) % 1 - 0.5, (above + below - 1) / bins))
        power[np.arange(peak - foot_below, peak + foot_above + 1) % bins] = 0
    return bands


class _Diagnosis:
    def __init__(self, design: Design, tuning: Tuning, evidence: Evidence) -> None:
        self._design, self._tuning = design, tuning
        self._failed, self._excerpts = evidence.failed, evidence.excerpts()
        self._width = design.spec.tau / design.spec.sps
        """Of our signal between its half-power points, in cycles a sample of the sender's."""
        # Every trial has the automatic gain. If the run had it too, a trial did better by luck.
        self._gain_advice = (
            "the automatic gain does better; leave out --gain" if evidence.has_fixed_gain else ""
        )

    def _packets(self, samples: Complexes, design: Design, tuning: Tuning) -> list[Packet]:
        found = Radio(design, tuning).process(samples, last=True)
        return [each for each in found if isinstance(each, Packet)]

    def _tunings(self, samples: Complexes) -> Iterator[Tuning]:
        """Around each band, and around the offset that was given; with and without the swap."""
        given = self._tuning
        centres = [band.centre for band in _bands(samples, given)]
        centres.append(-given.offset if given.swap_iq else given.offset)
        swaps = [False] if given.is_real else [given.swap_iq, not given.swap_iq]
        for centre, swap in itertools.product(centres, swaps):
            yield replace(given, swap_iq=swap, offset=-centre if swap else centre)

    def other_tuning(self) -> str:
        for samples in self._excerpts:
            for tuning in self._tunings(samples):
                if packets := self._packets(samples, self._design, tuning):
                    cfo = float(np.median([packet.cfo for packet in packets])) / tuning.step
                    return self._advice(replace(tuning, offset=tuning.offset + cfo))
        return ""

    def _advice(self, works: Tuning) -> str:
        given = self._tuning
        reach = _SEARCH_RANGE / self._design.modulation.period / given.step
        facts, remedies = [], []
        if works.swap_iq != given.swap_iq:
            facts.append("its I and Q are " + ("swapped" if works.swap_iq else "not swapped"))
            remedies.append("give --swap-iq" if works.swap_iq else "leave out --swap-iq")
        if abs(works.offset - given.offset) > reach:
            facts.append(f"our signal is at an offset of {given.in_words(works.offset)}")
            if given.rate:
                remedies.append(f"give --offset {round(works.offset * given.rate)}")
            else:
                remedies.append("give --sample-rate, and that share of it as --offset")
        if not facts:
            return self._gain_advice
        advice = f"{', and '.join(facts)}; {' and '.join(remedies)}"
        if given.offset and works.swap_iq and abs(works.offset + given.offset) < 2 * reach:
            return f"{advice} (the swap mirrors the spectrum, so the sign of the offset turns)"
        return advice

    def strongest_band(self) -> str:
        samples, given = self._excerpts[0], self._tuning
        bands = _bands(swapped(samples) if given.swap_iq else samples, given)
        if not bands:
            level_dbfs = 10 * math.log10(np.mean(abs(samples.astype(complex)) ** 2))
            return f"No signal stands out of its noise, at {level_dbfs:.0f} dBFS"
        return (
            f"Its strongest signal is near {given.in_words(bands[0].centre)} and "
            f"{given.in_words(bands[0].width)} wide, where ours would be about "
            f"{given.in_words(self._width / given.step)} wide; check --tx-rate and the spec"
        )

    def _passes_with(self, design: Design) -> bool:
        return any(each.ok for each in self._packets(self._excerpts[0], design, self._tuning))

    def other_setting(self) -> str:
        if self._passes_with(self._design):  # the trial differs only in its gain
            return self._gain_advice
        for code in CODES:
            with suppress(InputError):  # packets do not take every code
                if self._passes_with(Design(self._design.spec.held().replace(code=code))):
                    return f"they pass with --code {code}"
        return ""

    def level_change(self) -> str:
        changes_db = []
        for packet in self._failed:
            whole = len(packet.soft) // _STRETCH_PAIRS * _STRETCH_PAIRS
            stretches = packet.soft[:whole].astype(float).reshape(-1, 2 * _STRETCH_PAIRS)
            powers = np.mean(stretches**2, axis=1) + 1
            changes_db.append(10 * math.log10(powers.max() / powers.min()) if whole else 0)
        if np.median(changes_db) < _LEVEL_CHANGE_DB:
            return ""
        return (
            "the level changes inside them, as when a radio's automatic gain control acts or the "
            "signal fades; give the radio a fixed gain"
        )

    def spur(self) -> str:
        """A tone in our band. DC and the transmitter's leakage do no harm, so they are left out."""
        bins, given = 1024, self._tuning
        tuned = Tuner(given, self._design.modulation.period).process(self._excerpts[0], last=True)
        frequency, spectrum, broad = _spectrum(tuned - tuned.mean(), bins)
        from_carrier = abs(frequency - np.median([packet.cfo for packet in self._failed]))
        in_band = from_carrier < self._width / 2
        tones = np.convolve(
            (spectrum - broad) * in_band * (from_carrier > 2.5 / bins), np.ones(3), "same"
        )
        strength = tones.max() / broad[in_band].sum()
        if strength < 10 ** (_SPUR_DBC / 10):
            return ""
        where = given.in_words(given.offset + frequency[np.argmax(tones)] / given.step)
        return f"there is a tone in our band near {where}, at {10 * math.log10(strength):.0f} dBc"

    def too_noisy(self, esn0_db: float) -> str:
        design = self._design
        assert design.modem
        needed_db = design.modulation.esn0_db(design.modem.waterfall_db)
        if esn0_db > needed_db:
            return ""
        return f"this {'code' if design.code else 'link'} needs {needed_db:.1f} dB or more"

    def strong_echo(self) -> str:
        echoes = [(p.echo_db, p.echo_delay) for p in self._failed if p.echo_db is not None]
        if 2 * len(echoes) <= len(self._failed):
            return ""
        level_db, delay = np.median(np.array(echoes, float), axis=0)
        if level_db < _HARMFUL_ECHO_DB:
            return ""
        return (
            f"there is an echo of about {level_db:.0f} dB, {delay:.1f} T from the strongest path, "
            "and undoing it raises the noise"
        )


def diagnose(design: Design, tuning: Tuning, evidence: Evidence, account: Account) -> str:
    """What was seen in a stream with no good packet, and what to try."""
    if not evidence.excerpts():
        return "its samples are silent"
    found = _Diagnosis(design, tuning, evidence)
    if account.failed:
        seen = (
            f"{account.failed:,} have a good header but fail their CRC, at an Es/N0 of "
            f"{account.mean_esn0_db:.1f} dB"
        )
        if not any(packet.payload for packet in evidence.failed):
            return f"{seen}; {found.other_setting() or 'each is cut short'}"
        cause = (
            found.other_setting()
            or found.level_change()
            or found.spur()
            or found.too_noisy(account.mean_esn0_db)
            or found.strong_echo()
        )
        return f"{seen}; {cause or 'no cause stands out, but --report shows their soft values'}"
    if advice := found.other_tuning():
        return advice
    preambles = f"{account.bad_headers:,} preambles but no good header"
    return f"it has {preambles if account.bad_headers else 'no preamble'}. {found.strongest_band()}"
