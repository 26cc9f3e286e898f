"""`ModemDesign`: the constants of the packet receiver, for one spec. sync/ explains its terms."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from ..errors import InputError
from ..fixed.formats import Format
from ..link.floating import noise_sigma
from ..link.matched_filter import FilterDesign
from ..link.modulation import Modulation
from ..parts.code import Code
from ..support.arrays import Array, Floats
from .format import PAYLOAD_START, PREAMBLE, PayloadCode, packet_pairs
from .payload import Payload
from .sync import (
    agc,
    derotator,
    downconverter,
    equaliser,
    interpolator,
    leakage_loop,
    level_meter,
    mixer,
    reference,
    residual,
    search_filter,
    snr_meter,
    tap_update,
)
from .sync.arithmetic import IQ, OCTAVE, log2
from .sync.snr_meter import SnrMeter
from .sync.tracker import REACH_TICKS, Tables

if TYPE_CHECKING:
    from ..spec import Spec

_HEADROOM = 4
"""The filter's full scale, against the ADC's."""
_TICK_BITS = 16
_LEAST_LEAKAGE_STEPS = 0.1


def _needs_of_code(code: Code | None) -> list[tuple[bool, str]]:
    if not code:
        return []
    longest = 2 * PAYLOAD_START
    return [
        (
            code.n % 2 == code.k % 2 == 0,
            "a code whose n and k are even, as it counts pairs of bits",
        ),
        (code.z >= 8, "a code with a Z of 8 or more, as its decoder gives whole bytes"),
        (
            code.length <= longest,
            f"a code of at most {longest} bits. A packet that is cut short still costs the decoder "
            "a whole codeword's time, and the next may come after only a preamble and a header",
        ),
        (5 * code.length <= 8 * code.n, "a code that sends 5/8 of its bits, to keep the air full"),
    ]


def check_for_modem(spec: "Spec", modulation: Modulation) -> None:
    """Refuse a spec that the loops are not made for."""
    symbols = modulation.symbols
    spacing = spec.tau * symbols
    detectors = ("joint",) if spec.parts.code else ("pair", "trellis", None)
    for holds, remedy in (
        (spec.pulse == "rrc", "pulse = rrc, for which its loops are made"),
        (spec.detector in detectors, "detector = joint with a code, or pair or trellis with none"),
        (spec.sps in (2, 4, 8), "an sps of 2, 4 or 8"),
        (spec.samples_per_clock == 1, "samples_per_clock = 1"),
        (
            0.7 - 1e-9 <= spacing <= 1,
            f"tau from {0.7 / symbols:g} to {1 / symbols:g} for {spec.modulation}",
        ),
        (0.15 <= spec.rolloff <= 0.5, "a rolloff from 0.15 to 0.5"),
        (spec.span >= 6, "a span of 6 or more"),
        *_needs_of_code(spec.parts.code),
    ):
        if not holds:
            raise InputError(f"framing = packet needs {remedy}")


@dataclass(frozen=True, eq=False)
class ModemDesign:
    modulation: Modulation
    search_filter: FilterDesign
    """From the ADC to the search's ticks."""
    filter: FilterDesign
    """The matched filter, from the mixer to the ticks. Its `sps` is the samples of a tick."""
    payload: Payload
    bit_level: float
    """What a bit adds to its own soft value, in steps of that s8 word."""
    clocks_per_sample: int = 1
    """That the core may spend."""

    @classmethod
    def derive(cls, spec: "Spec", modulation: Modulation, adc: Format, payload: Payload) -> Self:
        soft_steps = 1 << equaliser.SOFT_BITS - 1
        bit_level = soft_steps * float(modulation.pair_isi[0]) / payload.full_scale
        # The loops' gains are in proportion to the level, and the soft bits must not clip.
        if not 36 <= bit_level <= 66:
            raise InputError("framing = packet needs a full_scale from 2 to 3; leave it out")
        ticks = Format(_TICK_BITS, _HEADROOM * adc.full_scale)
        mixed = Format(mixer.output_bits(adc.bits), adc.full_scale * (1 << mixer.HEADROOM_BITS))
        samples_a_tick = modulation.period // 2
        filter = FilterDesign.matched_to(
            modulation.pair, samples_a_tick, spec.filter_bits, mixed, ticks
        )
        search = search_filter.design_filter(modulation, adc)
        return cls(modulation, search, filter, payload, bit_level, spec.clocks_per_sample)

    @property
    def code(self) -> PayloadCode:
        return self.payload.code

    @property
    def waterfall_db(self) -> float:
        """The Eb/N0 of the bits on the air, below which most payloads are lost."""
        return self.code.waterfall_db + 10 * math.log10(self.code.rate)

    def samples(self, size: int) -> int:
        """Of a packet with this many bytes."""
        return self.modulation.samples(2 * packet_pairs(self.code, size))

    def rate(self, size: int) -> float:
        """The payload's share of all its bits."""
        return 4 * size / packet_pairs(self.code, size)

    @cached_property
    def lag_ticks(self) -> int:
        """How far the tracker runs behind the search, so that all that it may read is there."""
        filter_pairs = -(-len(self.filter.taps) // self.modulation.period)
        return downconverter.LAG_TICKS + 2 * filter_pairs + REACH_TICKS

    @property
    def lag_samples(self) -> int:
        """After so many more samples, the tracker has read all that came before them."""
        return (self.lag_ticks + REACH_TICKS) * self.filter.sps

    @property
    def flush_samples(self) -> int:
        """After so many more, the core has given out and counted all that came before them.

        That allows for a header after a preamble that was cut off, and for the payload's backlog.
        """
        header = PAYLOAD_START * self.modulation.period
        return self.lag_samples + max(header, self.payload.backlog_samples)

    @cached_property
    def exact_tables(self) -> Tables:
        """For the floating-point receiver."""
        isi: Floats = self.modulation.pair_isi / self.modulation.pair_isi[0]
        return Tables(
            interpolator_taps=interpolator.design_taps(self.modulation.pair, self.filter.sps),
            agc_mantissas=agc.design_mantissas(),
            phasors=derotator.design_phasors(),
            isi=reference.design_isi_table(isi, self.bit_level),
            expected_soft=residual.design_table(isi, self.bit_level),
            echo_threshold=tap_update.design_threshold(noise_sigma(self.waterfall_db)),
        )

    @cached_property
    def tables(self) -> Tables:
        """The same, rounded, for the bit-true model and the core."""

        def rounded(table: Array) -> Array:
            return np.round(table).astype(np.int64)

        exact = self.exact_tables
        return Tables(
            interpolator_taps=rounded(exact.interpolator_taps),
            agc_mantissas=rounded(exact.agc_mantissas),
            phasors=rounded(exact.phasors),
            isi=rounded(exact.isi),
            expected_soft=rounded(exact.expected_soft),
            echo_threshold=round(exact.echo_threshold),
        )

    @cached_property
    def training(self) -> float:
        """The equaliser's, in time constants."""
        return tap_update.time_constants(self.bit_level)

    @property
    def _octaves_for_one_step(self) -> float:
        """The AGC's gain for a signal whose bits leave the matched filter one step high."""
        return math.log2(self.bit_level * (1 << agc.GUARD_BITS + agc.SHIFT) / OCTAVE)

    @property
    def _reading_for_one_step(self) -> float:
        """Of the search's level meter, on a preamble of that height."""
        impulses = np.zeros(len(PREAMBLE) * self.modulation.period)
        impulses[:: self.modulation.period] = 1 - 2.0 * PREAMBLE
        sent = np.convolve(impulses, self.modulation.pair, "same")
        taps = np.array(self.search_filter.taps) / sum(self.search_filter.taps)
        one_rail = np.mean(abs(np.convolve(sent, taps, "same"))) / self.search_filter.output.lsb
        bit = np.sum(self.modulation.pair**2) / self.filter.output.lsb
        # The preamble lies on a diagonal. Over all phases, |I| + |Q| is 4 / pi of its length.
        return float(4 / math.pi * math.sqrt(2) * one_rail / bit * (1 << level_meter.SHIFT))

    @cached_property
    def gain_at_unit_level(self) -> int:
        """The AGC's first gain, in its steps, if the search's level meter were to read 1."""
        return round(OCTAVE * (self._octaves_for_one_step + math.log2(self._reading_for_one_step)))

    def first_gain(self, level: int) -> int:
        """The AGC's first gain, in its steps, from the reading of the search's level meter."""
        return self.gain_at_unit_level - log2(level)

    def level_dbfs(self, gain_steps: float) -> float:
        """The signal's rms at the ADC, from the gain at which the AGC settled."""
        bit = 2**self._octaves_for_one_step * _HEADROOM / (1 << _TICK_BITS - 1)
        at_no_gain = 20 * math.log10(bit * math.sqrt(2 / self.modulation.period))
        return at_no_gain - 20 * math.log10(2) * (gain_steps / OCTAVE)

    @cached_property
    def _leakage_db_for_one_step(self) -> float:
        pair = self.modulation.pair
        amplitude = np.sum(pair**2) / np.sum(pair) / self.bit_level
        return 10 * math.log10(amplitude**2 * self.modulation.period / 2)

    def leakage_db(self, state: IQ) -> float:
        """Against the signal's power, from the leakage loop's state."""
        steps = max(math.hypot(*state) / (1 << leakage_loop.FRACTION_BITS), _LEAST_LEAKAGE_STEPS)
        return self._leakage_db_for_one_step + 20 * math.log10(steps)

    @cached_property
    def esn0_db_at_equal_sums(self) -> float:
        """If the SNR meter's signal and noise were the same. The signal includes its own ISI."""
        isi = self.modulation.pair_isi / self.modulation.pair_isi[0]
        power_of_unit_bits = 2 * (2 * np.sum(isi**2) - 1)
        ebn0 = 2 * snr_meter.NOISE_PAIRS / (snr_meter.PERIOD * power_of_unit_bits)
        return self.modulation.esn0_db(10 * math.log10(ebn0))

    def esn0_db(self, meter: SnrMeter) -> float:
        ratio = max(snr_meter.signal(meter), 1) / max(meter.noise, 1)
        return self.esn0_db_at_equal_sums + 10 * math.log10(ratio)
